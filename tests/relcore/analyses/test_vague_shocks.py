"""A common cause among nonparametric units of vague age. All records are simulated."""

import numpy as np
import polars as pl
import pytest

import relcore as rc

pytestmark = pytest.mark.filterwarnings("ignore::relcore.errors.DataWarning")


def band(youngest):
    """The units of the asset are among thousands, so that their ages hardly move the posterior."""
    lives = (1000 * np.random.default_rng(0).weibull(3, 3000)).astype(str)
    history = pl.DataFrame({"status": "failed", "time": lives})
    asset = pl.DataFrame({"status": "running", "time": [youngest, "900", "950"], "asset": "A", "position": list("abc")})
    study = rc.Study(
        [history, asset],
        source={"component_type": "u"},
        systems={"s": rc.series(*"abc", components={"u": list("abc")}, common_cause={"u": 0.9})},
        assets=pl.DataFrame({"asset": ["A"], "system": "s"}),
        horizons=[100],
        times=[1],
    )
    return study.asset_bands().select("lower", "upper").row(0)


def test_a_range_of_the_youngest_age_holds_each_age():
    """An older youngest unit makes for a greater shock, which relieves the other two."""
    lower, upper = band("100-850")
    for age in ("100", "500", "850"):
        own_lower, own_upper = band(age)
        assert lower <= own_lower and own_upper <= upper
