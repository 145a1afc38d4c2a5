"""A log given as plain records. A warning that a test does not expect fails it."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import relcore as rc


def log(machines=30, seed=0):
    """Simulated renewals up to a last reading, with each one's `meter` and `life`."""
    rng, rows = np.random.default_rng(seed), []
    for machine in range(machines):
        end = rng.uniform(600, 900)
        meters = np.cumsum(rng.exponential(300, 20))
        meters = [*meters[meters < end], end]
        lives = np.diff(meters, prepend=0)
        rows += [(f"E{machine}", meter, life, meter < end) for meter, life in zip(meters, lives, strict=True)]
    return pl.DataFrame(rows, schema=["Engine", "meter", "life", "failed"], orient="row")


def units(frame, **keys):
    return rc.Study(frame, source=rc.Source(component_type="seat", **keys)).statistics()["units"].item()


LOG = log().select("Engine", "failed", time="meter")
LIVES = log().select("Engine", "failed", time="life")


@pytest.mark.parametrize(
    "frame",
    [
        LOG,
        LOG.head(20),
        LOG.reverse().rename({"Engine": "asset"}),
        LOG.sort("time").rename({"Engine": "Machine No."}),
        LOG.sample(fraction=1, shuffle=True, seed=1),
        LOG.filter("failed").drop("failed"),
        LOG.filter("failed").select(
            "Engine", installed=date(2020, 1, 1), ended=(pl.col("time").cast(int) + 18300).cast(pl.Date)
        ),
    ],
)
def test_a_log_is_named(frame):
    with pytest.warns(rc.DataWarning, match="events = true"):
        units(frame)


def pairs_on_test():
    """Two units to an engine, stopped together."""
    life = np.random.default_rng(2).exponential(1000, 200)
    pairs = pl.DataFrame({"Engine": np.arange(200) // 2, "time": np.minimum(life, 700), "failed": life < 700})
    return pairs.sort("Engine", "time")


@pytest.mark.parametrize(
    "frame",
    [
        LIVES,
        LIVES.sort("time"),
        LIVES.filter("failed").sort("time", descending=True),
        LIVES.sort("Engine", "time"),
        LIVES.rename({"Engine": "asset"}).with_columns(position=pl.int_range(pl.len()) % 2).sort("asset", "time"),
        LIVES.rename({"Engine": "batch"}).filter("failed").sort("batch", "time"),
        LOG.with_columns(entry=pl.col("time").shift(fill_value=0).over("Engine")),
        pairs_on_test(),
    ],
)
def test_lives_are_quiet(frame):
    assert units(frame) == frame.height


def test_ignoring_the_column_ends_the_warning():
    assert units(LOG, ignore=["Engine"]) == LOG.height


@pytest.mark.parametrize("header", ["date", "meter", "Odometer (km)", "Work Order Date"])
def test_a_table_with_no_ages_is_pointed_to_events(header):
    with pytest.raises(rc.InputError, match="events = true"):
        units(pl.DataFrame({"asset": ["A"], header: [1], "status": ["failed"]}))
