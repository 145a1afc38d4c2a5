"""A type as one system sees it, when a share of its hazard strikes all its units there at once."""

import math
from dataclasses import replace

import numpy as np

from relcore.arrays import Floats
from relcore.cuts import Imprecise
from relcore.models.ageing import Ageing, LawSampler
from relcore.models.base import Case, Posterior, Posteriors, Sampler

# A range of shares is tried in steps of this size, but at no more than so many. Small chances are far from smooth in
# the share near 0, so nothing is interpolated between them.
_SHARE_STEP = 0.01
_MOST_SHARES = 51
# Simulations and outlines are dearer and less exact, and try no more than these.
_MOST_SIMULATED_SHARES = 7
_MOST_OUTLINED_SHARES = 3


class CommonCause(Posterior):
    """`alone` is the type with no shock. Its grid comes once for each share, as a block of the first axis."""

    def __init__(self, alone: Posterior, share: Imprecise) -> None:
        super().__init__(alone.subject)
        self.alone = alone
        self.share = share
        self.blocks = min(math.ceil((share.high - share.low) / _SHARE_STEP) + 1, _MOST_SHARES)
        self.constant = alone.constant
        self.has_one_curve = alone.has_one_curve and self.blocks == 1
        self.extrapolates = alone.extrapolates
        self.wants_credible = alone.wants_credible
        self.tail_floor = alone.tail_floor
        self.typical_life = alone.typical_life

    def __eq__(self, other: object) -> bool:
        """Systems with the same type and share can use the same candidates."""
        return isinstance(other, CommonCause) and (self.alone, self.share) == (other.alone, other.share)

    def __hash__(self) -> int:
        return hash((self.alone, self.share))

    @property
    def certain(self) -> bool:
        return self.alone.certain

    def shares(self, alpha: float, most: int = _MOST_SHARES) -> list[float]:
        """Those to try in a cut. Every cut has as many."""
        return np.linspace(*self.share.cut(alpha), min(self.blocks, most)).tolist()

    def simulated_shares(self, alpha: float) -> list[float]:
        return list(dict.fromkeys(self.shares(alpha, _MOST_SIMULATED_SHARES)))

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        shares = self.shares(case.alpha)
        if m <= 1:
            # A unit alone is as reliable as before.
            shares = [0] * len(shares)
        grids = {
            share: self.alone.shocked_counts(m, times, case, share) if share else self.alone.counts(m, times, case)
            for share in set(shares)
        }
        return np.concatenate([grids[share] for share in shares])

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        """The type's own outline, at each of a few shares of this cause, which is never under another."""
        shares = dict.fromkeys(self.shares(alpha, _MOST_OUTLINED_SHARES))
        return np.concatenate([self.alone.outline(m, times, alpha, each) for each in shares])

    def sampler(self, times: Floats, case: Case) -> Sampler:
        """Each of the type's own candidates comes with each share."""
        own, shares = self.alone.sampler(times, case), self.simulated_shares(case.alpha)
        return replace(
            own,
            candidates=own.candidates * len(shares),
            draw=lambda candidate, which, uniforms: own.draw(candidate // len(shares), which, uniforms),
            shares=shares * own.candidates,
        )

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        """A running unit's whole hazard. How much of it is shock depends on the other units: see `assets/shocks.py`."""
        return self.alone.ageing(m, case)

    def law_sampler(self, case: Case) -> LawSampler:
        return self.alone.law_sampler(case)


def unshocked(posteriors: Posteriors) -> list[str]:
    """The types whose units are independent once their parameters are given."""
    return [name for name, posterior in posteriors.items() if not isinstance(posterior, CommonCause)]
