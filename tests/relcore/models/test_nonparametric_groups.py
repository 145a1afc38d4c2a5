"""Groups that share a life table, against each of them alone."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.numerics.life_table import straddling
from tests.examples import voting

TIMES = np.arange(0, 13.0)
STEPS = [{"from": 0, "value": (0.5, 0.9)}, {"from": 6.25, "value": (0.1, 0.5)}]
FIGURES = ["lower", "upper", "unreliability_lower", "unreliability_upper"]


def site(name, rows, most_units, entry=0):
    """Whole ages, so that they tie with each other and with the times. Some lie past the last."""
    rng = np.random.default_rng(rows)
    low = rng.integers(1, 15, rows)
    return pl.DataFrame(
        {
            "site": name,
            "component_type": "unit",
            "status": rng.choice(["failed", "failed", "running", "suspected"], rows),
            "time_min": low,
            "time_max": low + rng.choice([0, 0, 1, 5], rows),
            "count": rng.integers(1, most_units + 1, rows),
            "entry": entry * rng.random(rows),
        }
    )


SITES = [site("a", 30, 1), site("b", 1, 1), site("c", 8, 900), site("d", 12, 20), site("e", 9, 1, 1), site("f", 3, 2)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("m", "prior", "cells"),
    [(1, {}, 0), (1, {"survival": STEPS}, 1e9), (3, {"survival": STEPS}, 0), (8, {"censoring": "worst_case"}, 1e9)],
)
def test_each_group_has_the_bands_and_conflicts_that_it_would_have_alone(monkeypatch, m, prior, cells):
    monkeypatch.setattr(straddling, "_MOST_CELLS_AT_ONCE", cells)
    shared = {"models": {"unit": rc.Nonparametric(**prior)}, "systems": {"s": voting(1 + m // 2, m)}}

    def figures(records):
        study = rc.Study(records, times=TIMES, alphas=[0, 1], by=["site"], **shared)
        of_unit = study.component_bands().select(*FIGURES, "conflict", "conflict_p")
        return np.hstack([of_unit.to_numpy(), study.bands().select(FIGURES).to_numpy()])

    alone = np.vstack([figures(records) for records in SITES])
    np.testing.assert_allclose(figures(pl.concat(SITES)), alone, rtol=1e-8)
