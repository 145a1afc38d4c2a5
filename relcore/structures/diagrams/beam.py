"""A beam search for a vertex order with a small frontier."""

import heapq

import numpy as np

from relcore.structures import limits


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
