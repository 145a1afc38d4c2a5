"""The nonparametric posterior: at each time, the chance of surviving is a product of independent Betas."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np

from relcore.arrays import Floats
from relcore.memo import Recent, memo
from relcore.models.ageing import Ageing
from relcore.models.base import Case, Conflict, Observations, Posterior, Sampler
from relcore.models.posteriors.nonparametric.ageing import WindowHazard, draws_for
from relcore.models.posteriors.nonparametric.conflict import as_complete_test, conflict_by_time
from relcore.models.posteriors.nonparametric.counts import counts_of_one, counts_of_several
from relcore.models.posteriors.nonparametric.factors import posterior_factors
from relcore.models.posteriors.nonparametric.outline import outline
from relcore.models.posteriors.nonparametric.prior import PriorSet, Stepwise
from relcore.models.posteriors.nonparametric.records import MOST_TABLES, TypeRecords
from relcore.models.posteriors.nonparametric.small_samples import MOST_UNITS, Findings, side_by_side
from relcore.notices import Kind, warn
from relcore.numerics.conflict.beta_tails import CompleteTest
from relcore.numerics.conflict.many_looks import allowing_for_looks
from relcore.numerics.life_table import Reading
from relcore.numerics.unit_counts.beta import Beta, ProductDraws, common_shape
from relcore.numerics.unit_counts.shocks import shocked_product_counts

# A sampler merges the factors between these numbers of survivors. Each bucket costs it a dimension, so it has few.
_SAMPLER_EDGES = np.array([1.0, 3.0, 8.0, 30.0])
# The default times go this far past the start of the prior's last step, so that it shows.
_PAST_LAST_STEP = 1.25


class BetaProduct(Posterior):
    """The two grid axes are the placing of the prior's failures (with late entry) and the strength."""

    extrapolates = False

    def __init__(self, strength: Stepwise, survival: Stepwise, data: Observations, *, worst_case: bool) -> None:
        super().__init__(data.subject)
        self._priors = PriorSet(strength, survival)
        self._records = TypeRecords(data.evidence, self._priors.strongest, worst_case=worst_case)
        # Both the type's own band and a system with one such unit ask for these.
        self._of_one_unit: Recent[Findings] = Recent(MOST_TABLES)
        last_step, _ = survival[-1]
        self.typical_life = max(data.evidence.oldest, _PAST_LAST_STEP * last_step) or None
        self.likeness = ("nonparametric", self._records.late_entry)
        if self._records.late_entry:
            warn(
                Kind.ACCURACY,
                self.subject,
                "with late entry, a nonparametric band errs on the wide side, most of all where few units were watched "
                "at an early age. A `weibull` or `parametric` model bridges such ages.",
            )

    def forget(self) -> None:
        super().forget()
        self._records.forget()
        self._of_one_unit.clear()

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return self._counts(m, times, case, shared=None)

    @classmethod
    def counts_of_each(cls, alike: Sequence[Self], m: int, times: Floats, case: Case) -> Floats:
        """Small samples share one life table."""
        small = {each: reading for each in alike if (reading := each._reading_to_share(m, times, case))}
        shared: dict[Self, Findings] = {}
        if len(small) > 1:
            first = alike[0]
            found = side_by_side(list(small.values()), first._priors, m, times, case, first._records.many_survivors)
            shared = dict(zip(small, found, strict=True))
        return np.stack([each._counts(m, times, case, shared.get(each)) for each in alike])

    def _reading_to_share(self, m: int, times: Floats, case: Case) -> Reading | None:
        """None if the counts need no table, or one of their own."""
        records, is_known = self._records, self._of_one_unit.find((m, times.tobytes(), case))
        if case.prior or is_known or records.late_entry or records.rows > MOST_UNITS:
            return None
        reading = records.reading(case)
        return reading if reading.units <= MOST_UNITS else None

    def _counts(self, m: int, times: Floats, case: Case, shared: Findings | None) -> Floats:
        def findings() -> Findings:
            return shared or Findings(self.shocked_counts(m, times, case, share=0))

        if m > 1:
            return findings().counts
        return self._of_one_unit.get((m, times.tobytes(), case), findings).counts

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        if m > 1 and not case.prior and self._records.rows <= len(times):
            # A search for a life asks about many times, again and again, and a few records give only a few answers.
            changes, at_changes = self._at_every_change(m, case, share)
            return at_changes[..., np.searchsorted(changes, times, "right") - 1]
        return self._counts_at(m, times, case, share)

    @memo
    def _at_every_change(self, m: int, case: Case, share: float) -> tuple[Floats, Floats]:
        """The times at which the counts can change: each age of the records or the prior, and the moment after it."""
        ages = np.concatenate([self._priors.changes, self._records.ages(case)])
        changes = np.union1d(ages, np.nextafter(ages, np.inf))
        return changes, self._counts_at(m, changes, case, share)

    def _counts_at(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        records, prior = self._records, self._priors.units(times, case)
        upper, late_entry = case.upper, records.late_entry
        if case.prior:
            chances = shocked_product_counts(m, Beta(prior.lasting, prior.failing), share)
        elif m <= 1:
            chances = counts_of_one(m, records.by_factors(times, case), prior, upper=upper, late_entry=late_entry)
        else:
            table = records.by_levels(times, case)
            chances = counts_of_several(m, table, prior, upper=upper, late_entry=late_entry, share=share)
        return np.moveaxis(chances, 0, 2)

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        return outline(self._records, self._priors, m, times, alpha, share)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        records, prior = self._records, self._priors.units(times, case)
        if case.prior:
            factors = [Beta(prior.lasting, prior.failing)]
        else:
            table = records.by_factors(times, case)
            factors = posterior_factors(table, prior, _SAMPLER_EDGES, upper=case.upper, late_entry=records.late_entry)
        shape = common_shape(factors)

        def by_candidate(parameter: Floats) -> Floats:
            return np.broadcast_to(parameter, shape).reshape(-1, len(times))

        draws = ProductDraws([Beta(by_candidate(a), by_candidate(b)) for a, b in factors])
        return Sampler(draws.candidates, draws.dimensions, draws.draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        return self._by_strength(case, drawn=m > 1)

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        return self._by_strength(case, drawn=failures > 0)

    def _by_strength(self, case: Case, *, drawn: bool) -> list[Ageing]:
        steps = self._records.steps(case)
        draws = draws_for(steps) if drawn else 1
        priors = [partial(self._priors.in_windows, case, node) for node in self._priors.nodes_to_try(case)]
        return [WindowHazard(steps, prior, draws, upper=case.upper).ageing() for prior in priors]

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        return self._conflict(tuple(times.tolist()), alpha)

    def overall_conflict(self, times: Floats, alpha: float) -> Conflict:
        flags, tails = self.conflict(times, alpha)
        low, high = (self._priors.guesses(times, Case(alpha, upper)) for upper in (False, True))
        return Conflict(bool(np.any(flags)), allowing_for_looks(float(np.min(tails)), low, high))

    @memo
    def _conflict(self, points: tuple[float, ...], alpha: float) -> Conflict:
        times = np.array(points)
        lower, upper = Case(alpha, upper=False), Case(alpha, upper=True)
        strength, low_guess = self._priors.units(times, lower)
        high_guess = self._priors.guesses(times, upper)
        return conflict_by_time(self._test(times, lower), self._test(times, upper), strength, low_guess, high_guess)

    def _test(self, times: Floats, case: Case) -> CompleteTest:
        known = self._of_one_unit.find((1, times.tobytes(), case))
        if known and known.test:
            return known.test
        return as_complete_test(self._records.by_factors(times, case), upper=case.upper)
