"""The promise itself: every bound in every table holds the answer for any one prior and any one reading.

That answer comes from the product too, given precise inputs. Other tests compare precise answers with outside ones.
"""

import functools
import math

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relcore.tables import TABLES
from tests import oracles, vague

pytestmark = pytest.mark.filterwarnings("ignore::relcore.DataWarning")

# How far an answer may lie outside, by the accuracy table of docs/methods.md. Both sides of a comparison can err.
SLACK = {"": 2e-4, "unreliability_": 2e-4, "prior_": 2e-4, "credible_": 0.01, "birnbaum_": 2e-3}
SLACK_OF_SYSTEM_TESTS = 0.004
# For sums, means and lives, as a share of their value.
RELATIVE_SLACK = 2e-3

POSITIONS = st.sampled_from([0, 1, 0, 1, 0.02, 0.1, 0.3, 0.5, 0.8])


def tables_of(study):
    names = ["statistics", "posteriors", "component_bands", "bands", "mission"]
    return [*names, "asset_bands"] if study.has_asset else names


def faults(name, whole, inside, alpha, least_slack=0):
    keys = [key for key in TABLES[name].keys if key != "alpha"]
    wide = getattr(whole, name)().filter(pl.col("alpha") <= alpha)
    pairs = wide.join(getattr(inside, name)(), on=keys, suffix=" inside")
    assert pairs.height == wide.height
    for row in pairs.iter_rows(named=True):
        for figure in [column.removesuffix("lower") for column in wide.columns if column.endswith("lower")]:
            for end, sign in (("lower", 1), ("upper", -1)):
                bound, answer = row[figure + end], row[f"{figure}{end} inside"]
                if bound is None or answer is None or bound == answer:
                    continue
                slack = SLACK.get(figure, RELATIVE_SLACK * min(abs(bound), abs(answer)))
                if not sign * (answer - bound) >= -max(slack, least_slack):
                    yield name, [row[key] for key in (*keys, "alpha")], figure + end, bound, answer


def picker(data):
    """Numbers of one kind, such as all ages, mostly move together: only so does an answer come near its bound."""
    by_kind = {}

    def pick(name):
        kind = vague.kind_of(name)
        if kind not in by_kind:
            by_kind[kind] = data.draw(POSITIONS, kind)
        return data.draw(st.just(by_kind[kind]) | st.just(by_kind[kind]) | POSITIONS, name)

    return pick


def moved(pick, kind, position):
    return lambda name: position if vague.kind_of(name) == kind else pick(name)


def check(study, alpha, data, names, **options):
    whole = study.whole(**options)
    inside = study.inside(alpha, picker(data), **options)
    slack = SLACK_OF_SYSTEM_TESTS if any(row["system"] for row in study.tests) else 0
    assert not [fault for name in names for fault in faults(name, whole, inside, alpha, slack)]


@given(vague.studies(), st.sampled_from(vague.ALPHAS), st.data())
def test_every_band_holds_the_answer_for_one_prior_and_one_reading(study, alpha, data):
    check(study, alpha, data, tables_of(study), credible=False)


@settings(max_examples=math.ceil(settings().max_examples / 3))
@given(vague.studies(), st.sampled_from(vague.ALPHAS), st.data())
def test_so_do_credible_limits_and_the_analyses(study, alpha, data):
    check(study, alpha, data, [*tables_of(study), "life", "redundancy", "importance"], credible=0.8)


@pytest.mark.parametrize(
    ("studies", "kind"),
    [
        (vague.hard_studies(vague.WEIBULL), "shape"),
        (vague.hard_studies(vague.KNOWN, running=True), "scale"),
        (vague.hard_studies(vague.LOGNORMAL, running=True), "age"),
    ],
    ids=["weibull", "known", "lognormal"],
)
@settings(max_examples=math.ceil(settings().max_examples / 2))
@given(data=st.data())
def test_so_does_a_band_that_is_vague_in_one_kind_of_number(studies, kind, data):
    """In a wholly vague study, the width that the other numbers give hides a bound that falls short in one."""
    study, pick = data.draw(studies), functools.cache(picker(data))
    name = "asset_bands" if study.has_asset else "bands"
    band = study.inside(0, pick, but=kind, credible=False)
    for position in (0, 0.1, 0.4, 1):
        assert not list(faults(name, band, study.inside(0, moved(pick, kind, position), credible=False), 0))


@given(vague.hard_studies(vague.NONPARAMETRIC), st.sampled_from(["usage", "age"]), st.data())
def test_so_does_a_nonparametric_band_with_late_entry(study, kind, data):
    """Its band errs wide even for exact records, so the answers come from outside, for any age of the prior's failures."""
    pick, (_, prior) = functools.cache(picker(data)), study.models["a"]
    strength, guess = (prior[key].at(pick(f"a.{key}")) for key in ("strength", "survival"))
    bands = study.inside(0, pick, but=kind, credible=False).component_bands().filter(pl.col("time") > 0)
    for position in (0, 0.4, 1):
        lives = study.lives("a", moved(pick, kind, position))
        for time, lower, upper in bands.select("time", "lower", "upper").rows():
            for share in (0.001, 0.2, 0.4, 0.6, 0.8, 1):
                answer = oracles.dirichlet_moment(1, time, lives, strength, guess, share * time)
                assert lower - 1e-6 <= answer <= upper + 1e-6


def climbed(study, alpha, time, end):
    """The most extreme answer found by moving one number of the study at a time."""
    sign, positions = (1 if end == "lower" else -1), {}

    def answer():
        inside = study.inside(alpha, lambda name: positions.setdefault(name, 0), credible=False)
        return sign * inside.bands().filter(time=time)[end].item()

    best, has_gained = answer(), True
    while has_gained:
        has_gained = False
        for name in positions:
            # Only a strength or a shape can have its extreme inside its cut.
            is_curved = name.endswith(("strength", "shape"))
            for position in (0, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 0.75, 1) if is_curved else (0, 1):
                before, positions[name] = positions[name], position
                if position != before and (value := answer()) < best - 1e-9:
                    best, has_gained = value, True
                else:
                    positions[name] = before
    return sign * best


@settings(max_examples=math.ceil(settings().max_examples / 3))
@given(
    vague.studies(tight=True),
    st.sampled_from(vague.ALPHAS),
    st.sampled_from(vague.TIMES[1:]),
    st.sampled_from(["lower", "upper"]),
)
def test_a_bound_is_nearly_reached(study, alpha, time, end):
    bound = study.whole(credible=False).bands().filter(time=time, alpha=alpha)[end].item()
    assert climbed(study, alpha, time, end) == pytest.approx(bound, abs=0.005)
