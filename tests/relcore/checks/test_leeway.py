"""The limits of Turnbull's curve where the records hardly say where it falls. All records are simulated."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import relcore as rc
from tests import simulated
from tests.examples import ends

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")
OLDEST = 8


def observed(rows, times):
    """Rows are (failed, entry, low, high, count)."""
    failed, entry, low, high, count = map(np.array, zip(*rows, strict=True))
    records = simulated.table(failed, low, high, entry=entry, count=count)
    return rc.Study(records, models={"unit": rc.Weibull(shape=2, mean_life=9, strength=1)}, times=times).observed()


@pytest.mark.parametrize(
    "stray",
    [(False, 0, 9, 9, 1), (False, 1, 10, 10, 1), (True, 0, 9, 9, 1), (True, 0, 1, 1, 1), (True, 0, 0, 1, 1)],
    ids=["removed late", "entered early", "failed late", "failed early", "found early"],
)
def test_one_stray_record_does_not_settle_where_a_thousand_failed(stray):
    """It draws all the failures to its own age, though a constant rate explains the records about as well."""
    table = observed([(True, 0, 0, 10, 1000), (False, 0, 10, 10, 1000), stray], [5])
    [[lower, upper]] = ends(table, "confidence_")
    assert abs(table["reliability"].item() - 0.5**0.5) > 0.2
    assert 0.45 < lower < 0.5**0.5 < upper


@pytest.mark.parametrize(
    "strays", [[], [(False, 0, 4, 4, 1)], [(False, 4, 10, 10, 1)]], ids=["tied", "left", "entered"]
)
def test_the_limits_hold_all_curves_that_are_about_as_likely(strays):
    """As many enter at 3 as are gone by 6, so the likelihood is the same for any split of the failures around them."""
    rows = [(True, 0, 0, 10, 500), (False, 0, 10, 10, 500), (False, 3, 6, 6, 500), (True, 3, 5, 5, 1)]
    lower, upper = ends(observed(rows + strays, [3.5]), "confidence_").T
    assert lower < 0.505
    assert upper > 0.999


def test_many_records_inside_a_window_do_settle_it():
    rows = [(True, 0, 0, 10, 1000), (False, 0, 10, 10, 1000), (False, 0, 9, 9, 1000)]
    assert observed(rows, [5])["confidence_lower"].item() > 0.99


def random_rows(rng):
    """Single units beside crowds. One crowd outlasts all others, which keeps the curve above 0."""
    rows = [(False, 0, OLDEST, OLDEST, 200)]
    for _ in range(rng.integers(3, 9)):
        failed, entry = bool(rng.random() < 0.6), rng.choice([0, 0, 0, 0, 1, 2, 3, 4])
        low = entry + rng.integers(1, 4)
        high = min(low + rng.integers(0, 6), OLDEST) if failed else low
        rows.append((failed, entry, low, high, rng.choice([1, 1, 3, 200, 200])))
    return rows


def least_deviance(rows, best_curve, time, reliability):
    """Among all curves through this point, with a hazard for each unit of age."""
    failed, entry, low, high, count = map(np.array, zip(*rows, strict=True))
    ages, opens = np.arange(OLDEST), np.where(failed & (low == high), low - 1, low)
    outlasting = count @ ((entry[:, None] <= ages) & (ages < opens[:, None]))
    windows = ((opens[:, None] <= ages) & (ages < high[:, None]))[failed]

    def loss(hazards):
        within = windows @ hazards + 1e-12
        value = outlasting @ hazards - count[failed] @ np.log(-np.expm1(-within))
        return value / 100, (outlasting - (count[failed] / np.expm1(within)) @ windows) / 100

    best, hazard = -np.diff(np.log(best_curve)), -np.log(reliability)
    start = best + 0.02
    start[:time] *= hazard / start[:time].sum()
    through_point = optimize.LinearConstraint((ages < time)[None], hazard, hazard)
    found = optimize.minimize(loss, start, jac=True, bounds=[(0, 30)] * OLDEST, constraints=through_point)
    return 200 * (found.fun - loss(best)[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_profile_likelihood_rejects_what_lies_well_outside_the_limits(seed):
    rows = random_rows(np.random.default_rng(seed))
    table = observed(rows, range(OLDEST + 1))
    for time, lower, upper in table.filter(pl.col("time") > 0).select("time", pl.col("^confidence.*$")).rows():
        for outside in (lower - 0.05, upper + 0.05):
            if 0 < outside < 1:
                assert least_deviance(rows, table["reliability"].to_numpy(), int(time), outside) > stats.chi2.ppf(
                    0.9, 1
                )
