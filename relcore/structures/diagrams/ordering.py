"""Searches for an order that keeps a decision diagram narrow."""

from collections.abc import Iterable, Sequence

import numpy as np


def regroup(size: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """An order of 0 … size − 1 that keeps few groups begun and unfinished at once. Ties keep the given order."""
    members = [unique for group in groups if len(unique := np.unique(group)) > 1]
    groups_of: list[list[int]] = [[] for _ in range(size)]
    for index, group in enumerate(members):
        for item in group:
            groups_of[item].append(index)
    # Beginning a group costs 1; a begun group pays its last members 1 / (members left).
    cost = np.array([len(indices) for indices in groups_of], float)
    aloof, left, order = np.full(size, 1e6), [len(group) for group in members], []
    for _ in range(size):
        item = int(np.argmin(np.round(cost + aloof, 6)))
        order.append(item)
        cost[item] = np.inf
        for index in groups_of[item]:
            group = members[index]
            before = 1.0 if left[index] == len(group) else -1 / left[index]
            left[index] -= 1
            cost[group] += -1 / max(left[index], 1) - before
            aloof[group] = 0
    return order


def centred(size: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """An order of 0 … size − 1 found by moving each item, again and again, to the centre of its groups."""
    members = [np.unique(group) for group in groups if len(group)]
    items = np.concatenate([np.arange(size), *members])
    owners = np.repeat(np.arange(size + len(members)), [1] * size + [len(group) for group in members])
    place, pull = np.arange(size, dtype=float), 1 / np.bincount(owners)[owners]
    for _ in range(60):
        centres = np.bincount(owners, place[items] * pull)
        wished = np.bincount(items, centres[owners] * pull) / np.bincount(items, pull)
        place = np.argsort(np.argsort(wished, kind="stable")).astype(float)
    return np.argsort(place).tolist()
