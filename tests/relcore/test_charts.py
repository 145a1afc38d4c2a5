"""Where the charts of the records put things, read back from what Vega draws."""

import numpy as np
import polars as pl
import pytest
import vl_convert
from scipy import stats

import relcore as rc
from relcore.charts import fit_rows, with_observed
from relcore.charts.common import BLACK, ORANGE
from tests.examples import lifetimes, voting

MODELS = {"unit": rc.Exponential(mean_life=(20, 50), strength=2)}
# Kaplan-Meier's estimate is 0.8 from 10, 0.6 from 20, and 0.3 from 40 to the oldest record at 55.
RECORDS = lifetimes([10, 20, 40], [25, 55])
TIMES = [0, 5, 12, 15, 22, 30, 45, 50, 60, 80]


def tables(records=RECORDS, times=TIMES, **options):
    study = rc.Study(records, models=MODELS, times=times, **options)
    return study.observed(), study.component_bands()


def drawn(chart, kind, role="mark"):
    def walk(node):
        if node.get("marktype") == kind and node.get("role") == role:
            yield from node["items"]
        for item in node.get("items", []):
            yield from walk(item)

    return list(walk(vl_convert.vegalite_to_scenegraph(chart.to_dict())["scenegraph"]))


def test_points_are_where_the_curve_has_stepped_and_limits_are_turned_over():
    observed, bands = tables(alphas=[0, 1])
    points = fit_rows(observed, bands).drop_nulls("failed")
    np.testing.assert_allclose(points.select("time", "failed").to_numpy(), [[12, 0.2], [22, 0.4], [45, 0.7]])
    stepped = pl.col("time").is_in([12.0, 22.0, 45.0])
    np.testing.assert_allclose(points["failed_lower"], 1 - observed.filter(stepped)["confidence_upper"])
    np.testing.assert_allclose(points["band_upper"], 1 - bands.filter(stepped, alpha=0)["lower"])
    assert points["bottom"][0] < points["failed_lower"].min() and points["failed_upper"].max() <= points["top"][0]


@pytest.mark.parametrize(("paper", "family"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)])
def test_points_and_percent_labels_stand_at_the_quantiles_of_log_life(paper, family):
    chart = rc.plot_fit(*tables(), paper=paper)
    x, y = np.array([(point["x"], point["y"]) for point in drawn(chart, "symbol")]).T
    assert np.corrcoef(x, np.log([12, 22, 45]))[0, 1] == pytest.approx(1, abs=1e-9)
    heights = family.ppf([0.2, 0.4, 0.7])
    line = np.polynomial.Polynomial.fit(heights, y, 1)
    np.testing.assert_allclose(line(heights), y, atol=1e-6)
    labels = {label["text"]: label["y"] for label in drawn(chart, "text", "axis-label") if label["align"] == "right"}
    for percent in (10, 50, 90):
        assert labels[str(percent)] == pytest.approx(line(family.ppf(percent / 100)), abs=1)


def test_many_points_are_thinned_but_keep_their_ends():
    study = rc.Study(lifetimes(range(1, 301), [400]), times=range(301))
    rows = fit_rows(study.observed(), study.component_bands()).drop_nulls("failed")
    assert (rows.height, rows["time"][0], rows["time"][-1]) == (60, 1, 300)


def test_the_shade_runs_from_the_last_time_that_the_records_reach():
    observed, bands = tables(alphas=[0, 1])
    rows = with_observed(bands, observed)
    assert rows.height == bands.height and rows.filter(beyond=1)["time"].to_list() == [50, 60, 80]
    assert rows.filter(alpha=0)["observed"].equals(observed["reliability"])
    (shade,) = drawn(rc.plot_bands(bands.to_pandas(), observed=observed.to_pandas()), "rect")
    assert shade["x"] / (shade["x"] + shade["width"]) == pytest.approx(50 / 80)


def test_nothing_is_shaded_where_the_records_reach_every_time():
    observed, bands = tables(times=[12, 50])
    assert not drawn(rc.plot_bands(bands, observed=observed), "rect")
    assert not drawn(rc.plot_fit(observed, bands), "rect")


def test_each_group_has_its_panel_even_if_it_is_named_like_a_result():
    records = pl.concat(RECORDS.with_columns(reliability=pl.lit(name)) for name in ("high", "low"))
    observed, bands = tables(records, by="reliability")
    chart = rc.plot_fit(observed.to_pandas(), bands.lazy())
    assert [title["text"] for title in drawn(chart, "text", "title-text")] == ["high · unit", "low · unit"]
    assert len(drawn(chart, "symbol")) == 6


def test_tables_that_do_not_belong_together_are_refused():
    observed, bands = tables()
    systems = rc.bands(RECORDS, models=MODELS, systems={"one": voting(1, 1)}, times=TIMES)
    for message, plot in {
        "no paper 'weibul'": lambda: rc.plot_fit(observed, bands, paper="weibul"),
        "such as `observed`": lambda: rc.plot_fit(bands, observed),
        "no time in common": lambda: rc.plot_fit(observed, tables(times=[7])[1]),
        "different `by` columns": lambda: rc.plot_fit(observed, bands.with_columns(site=pl.lit("x"))),
        "no point to plot": lambda: rc.plot_fit(*tables(lifetimes([], [30]))),
        "not systems": lambda: rc.plot_bands(systems, observed=observed),
    }.items():
        with pytest.raises(rc.InputError, match=message):
            plot()


def legend(chart):
    return [label["text"] for label in drawn(chart, "text", "legend-label")]


def test_a_legend_names_what_is_drawn_and_a_series_keeps_its_colour():
    observed, bands = tables(times=[12, 50])
    plain, with_limits = rc.plot_bands(bands, observed=observed), rc.plot_bands(tables(credible=0.9)[1])
    assert legend(plain) == ["prior band", "band", "observed"] and legend(rc.plot_fit(observed, bands)) == [
        "band",
        "observed",
    ]
    assert legend(with_limits) == ["prior band", "band", "credible limits"]
    assert drawn(plain, "line")[-1]["stroke"] == BLACK and drawn(with_limits, "line")[-1]["stroke"] == ORANGE


def test_unreliability_far_below_the_digits_of_reliability_is_drawn_on_a_log_scale():
    """Two units in parallel fail with (rate·t)²: 1e-20, 1e-18 and 1e-16."""
    models = {"unit": rc.Known(family="exponential", parameters={"rate": 1e-10})}
    bands = rc.bands(models=models, systems={"pair": voting(1, 2)}, times=[0, 1, 10, 100])
    chart = rc.plot_bands(bands.drop("^prior_.*$"), unreliability=True)
    labels = {label["text"]: label["y"] for label in drawn(chart, "text", "axis-label") if label["align"] == "right"}
    at_zero, *later = (point["y"] for point in drawn(chart, "line")[:4])
    assert later == pytest.approx([labels["1e-20"], labels["1e-18"], labels["1e-16"]], abs=1) and at_zero > later[0]
