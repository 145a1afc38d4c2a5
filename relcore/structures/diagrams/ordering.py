"""Searches for an order that keeps a decision diagram narrow."""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from relcore.structures import limits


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


def _beam(neighbours: list[list[int]], terminals: tuple[int, int], width: int) -> tuple[float, list[int], int]:
    """Grow the `width` cheapest vertex sets one vertex at a time. Returns estimated nodes, order and work done."""
    masks = [sum(1 << other for other in others) for others in neighbours]
    source, target = (1 << terminal for terminal in terminals)
    starts = terminals[:1] if width == 1 else range(0, len(masks), 1 + len(masks) // 200)
    # cost, vertices passed, frontier size, vertices next to them, and the order as a linked list
    beam: list[tuple[float, int, int, int, tuple]] = [
        (0.0, 1 << start, 1, masks[start], (start, ())) for start in {*starts, *terminals}
    ]
    work = 0
    for _ in range(len(masks) - 1):
        grown: dict[int, tuple[float, int, int, int, tuple]] = {}
        for cost, passed, frontier, near, trail in beam:
            options = near
            while options:
                bit = options & -options
                options ^= bit
                vertex, now, work = bit.bit_length() - 1, passed | bit, work + 1
                ahead = ~now
                size = frontier + bool(masks[vertex] & ahead)
                for other in neighbours[vertex]:
                    if passed >> other & 1 and not masks[other] & ahead:
                        size -= 1
                # Each terminal behind the frontier multiplies the states by the places where its cluster can be.
                total = cost + 3.0**size * (1, 2, 5)[bool(now & source) + bool(now & target)]
                if size < limits.FRONTIER and (now not in grown or total < grown[now][0]):
                    grown[now] = (total, now, size, (near | masks[vertex]) & ahead, (vertex, trail))
        if not (beam := heapq.nsmallest(width, grown.values(), key=lambda state: state[:2])):
            return np.inf, [], work
    cost, *_, trail = beam[0]
    order = []
    while trail:
        vertex, trail = trail
        order.append(vertex)
    return cost, order[::-1], work


def narrow(neighbours: list[list[int]], terminals: tuple[int, int], weight: float) -> tuple[float, list[int]]:
    """A vertex order of a connected graph with a small frontier, and a rough count of its diagram's nodes.

    The search widens for as long as it is cheap beside the diagram that it would shrink, whose nodes cost `weight`
    each. The order is empty if every frontier found is past the limit.
    """
    best: tuple[float, list[int]] = (np.inf, [])
    for width in (1, 5, 25, 125, 600):
        cost, order, work = _beam(neighbours, terminals, width)
        best = min(best, (cost, order))
        if 5 * work > min(best[0] * weight / 20, 1e6):
            break
    return best
