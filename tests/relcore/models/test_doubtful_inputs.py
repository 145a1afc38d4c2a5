"""Inputs whose fault or vagueness lies in only a part of them."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from tests.examples import lifetimes


def failures(*ages, **columns):
    return pl.DataFrame({"component_type": "unit", "status": "failed", "time": ages} | columns)


def test_steps_mixed_with_a_bare_number_are_refused():
    with pytest.raises(rc.InputError, match="survival"):
        rc.Nonparametric(survival=[{"from": 0, "value": 0.9}, 0.5])


def test_draws_that_lack_a_parameter_are_refused():
    with pytest.raises(rc.InputError, match=r"needs.*shape"):
        rc.bands(models={"unit": rc.Parametric(family="weibull", draws=pl.DataFrame({"scale": [4.0] * 400}))})


def test_a_failure_at_age_zero_can_be_set_aside_where_the_shape_is_estimated():
    models = {"unit": rc.Weibull(mean_life=5, strength=2)}
    with pytest.raises(rc.InputError, match=r"(?s)row 4.*max_rejected"):
        rc.bands(failures(2, 4, 7, 0), models=models)


def test_an_age_that_overflows_only_at_the_edge_of_its_range_is_refused():
    records = failures(2, time_min=1, time_max=1e12)
    with pytest.raises(rc.InputError, match="same unit"):
        rc.bands(records, models={"unit": rc.Weibull(shape=30, mean_life=2, strength=2)}, times=[1])


@pytest.mark.parametrize(("age", "status", "belief"), [("4 ± 1", "failed", None), ("3", "suspected", 0.9)])
def test_an_estimated_shape_owns_to_records_that_are_vague_only_in_the_wide_cuts(age, status, belief):
    records = failures("2", "4", "7", age, status=[*["failed"] * 3, status], failure_belief=[None, None, None, belief])
    with pytest.warns(rc.DataWarning, match="these shapes only"):
        rc.Study(records, models={"unit": rc.Weibull(mean_life=5, strength=2)}).posteriors()


@pytest.mark.filterwarnings("ignore:.*no rate of use")
@pytest.mark.parametrize("usage", ["1", "0.5-2"])
def test_units_last_seen_at_their_entry_change_no_fit_however_many(usage):
    records = lifetimes([2, 4, 7], [3, 8])
    unwatched = failures(5, status="running", entry=5, usage=usage, count=10**14)
    models = {"unit": rc.Parametric(family="weibull")}
    alone, together = (rc.Study(each, models=models).parameters()["mean"] for each in (records, [records, unwatched]))
    np.testing.assert_allclose(together, alone, rtol=1e-6)


def test_an_entry_at_age_zero_is_not_late():
    models = {"unit": rc.Nonparametric(strength=2, survival=0.5)}
    table = rc.bands(failures(2, 4, 7, entry=0), models=models, times=[3])
    np.testing.assert_allclose([table["lower"], table["upper"]], (2 + 2 * 0.5) / (3 + 2))
