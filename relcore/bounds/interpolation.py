"""Interpolation between the nodes of a grid of priors."""

from functools import cache

import numpy as np

from relcore.arrays import Floats, Ints, safe_log

# Between grid nodes, distributions are interpolated through five nodes at 1/40 of a cell.
_PER_CELL = 40
_PLACES = np.arange(4 * _PER_CELL + 1) / _PER_CELL
_STENCIL = np.array([np.prod([(_PLACES - j) / (i - j) for j in range(5) if j != i], axis=0) for i in range(5)]).T
# For each node, infinite at the places more than a cell away.
_TOO_FAR = np.where(np.abs(_PLACES - np.arange(5)[:, None]) < 1, 0, np.inf)


def _just_inside(values: Floats) -> list[Floats]:
    """Values interpolated a small step inside each end of each grid axis."""
    return [
        np.einsum(rule, _inward(size), values)
        for size, rule in zip(values.shape, ("ki,i...->k...", "kj,ij...->ik..."), strict=False)
        if size >= 5
    ]


@cache
def _inward(size: int) -> Floats:
    weights = np.pad(_STENCIL[1], (0, size - 5))
    return np.array([weights, weights[::-1]])


def _refine(values: Floats, node: Ints, sign: Floats) -> tuple[Ints, Ints]:
    """Along one axis: the first node of a stencil, and the place in it of the extreme next to the best node."""
    size = len(values)
    if size < 5:
        return np.zeros_like(node), np.zeros_like(node)
    start = np.clip(node - 2, 0, size - 5)
    place = (node - start) * _PER_CELL
    logs = safe_log(np.take_along_axis(values, start + np.arange(5)[:, None], axis=0)) * sign
    logs -= logs[node - start, np.arange(len(node))]
    inward = np.where(node == 0, _STENCIL[1] @ logs, _STENCIL[-2] @ logs)
    if (rows := np.flatnonzero(((node > 0) & (node < size - 1)) | (inward < -1e-12))).size:
        place[rows] = (logs[:, rows].T @ _STENCIL.T + _TOO_FAR[(node - start)[rows]]).argmin(axis=1)
    return start, place
