import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import relcore as rc
from relcore.structures import limits
from tests.examples import BRAKE, BRAKE_PRIORS, DATA, SKID, ends, lifetimes, voting

COLUMNS = ["position", "component_type", "status", "time"]
EAST = [
    ("p1", "pump", "running", 900),
    ("p2", "pump", "failed", 610),
    ("p2", "pump", "running", 290),
    ("p3", "pump", "removed", 850),
    ("p3", "pump", "running", 50),
    ("v1", "valve", "running", 900),
    ("v2", "valve", "failed", 400),
]
MODELS = {
    "pump": rc.Weibull(shape=2.2, mean_life=1000, strength=2),
    "valve": rc.Weibull(shape=0.8, mean_life=2000, strength=3),
}


def study(rows, system=SKID, models=MODELS, horizons=(0, 100, 400), **options):
    records = pl.DataFrame([(*row[:3], str(row[3])) for row in rows], schema=COLUMNS, orient="row").with_columns(
        asset=pl.lit("east")
    )
    assets = pl.DataFrame({"asset": ["east"], "system": ["s"]})
    return rc.Study(records, models=models, systems={"s": system}, assets=assets, horizons=horizons, **options)


def posterior(rows, kind, shape, mean_life, strength):
    own = [row for row in rows if row[1] == kind]
    b = strength * (mean_life / math.gamma(1 + 1 / shape)) ** shape + sum(row[3] ** shape for row in own)
    return stats.gamma(strength + 1 + sum(row[2] == "failed" for row in own), scale=1 / b)


@pytest.mark.parametrize("replaced", [(), ("v2", "p1")])
def test_precise_priors_against_direct_simulation(replaced):
    rng, size = np.random.default_rng(0), 1_000_000
    rates = {
        "pump": posterior(EAST, "pump", 2.2, 1000, 2).rvs(size, rng),
        "valve": posterior(EAST, "valve", 0.8, 2000, 3).rvs(size, rng),
    }
    ages = {row[0]: row[3] for row in EAST if row[2] == "running"} | dict.fromkeys(replaced, 0)
    left = {"v2": np.zeros(size)}
    for position, age in ages.items():
        kind, shape = ("pump", 2.2) if position[0] == "p" else ("valve", 0.8)
        left[position] = (age**shape + rng.exponential(1, size) / rates[kind]) ** (1 / shape) - age
    life = np.minimum(np.median([left["p1"], left["p2"], left["p3"]], axis=0), np.maximum(left["v1"], left["v2"]))
    found = ends(study(EAST).asset_bands(replace={"east": replaced}))
    np.testing.assert_allclose(found, [[(life > horizon).mean()] * 2 for horizon in (0, 100, 400)], atol=0.0015)


def lopsided(shape, mean_life, strength, horizon, rows):
    """series(a, parallel(b, c)) in closed form, for arrays of priors."""
    b = strength * (mean_life / np.vectorize(math.gamma)(1 + 1 / shape)) ** shape + sum(row[3] ** shape for row in rows)
    one, two, three = ((row[3] + horizon) ** shape - row[3] ** shape for row in rows)
    return sum(
        sign * (b / (b + gain)) ** (strength + 1)
        for sign, gain in ((1, one + two), (1, one + three), (-1, one + two + three))
    )


@pytest.mark.parametrize("table_rows", [limits.SIGNATURE_ROWS, 0])
@pytest.mark.parametrize(("shape", "tolerance"), [((2, 2), 1e-6), ((0.7, 3), 1e-4)])
def test_prior_sets_against_a_dense_search(shape, tolerance, table_rows, monkeypatch):
    monkeypatch.setattr(limits, "SIGNATURE_ROWS", table_rows)
    rows, horizons = (
        [("a", "u", "running", 1), ("b", "u", "running", 4), ("c", "u", "running", 0.2)],
        [0.5, 3, 5, 8, 20],
    )
    system = rc.series("a", rc.parallel("b", "c"), components={"u": list("abc")})
    found = study(
        rows, system, {"u": rc.Weibull(shape=shape, mean_life=(6, 8), strength=(0.5, 15))}, horizons
    ).asset_bands()
    grid = np.meshgrid(np.geomspace(*shape, 200), [6, 8], np.geomspace(0.5, 15, 900), sparse=True)
    expected = [[(dense := lopsided(*grid, horizon, rows)).min(), dense.max()] for horizon in horizons]
    np.testing.assert_allclose(ends(found), expected, atol=tolerance)


def test_sixty_cells_each_of_its_own_age():
    rows = [(f"unit{index}", "unit", "running" if index > 2 else "failed", 1 + index / 20) for index in range(60)]
    found = study(rows, voting(50, 60), {"unit": rc.Weibull(shape=2, mean_life=9, strength=2)}, [2]).asset_bands()
    law, gains = posterior(rows, "unit", 2, 9, 2), np.array([(row[3] + 2) ** 2 - row[3] ** 2 for row in rows[3:]])
    expected = integrate.quad(lambda u: stats.poisson_binom(np.exp(-gains * law.ppf(u))).sf(49), 0, 1)[0]
    np.testing.assert_allclose(ends(found), expected, atol=1e-6)


def test_many_units_of_a_few_ages_in_a_layout_with_no_symmetry():
    names = [f"x{index}" for index in range(30)]
    system = rc.series(*(rc.parallel(*names[at : at + 2]) for at in range(29)), components={"u": names})
    rows = [(name, "u", "running", 1 + index // 15) for index, name in enumerate(names)]
    found = study(rows, system, {"u": rc.Weibull(shape=2, mean_life=9, strength=2)}, [3]).asset_bands()

    def chain(rate):
        last_works, last_failed = 1, 0
        for row in rows:
            p = math.exp(-rate * ((row[3] + 3) ** 2 - row[3] ** 2))
            last_works, last_failed = (last_works + last_failed) * p, last_works * (1 - p)
        return last_works + last_failed

    np.testing.assert_allclose(
        ends(found), integrate.quad(lambda u: chain(posterior(rows, "u", 2, 9, 2).ppf(u)), 0, 1)[0], atol=1e-6
    )
    with pytest.raises(rc.TooLargeError, match="Round their ages"):
        study([(*row[:3], index) for index, row in enumerate(rows)], system, {"u": MODELS["pump"]}).asset_bands()


@pytest.mark.filterwarnings("ignore::relcore.DataWarning")
def test_parametric_known_and_constant_types():
    rate = {"dist": "gamma", "shape": 2, "rate": 1000}
    models = {
        "pump": rc.Parametric(family="exponential", priors={"rate": rate}),
        "valve": rc.Known(distribution=stats.lognorm(1, scale=800)),
    }
    h, law = np.array([0, 100, 400]), stats.lognorm(1, scale=800)
    pumps = 3 * (3700 / (3700 + 2 * h)) ** 3 - 2 * (3700 / (3700 + 3 * h)) ** 3
    np.testing.assert_allclose(
        study(EAST, models=models).asset_bands()["lower"], pumps * law.sf(900 + h) / law.sf(900), atol=1e-6
    )
    np.testing.assert_allclose(
        study(EAST, models=models | {"valve": rc.PassFail()}).asset_bands()["lower"], pumps, atol=1e-6
    )


@pytest.mark.parametrize("row", [0, 5])
def test_a_vague_age_gives_a_band_around_each_exact_one(row):
    def band(time):
        return ends(study([*EAST[:row], (*EAST[row][:3], time), *EAST[row + 1 :]]).asset_bands())[1:]

    low, high = band("300-1200").T
    for exact in (band(time)[:, 0] for time in (300, 700, 1200)):
        assert (low <= exact + 1e-12).all() and (exact <= high + 1e-12).all() and (high - low > 1e-3).all()


def test_a_suspected_failure_is_down_for_the_lower_bound_only():
    found = study([*EAST[:5], ("v1", "valve", "suspected", 900), EAST[6]], horizons=[0]).asset_bands()
    assert ends(found).tolist() == [[0, 1]]


def test_walter_and_coolens_width_is_greatest_after_late_failures_and_least_after_expected_ones():
    records, assets = (pl.read_csv(DATA / "running-brake" / name) for name in ("records.csv", "assets.csv"))
    options = {
        "models": BRAKE_PRIORS,
        "systems": {"brake": BRAKE},
        "horizons": np.linspace(0, 12, 121),
        "by": "scenario",
    }
    table = rc.Study(records, assets=assets, **options).asset_bands()
    widths = table.group_by("scenario").agg(width=(pl.col("upper") - pl.col("lower")).max()).sort("width")
    assert widths["scenario"].to_list() == ["expected", "early", "late"]
    one_name = rc.Study(
        records.with_columns(asset=pl.lit("car")),
        assets=pl.DataFrame({"asset": ["car"], "system": ["brake"]}),
        **options,
    )
    assert one_name.asset_bands().drop("asset").equals(table.drop("asset"))


def test_assets_together_are_as_they_are_alone():
    rng, rows = np.random.default_rng(1), []
    for asset in range(12):
        rows += [
            (f"a{asset}", name, name[0], rng.random() < 0.2, rng.integers(1, 3))
            for name in ["M", "H", *(k + n for k in "CP" for n in "1234")]
        ]
    records = pl.DataFrame(rows, schema=["asset", "position", "component_type", "status", "time"], orient="row")
    assets = pl.DataFrame({"asset": [f"a{asset}" for asset in range(12)], "system": "brake"})
    options = {"models": BRAKE_PRIORS, "systems": {"brake": BRAKE}, "horizons": [1, 5]}
    apart = pl.concat(
        rc.Study([records, lifetimes()], assets=assets[row], **options).asset_bands() for row in range(12)
    )
    np.testing.assert_allclose(
        ends(rc.Study(records, assets=assets, **options).asset_bands()), ends(apart.sort("asset", "horizon")), atol=1e-9
    )


@pytest.mark.parametrize(
    ("rows", "options", "phrase"),
    [
        (EAST[:-1], {}, "asset 'east' has no record for 'v2'"),
        ([*EAST, EAST[0]], {}, r"'p1' of asset 'east' has 2 running units \(records, row 1; records, row 8\)"),
        ([*EAST, ("p9", "pump", "failed", 1)], {}, "row 8: position 'p9'.*not a component"),
        ([*EAST, ("v2", "pump", "running", 1)], {}, "takes a 'valve', not a 'pump'"),
        (EAST, {"system": rc.signature(SKID)}, "stored signature"),
        (EAST, {"horizons": None}, "needs `horizons`"),
    ],
)
def test_unclear_states_are_explained(rows, options, phrase):
    with pytest.raises(rc.InputError, match=phrase):
        study(rows, **options).asset_bands()
