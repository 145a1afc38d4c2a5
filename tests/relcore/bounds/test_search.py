import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from tests import oracles
from tests.examples import BRAKE, BRAKE_PRIORS, SKID, ends, lifetimes, voting


def test_walter_and_coolen_brake_needs_an_interior_strength():
    ((low, high),) = ends(rc.bands(models=BRAKE_PRIORS, systems={"brake": BRAKE}, times=[10]))
    assert (round(100 * low, 2), round(100 * high, 2)) == (0.03, 6.91)


@given(st.integers(0, 10**6))
def test_against_a_dense_search_over_all_types_at_once(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, 2 + seed % 2)
    # Any table that rises along each axis is a signature.
    table = rng.random(sizes + 1) ** 8
    for axis in range(len(sizes)):
        table = np.maximum.accumulate(table, axis=axis)
    names, times = "ABC"[: len(sizes)], [0.3, 0.8, 1.1, 1.5, 2.2, 4]
    cells = pl.DataFrame(
        dict(zip(names, np.indices(table.shape).reshape(len(sizes), -1), strict=True)) | {"probability": table.ravel()}
    )
    shapes, top = rng.uniform(0.7, 3, 3), rng.uniform(2, 30, 3)
    data = [(list(rng.uniform(0, 2, rng.integers(3))), list(rng.uniform(0, 2, rng.integers(3)))) for _ in names]
    models = {
        name: rc.Weibull(shape=shapes[k], mean_life=(1, 1.3), strength=(0.5, top[k])) for k, name in enumerate(names)
    }
    records = [lifetimes(*own, name) for own, name in zip(data, names, strict=True)]
    found = ends(rc.bands(records, models=models, systems={"s": rc.System(signature=cells)}, times=times))
    nodes = 1200 if len(sizes) == 2 else 150
    for time, band in zip(times, found, strict=True):
        for side, life in enumerate((1, 1.3)):
            counts = [
                oracles.weibull_counts(m, time, shapes[k], life, np.geomspace(0.5, top[k], nodes), *data[k])
                for k, m in enumerate(sizes)
            ]
            beyond = (band[side] - oracles.extremes(table, counts)[side]) * (2 * side - 1)
            assert -3e-7 < beyond < (5e-7 if len(sizes) == 2 else 1e-5)


@pytest.mark.parametrize(("k", "m"), [(1, 3), (52, 60), (100, 200)])
def test_unreliability_keeps_its_digits(k, m):
    model, times = rc.Weibull(shape=1, mean_life=(900, 1100), strength=(1, 30)), [1e-4, 0.5, 30, 500]
    table = rc.bands(lifetimes([800] * 9), models={"unit": model}, systems={"s": voting(k, m)}, times=times)
    for time, found in zip(times, ends(table, "unreliability_"), strict=True):
        dense = [
            [
                oracles.gamma_counts(m, n + 10, time / (n * life + 7200), 120 + m)[:k].sum()
                for n in np.geomspace(1, 30, 5 if m > 99 else 25)
            ]
            for life in (1100, 900)
        ]
        np.testing.assert_allclose(found, [min(dense[0]), max(dense[1])], rtol=1e-4, atol=1e-80)


record = st.tuples(
    st.sampled_from(["pump", "valve"]),
    st.sampled_from(["failed", "running", "removed", "suspected"]),
    st.lists(st.floats(0.1, 20), min_size=4, max_size=4).map(sorted),
    st.integers(1, 3),
)
MODELS = {
    "weibull": lambda unit: rc.Weibull(shape=1.7, mean_life=np.array([5, 9, 12]) * unit, strength=(1, 2, 6)),
    "shapes": lambda unit: rc.Weibull(shape=(1, 2), mean_life=np.array([5, 12]) * unit, strength=(1, 6)),
    "exponential": lambda unit: rc.Exponential(gamma_shape=(2, 4), gamma_rate=np.array([10, 20, 25, 40]) * unit),
    "nonparametric": lambda unit: rc.Nonparametric(strength=(1, 3), survival=(0.2, 0.5, 0.9)),
}
CORNERS = ["time_min", "core_min", "core_max", "time_max"]


def frame(rows):
    schema = {"component_type": pl.String, "status": pl.String} | dict.fromkeys([*CORNERS, "count"], pl.Float64)
    return pl.DataFrame(
        [(kind, status, *corners, count) for kind, status, corners, count in rows], schema, orient="row"
    )


def skid(records, model, unit=1, **options):
    models = {"pump": MODELS[model](unit), "valve": MODELS["weibull"](unit)}
    return rc.bands(records, models=models, systems={"s": SKID}, times=np.array([1, 6, 15]) * unit, **options)


@pytest.mark.parametrize("model", MODELS)
@given(st.lists(record, max_size=8), st.sampled_from([2.0**-12, 3600, 2.0**40]), st.randoms(use_true_random=True))
def test_units_order_splits_and_counts_change_nothing(model, rows, unit, random):
    records = frame(rows)
    expected = ends(skid(records, model, alphas=[0, 0.5]))
    repeated = [(*row[:3], 1) for row in rows for _ in range(row[3])]
    random.shuffle(repeated)
    for same in (frame(repeated).drop("count"), [records[:3], records[3:]]):
        np.testing.assert_allclose(ends(skid(same, model, alphas=[0, 0.5])), expected, atol=1e-9)
    scaled = records.with_columns(pl.col(CORNERS) * unit)
    np.testing.assert_allclose(ends(skid(scaled, model, unit, alphas=[0, 0.5])), expected, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
@given(st.lists(record, max_size=8))
def test_cuts_nest_even_when_computed_apart(model, rows):
    outer, middle, inner = (ends(skid(frame(rows), model, alphas=[alpha])) for alpha in (0, 0.4, 1))
    chain = np.array([outer[:, 0], middle[:, 0], inner[:, 0], inner[:, 1], middle[:, 1], outer[:, 1]])
    assert (np.diff(chain, axis=0) > -1e-6).all()


@given(st.lists(record, max_size=8), st.randoms(use_true_random=True))
def test_the_band_holds_any_one_prior_and_exact_reading(rows, random):
    band, table = ends(skid(frame(rows), "shapes")), rc.signature(SKID).works
    for _ in range(10):
        data = {"pump": ([], []), "valve": ([], [])}
        for kind, status, corners, count in rows:
            survived = status != "failed" and (status != "suspected" or random.random() < 0.5)
            data[kind][survived].extend(random.uniform(corners[0], corners[3]) for _ in range(count))
        priors = [(shape, random.uniform(5, 12), random.uniform(1, 6)) for shape in (random.uniform(1, 2), 1.7)]
        for time, (low, high) in zip([1, 6, 15], band, strict=True):
            pumps, valves = (
                oracles.weibull_counts(m, time, *prior, *data[kind])
                for m, prior, kind in zip((3, 2), priors, data, strict=True)
            )
            assert low - 1e-7 <= pumps @ table @ valves <= high + 1e-7
