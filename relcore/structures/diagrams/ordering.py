"""Orders of the items 0 … size − 1 that keep the members of each group close.

A group (the inputs of a gate, the links at a vertex, the units of a type) is open from its first member to its last.
A diagram must remember something about each open group, so few open groups make a narrow diagram.
"""

from collections.abc import Iterable, Sequence

import numpy as np

# Added to the cost of an item until one of its groups is opened, so that it waits for all the items of open groups.
_UNTOUCHED_COST = 1e6
# Costs are running sums of fractions. They are compared to this many decimals, so that rounding breaks no tie.
_COST_DECIMALS = 6
# A fixed number of rounds bounds the time. The order is only one entrant in a race, and need not have settled.
_CENTRING_ROUNDS = 60


def regroup(size: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """A greedy order: always take the cheapest item, and the earliest of equals.

    An item costs 1 for each group that it would open, and earns 1 / (members left) from each of its open groups.
    """
    distinct = (np.unique(group) for group in groups)
    members = [group for group in distinct if len(group) > 1]
    groups_of: list[list[int]] = [[] for _ in range(size)]
    for index, group in enumerate(members):
        for item in group:
            groups_of[item].append(index)
    cost = np.array([len(indices) for indices in groups_of], float)
    untouched = np.full(size, _UNTOUCHED_COST)
    left = [len(group) for group in members]
    order = []
    for _ in range(size):
        item = int(np.argmin(np.round(cost + untouched, _COST_DECIMALS)))
        order.append(item)
        cost[item] = np.inf
        for index in groups_of[item]:
            group = members[index]
            old_charge = 1.0 if left[index] == len(group) else -1 / left[index]
            left[index] -= 1
            new_charge = -1 / max(left[index], 1)
            cost[group] += new_charge - old_charge
            untouched[group] = 0
    return order


def centred(size: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """An order found by moving each item, again and again, to the mean of the centres of its groups.

    A group pulls with 1 / (its size). Each item is also a group by itself, so that it has one at least.
    """
    members = [np.unique(group) for group in groups if len(group)]
    group_sizes = [1] * size + [len(group) for group in members]
    # These three have an entry for each membership of an item in a group. `bincount` sums them by item or by group.
    item = np.concatenate([np.arange(size), *members])
    group = np.repeat(np.arange(len(group_sizes)), group_sizes)
    pull = 1 / np.bincount(group)[group]
    place = np.arange(size, dtype=float)
    for _ in range(_CENTRING_ROUNDS):
        centres = np.bincount(group, place[item] * pull)
        wished = np.bincount(item, centres[group] * pull) / np.bincount(item, pull)
        order = np.argsort(wished, kind="stable")
        place = np.argsort(order).astype(float)
    return order.tolist()
