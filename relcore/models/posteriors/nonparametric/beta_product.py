"""The nonparametric posterior: at each time, the chance of surviving is a product of independent Betas."""

from collections.abc import Sequence
from functools import partial
from typing import Self
from weakref import WeakValueDictionary

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.cuts import Imprecise, may_be_running
from relcore.memo import memo
from relcore.models.base import Ageing, Case, Conflict, Observations, Posterior, Sampler, grid, grid_size
from relcore.models.posteriors.nonparametric.ageing import WindowPrior, Windows, draws_for
from relcore.models.posteriors.nonparametric.conflict import as_complete_test
from relcore.models.posteriors.nonparametric.counts import posterior_counts
from relcore.models.posteriors.nonparametric.factors import PriorUnits, posterior_factors
from relcore.models.posteriors.nonparametric.outline import AtGuesses, path_of_readings
from relcore.models.posteriors.nonparametric.readings import MovingUnits, reading, without_censoring
from relcore.notices import Kind, warn
from relcore.numerics.conflict.beta_tails import CompleteTest, two_sided_tail
from relcore.numerics.conflict.many_looks import allowing_for_looks
from relcore.numerics.hazards.steps import HazardSteps
from relcore.numerics.life_table import Factors, Levels, LifeTable, Reading, life_table, life_tables
from relcore.numerics.unit_counts.beta import Beta, ProductDraws, common_shape, product_counts
from relcore.numerics.unit_counts.outline import evenly_picked
from relcore.numerics.unit_counts.shocks import shocked_product_counts
from relcore.records.lives.sample import NO_RECORDS

# A value that changes with time, as (from this time, this value) in rising order.
Steps = tuple[tuple[float, Imprecise], ...]

# A sampler merges the factors between these numbers of survivors. Each bucket costs it a dimension, so it has few.
_SAMPLER_EDGES = np.array([1.0, 3.0, 8.0, 30.0])
# A factor is held as a series in what the prior adds once its survivors are 400 times that, which leaves out about
# 2e-8 of it. It then lies in the sampler's last bucket.
_SERIES_PER_STRENGTH = 400
# Life tables of large samples are large, so no more than about this many are remembered.
_MOST_TABLES = 32
# The default times go this far past the start of the prior's last step, so that it shows.
_PAST_LAST_STEP = 1.25
# The relative rounding that is forgiven where survivors are compared with what a prior expects.
_ROUNDING = 1e-12
# Samples of up to so many units share a life table, whose width is that of the largest.
_MOST_UNITS_SIDE_BY_SIDE = 500

_STEPS_IN_USE: WeakValueDictionary[tuple[Posterior, Case], HazardSteps] = WeakValueDictionary()


class BetaProduct(Posterior):
    """The two grid axes are the placing of the prior's failures (with late entry) and the strength."""

    extrapolates = False

    def __init__(self, strength: Steps, survival: Steps, data: Observations, *, worst_case: bool) -> None:
        super().__init__(data.subject)
        evidence = data.evidence
        self._strength = strength
        self._survival = survival
        self._worst_case = worst_case
        self._evidence = evidence
        self._strength_nodes = max(grid_size(value.low, value.high) for _, value in strength)
        self._many = _SERIES_PER_STRENGTH * (max(value.high for _, value in strength) + 1)
        self._tables: dict[tuple[bytes, Case], LifeTable[Factors]] = {}
        self._latest_levels: dict[tuple[bytes, Case], LifeTable[Levels]] = {}
        self._of_one_unit: dict[tuple[int, bytes, Case], Floats] = {}
        self._tests: dict[tuple[bytes, Case], CompleteTest] = {}
        last_step, _ = survival[-1]
        self.typical_life = max(evidence.oldest, _PAST_LAST_STEP * last_step) or None
        self._late_entry = any("entry" in piece.columns and (piece["entry"] > 0).any() for piece in evidence.pieces)
        self.likeness = ("nonparametric", self._late_entry)
        if self._late_entry:
            warn(
                Kind.ACCURACY,
                self.subject,
                "with late entry, a nonparametric band errs on the wide side, most of all where few units were watched "
                "at an early age. A `weibull` or `parametric` model bridges such ages.",
            )

    def forget(self) -> None:
        super().forget()
        self._tables, self._latest_levels, self._of_one_unit, self._tests = {}, {}, {}, {}

    def _reading(self, case: Case) -> Reading:
        return self._as_assumed(reading(NO_RECORDS if case.prior else self._evidence.sample, case), case)

    def _as_assumed(self, records: Reading, case: Case) -> Reading:
        return without_censoring(records, upper=case.upper) if self._worst_case else records

    def _table(self, times: Floats, case: Case) -> LifeTable[Factors]:
        # A table does not depend on where in its set the prior is taken.
        key = (times.tobytes(), case._replace(prior_at=None, pinned=False))
        if (table := self._tables.get(key)) is None:
            if len(self._tables) > _MOST_TABLES:
                self._tables.clear()
            table = self._tables[key] = life_table(
                self._reading(case), times, upper=case.upper, new_lot=lambda: Factors(len(times), self._many)
            )
        return table

    def _prior(self, times: Floats, case: Case) -> PriorUnits:
        cuts = [value.cut(case.alpha) for _, value in self._strength]
        strengths = np.array([grid(ends, self._strength_nodes, case.pinned) for ends in cuts])
        return PriorUnits(strengths[_step_at(self._strength, times)].T, self._guesses(times, case))

    def _guesses(self, times: Floats, case: Case) -> Floats:
        guesses = np.array([value.at(case.alpha, case.prior_position) for _, value in self._survival])
        return guesses[_step_at(self._survival, times)]

    def _sampled_factors(self, times: Floats, case: Case) -> list[Beta]:
        """Independent Betas, each as [placing of the prior's failures, strength, time]."""
        prior = self._prior(times, case)
        if case.prior:
            return [Beta(prior.lasting, prior.failing)]
        table = self._table(times, case)
        return posterior_factors(table, prior, _SAMPLER_EDGES, upper=case.upper, late_entry=self._late_entry)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        if m > 1:
            return self.shocked_counts(m, times, case, share=0)
        # Both the type's own band and a system with one such unit ask for these.
        key = (m, times.tobytes(), case)
        if key not in self._of_one_unit:
            if len(self._of_one_unit) > _MOST_TABLES:
                self._of_one_unit.clear()
            self._of_one_unit[key] = self.shocked_counts(m, times, case, share=0)
        return self._of_one_unit[key]

    @classmethod
    def counts_of_each(cls, alike: Sequence[Self], m: int, times: Floats, case: Case) -> Floats:
        """Small samples share one life table."""
        unknown = [each for each in alike if (m, times.tobytes(), case) not in each._of_one_unit]
        readings = {} if case.prior else {each: each._reading(case) for each in unknown if each._may_be_small}
        small = {each: records for each, records in readings.items() if records.units <= _MOST_UNITS_SIDE_BY_SIDE}
        found = cls._side_by_side(small, m, times, case) if len(small) > 1 else {}
        return np.stack([found[each] if each in found else each.counts(m, times, case) for each in alike])

    @property
    def _may_be_small(self) -> bool:
        return not self._late_entry and self._evidence.rows.total() <= _MOST_UNITS_SIDE_BY_SIDE

    @classmethod
    def _side_by_side(cls, readings: dict[Self, Reading], m: int, times: Floats, case: Case) -> dict[Self, Floats]:
        """Each one's `counts`. For one unit each remembers them, and what its check for conflict needs of the table."""
        first, samples = next(iter(readings)), len(readings)
        prior = first._prior(times.repeat(samples), case)
        tables = partial(life_tables, list(readings.values()), times, upper=case.upper)
        if m > 1:
            units = max(records.units for records in readings.values())
            levels = tables(new_lot=lambda: Levels(len(times), units, samples))
            chances = np.moveaxis(posterior_counts(m, levels, prior, upper=case.upper, late_entry=False), 0, 2)
            return {each: chances[..., place::samples] for place, each in enumerate(readings)}
        table = tables(new_lot=lambda: Factors(len(times), first._many, samples))
        factors = posterior_factors(table, prior, np.empty(0), upper=case.upper, late_entry=False)
        chances, test = np.moveaxis(product_counts(m, factors), 0, 2), as_complete_test(table, upper=case.upper)
        for place, each in enumerate(readings):
            each._of_one_unit[m, times.tobytes(), case] = chances[..., place::samples]
            each._tests[times.tobytes(), case] = CompleteTest(*(column[place::samples] for column in test))
        return {each: each.counts(m, times, case) for each in readings}

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        if m > 1 and not case.prior and self._evidence.rows.total() <= len(times):
            # A search for a life asks about many times, again and again, and a few records give only a few answers.
            changes, at_changes = self._at_every_change(m, case, share)
            return at_changes[..., np.searchsorted(changes, times, "right") - 1]
        return self._counts_at(m, times, case, share)

    @memo
    def _at_every_change(self, m: int, case: Case, share: float) -> tuple[Floats, Floats]:
        """The times at which the counts can change: each age of the records or the prior, and the moment after it."""
        records = self._reading(case)
        steps = [start for start, _ in self._strength + self._survival]
        ages = np.concatenate([steps, records.low, records.high, [] if records.entry is None else records.entry])
        ages = ages[np.isfinite(ages)]
        changes = np.union1d(ages, np.nextafter(ages, np.inf))
        return changes, self._counts_at(m, changes, case, share)

    def _counts_at(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        prior = self._prior(times, case)
        if case.prior:
            chances = shocked_product_counts(m, Beta(prior.lasting, prior.failing), share)
        else:
            chances = self._counts_under(prior, m, times, case, share)
        return np.moveaxis(chances, 0, 2)

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        """From each bound's reading, the vague units move to their far ends, a few at a time."""
        paths = []
        for case in (Case(alpha, upper=False), Case(alpha, upper=True)):
            by_strength = self._path(m, times, case, share).swapaxes(0, 1)
            paths += [evenly_picked(path, m) for path in by_strength]
        return np.concatenate(paths)

    def _path(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        """At the two ends of the strength, and the first placing of the prior's failures."""
        strength, low = self._prior(times, case._replace(prior_at=0))
        high = self._guesses(times, case._replace(prior_at=1))
        ends = strength[[0, -1]] if len(strength) > 1 else strength

        def at_guesses(table: LifeTable[Levels], positions: Floats) -> Floats:
            guesses = low + np.multiply.outer(positions, high - low)
            prior = PriorUnits(np.tile(ends, (len(positions), 1)), guesses.repeat(len(ends), axis=0))
            chances = posterior_counts(m, table, prior, upper=case.upper, late_entry=self._late_entry, share=share)
            return chances[:, 0].swapaxes(0, 1).reshape(len(positions), len(ends), m + 1, len(times))

        def under(records: Reading) -> AtGuesses:
            return partial(at_guesses, _by_levels(self._as_assumed(records, case), times, case))

        return path_of_readings(m, MovingUnits(self._evidence.sample, case), under, upper=case.upper)

    def _counts_under(self, prior: PriorUnits, m: int, times: Floats, case: Case, share: float) -> Floats:
        """The posterior's [l, placing of the prior's failures, strength, time]. One unit needs only the mean."""
        upper, late_entry = case.upper, self._late_entry
        if m <= 1:
            factors = posterior_factors(
                self._table(times, case), prior, np.empty(0), upper=upper, late_entry=late_entry
            )
            return product_counts(m, factors)
        return posterior_counts(m, self._levels(times, case), prior, upper=upper, late_entry=late_entry, share=share)

    def _levels(self, times: Floats, case: Case) -> LifeTable[Levels]:
        """A table by levels takes megabytes, so only the latest is kept. Each share of a common cause asks for it."""
        key = (times.tobytes(), case)
        if key not in self._latest_levels:
            self._latest_levels = {key: _by_levels(self._reading(case), times, case)}
        return self._latest_levels[key]

    def sampler(self, times: Floats, case: Case) -> Sampler:
        factors = self._sampled_factors(times, case)
        shape = common_shape(factors)

        def by_candidate(parameter: Floats) -> Floats:
            return np.broadcast_to(parameter, shape).reshape(-1, len(times))

        draws = ProductDraws([Beta(by_candidate(a), by_candidate(b)) for a, b in factors])
        return Sampler(draws.candidates, draws.dimensions, draws.draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        return self._ageings(case, drawn=m > 1)

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        return self._ageings(case, drawn=failures > 0)

    def _steps(self, case: Case) -> HazardSteps:
        """Those of a large sample take megabytes, so they are shared only for as long as someone holds them."""
        key = (self, case)
        if (steps := _STEPS_IN_USE.get(key)) is None:
            sample = NO_RECORDS if case.prior else self._evidence.sample
            may_run = may_be_running(sample.belief, case.alpha) if self._worst_case else None
            steps = HazardSteps(reading(sample, case), upper=case.upper, may_run=may_run, grain=case.grain)
            _STEPS_IN_USE[key] = steps
        return steps

    def _ageings(self, case: Case, *, drawn: bool) -> list[Ageing]:
        """One for each strength. If the guess is always the bound's own extreme, the strongest is the furthest out."""
        records = self._steps(case)
        strengths = range(1 if case.pinned else self._strength_nodes)
        if all(value.at(case.alpha, case.prior_position) == float(case.upper) for _, value in self._survival):
            strengths = strengths[-1:]
        priors = [partial(self._window_prior, case, strength) for strength in strengths]
        nodes = draws_for(records) if drawn else 1
        return [Windows(records, prior, nodes, upper=case.upper).ageing() for prior in priors]

    def _window_prior(self, case: Case, node: int, start: Floats, end: Floats) -> WindowPrior:
        """At one node of the strength, which is that at the window's end. All the prior's units reach age 0."""
        cuts = [value.cut(case.alpha) for _, value in self._strength]
        strengths = np.array([grid(ends, self._strength_nodes, case.pinned)[node] for ends in cuts])
        strength, at_end = strengths[_step_at(self._strength, end)], self._guesses(end, case)
        # The fewer that fail before a window, the more are left to fail in it.
        other_end = self._guesses(start, case._replace(prior_at=1 - case.prior_position))
        highest = self._guesses(start, case._replace(prior_at=1))
        at_start, most = (np.where(start > 0, np.maximum(guess, at_end), 1) for guess in (other_end, highest))
        return WindowPrior(strength * (at_start - at_end), strength * at_end, strength * most)

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        return self._conflict(tuple(times.tolist()), alpha)

    def overall_conflict(self, times: Floats, alpha: float) -> Conflict:
        flags, tails = self.conflict(times, alpha)
        low, high = (self._prior(times, Case(alpha, upper)).guess for upper in (False, True))
        return Conflict(bool(np.any(flags)), allowing_for_looks(float(np.min(tails)), low, high))

    @memo
    def _conflict(self, points: tuple[float, ...], alpha: float) -> Conflict:
        times = np.array(points)
        lower, upper = Case(alpha, upper=False), Case(alpha, upper=True)
        strength, low_guess = self._prior(times, lower)
        high_guess = self._prior(times, upper).guess
        worst, best = (
            self._tests.get((times.tobytes(), case)) or as_complete_test(self._table(times, case), upper=case.upper)
            for case in (lower, upper)
        )
        too_many_last = worst.survivors > high_guess * worst.units * (1 + _ROUNDING)
        too_few_last = best.survivors < low_guess * best.units * (1 - _ROUNDING)
        return Conflict(too_many_last | too_few_last, two_sided_tail(worst, best, strength, low_guess, high_guess))


def _by_levels(records: Reading, times: Floats, case: Case) -> LifeTable[Levels]:
    return life_table(records, times, upper=case.upper, new_lot=lambda: Levels(len(times), records.units))


def _step_at(steps: Steps, times: Floats) -> Ints:
    """The index of the step that holds at each time."""
    if len(steps) == 1:
        return np.zeros(len(times), np.intp)
    return np.searchsorted([start for start, _ in steps], times, "right") - 1
