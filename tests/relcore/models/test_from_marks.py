"""Models that read the summary of ages, against the same models given every record. All records are simulated."""

from unittest.mock import patch

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.records.plan import Need
from tests.examples import fitted

WEIBULL = rc.Weibull(mean_life=[60, 140], strength=[1, 6])
MODELS = [WEIBULL, rc.Weibull(mean_life=90, strength=2, shape=[0.7, 3]), rc.Parametric(family="lognormal")]
EVERY_KIND = [
    {"status": "failed", "time": "40"},
    {"status": "failed", "time": "55-70", "count": 3},
    {"status": "failed", "time": "<30"},
    {"status": "suspected", "time": "90", "belief": 0.3},
    {"status": "running", "time": "100-130", "entry": "20"},
    {"status": "failed", "time": "80", "entry": "80"},
    {"status": "running", "time": "500", "entry": "500"},
    {"status": "failed", "time": "~75", "usage": "0.5-1.5"},
    {"status": "running", "time": "~110", "entry": "105"},
    {"status": "failed", "time": "120", "entry": "30", "usage": "0.8-1.1"},
    {"status": "running", "time": "60", "usage": "0.8-1.1"},
]


def given_every_record(model):
    return patch.object(type(model), "_need", lambda _: Need(sample=True))


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
@pytest.mark.parametrize("model", MODELS)
def test_a_small_type_loses_nothing_whatever_its_records(model):
    records = pl.DataFrame(EVERY_KIND).with_columns(component_type=pl.lit("unit"))

    def bands():
        study = rc.Study(records, models={"unit": model}, times=[20, 90], alphas=[0, 0.7], credible=False)
        return study.component_bands().select("lower", "upper").to_numpy()

    with given_every_record(model):
        expected = bands()
    np.testing.assert_allclose(bands(), expected, atol=1e-7)


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
def test_scattered_windows_of_a_steep_law_are_binned_finely_enough():
    """In the 3,000 bins that serve the checks, both figures would be off by more than a standard deviation."""
    rng, units, shape = np.random.default_rng(0), 100_000, 10
    life, stop = 100 * rng.weibull(shape, units), rng.uniform(0, 200, units)
    age = np.minimum(life, stop)
    low, high = age * rng.uniform(0.5, 1, units), age * rng.uniform(1, 1.5, units)
    records = pl.DataFrame({"component_type": "unit", "failed": life < stop, "time_min": low, "time_max": high})
    posterior = fitted(WEIBULL, records)
    assert not posterior._evidence.pieces and len(posterior._evidence.marks.ranges.low) < units / 2

    read = posterior._records(0.0, False)
    log_tau = np.log(((low[:, None] / posterior._scale) ** read.shapes).sum(axis=0))
    assert np.abs(read.log_tau_low - log_tau).max() < 0.25 / np.sqrt((life < stop).sum())
    with given_every_record(WEIBULL):
        (expected,) = fitted(WEIBULL, records).parameters(0.9)
    assert posterior.parameters(0.9)[0].mle == pytest.approx(expected.mle, abs=0.03 * (expected.upper - expected.lower))
