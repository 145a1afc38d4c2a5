"""Bounds on mean, median and B10 life, from the lower and the upper curve. The time grid plays no part."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import BandFinder, by_cut, evaluator_for, sides
from relcore.models.base import Case, Posteriors
from relcore.structures.evaluators import Evaluator
from relcore.structures.structure import Structure

Curve = Callable[[Floats], Floats]
_DECADES = np.concatenate([np.arange(-30, -6), np.arange(-6, 4, 0.125), np.arange(4, 61)])


def _curve(evaluator: Evaluator, fits: Posteriors, case: Case, times: Floats) -> Floats:
    distinct, places = np.unique(times, return_inverse=True)
    return BandFinder(distinct, [case]).band(evaluator, fits)[0, 0, places]


def _crossing(curve: Curve, times: Floats, values: Floats, level: float) -> float:
    """The first time at which reliability is down to `level`."""
    if not (reached := values <= level).any():
        return np.inf
    while (index := reached.argmax()) and times[index] - times[index - 1] > 1e-8 * times[index]:
        times = np.linspace(times[index - 1], times[index], 65)
        reached = np.concatenate([[False], curve(times[1:-1]) <= level, [True]])
        if times[-1] < 1e-280:
            return 0.0
    return float(times[index])


def _mean(curve: Curve, times: Floats, values: Floats, floor: float) -> float:
    """∫ R dt by adaptive Simpson panels in log time; ∞ if it diverges, NaN if it rests on a tail below `floor`."""
    heights = times * values
    rough, tail = np.trapezoid(heights, np.log(times)), 0.0
    if heights[-1] > 1e-10 * rough:
        # Far out the curve is a power of time, whose integral is known.
        decay = np.log(heights[-2] / heights[-1]) / np.log(times[-1] / times[-2])
        if decay < 1e-3:
            return np.inf
        tail = heights[-1] / decay
    panels = np.array([times[:-1], times[1:], values[:-1], values[1:]])
    panels, total, doubtful = panels[:, panels[1] * panels[2] > 1e-12 * rough], tail, tail
    for last in (False,) * 24 + (True,):
        if not panels.size:
            break
        start, stop, before, after = panels
        middle, width = np.sqrt(start) * np.sqrt(stop), np.log(stop / start)
        between = curve(middle)
        ends, centre = (start * before + stop * after) / 2, middle * between
        # Two equal steps can hide in a panel that looks straight, so a large drop is split as well.
        error = np.maximum(np.abs(ends - centre) * width, 5e-3 * np.abs(before - after) * (stop - start))
        split = (error > 1e-6 * rough) & (not last)
        areas = (width * (ends + 2 * centre) / 3)[~split]
        total, doubtful = total + areas.sum(), doubtful + areas[before[~split] < floor].sum()
        panels = np.hstack(
            [np.array(half)[:, split] for half in ((start, middle, before, between), (middle, stop, between, after))]
        )
    return np.nan if floor and doubtful > 1e-3 * total else float(total)


class Life(NamedTuple):
    """NaN stands where the curve cannot tell."""

    mean: float
    median: float
    b10: float


class LifeBounds(NamedTuple):
    """For one cut. `notes` say why a figure is infinite or missing."""

    lower: Life
    upper: Life
    notes: list[str]


def life_bounds(structure: Structure, fits: Posteriors, alphas: Sequence[float]) -> list[LifeBounds]:
    evaluator, floor = evaluator_for(structure, fits), max(fit.tail_floor for fit in fits.values())
    grid = min((fit.typical_life for fit in fits.values() if fit.typical_life), default=1.0) * 10.0**_DECADES
    rows, notes = [], []
    for case in sides(alphas):
        curve, side = partial(_curve, evaluator, fits, case), "upper" if case.upper else "lower"
        values = curve(start := np.concatenate([[0], grid]))
        row = np.array(
            [_mean(curve, grid, values[1:], floor), *(_crossing(curve, start, values, p) for p in (0.5, 0.9))]
        )
        note = []
        if np.isnan(row[0]):
            note.append(f"the {side} mean rests on parameter values that the records all but rule out")
        if np.isinf(row).any():
            levelled = values[-1] > 0.5 * values[-2]
            cause = f"never falls below {values[-1]:.3g}" if levelled else "falls too slowly to have a finite mean"
            note.append(f"the {side} curve {cause}")
            # A lower curve that levels off does so because the model stops there, not because units last for ever.
            row[np.isinf(row) & levelled & (not case.upper)] = np.nan
        rows.append(row)
        notes.append(note)
    found = np.array(rows)
    lower, upper = (
        np.where(np.isnan(tidy), raw, tidy) for tidy, raw in zip(by_cut(found), (found[::2], found[1::2]), strict=True)
    )
    return [LifeBounds(Life(*lower[i]), Life(*upper[i]), notes[2 * i] + notes[2 * i + 1]) for i in range(len(alphas))]
