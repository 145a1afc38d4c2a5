"""A user's typed script, on simulated records. mypy checks it in `make lint`, and `test_api.py` runs it."""

import datetime
from typing import assert_type

import networkx
import numpy as np
import polars as pl
from scipy import stats

import relcore as rc

costs = {"planned": 1, "failure": (5, 8)}
steps = [{"from": 0, "value": (0.9, 1)}, {"from": 500, "value": 0.5}]
priors = {"shape": {"dist": "uniform", "low": 0, "high": 10}}
models = {
    "pump": rc.Weibull(shape=2, mean_life=(800, 1000, 1300), strength=[1, 6.5], costs=costs),
    "valve": rc.Exponential(gamma_shape=3, rate_mean=np.array([1e-4, 2e-4])),
    "seal": rc.Nonparametric(strength=(1, 4), survival=steps, censoring="worst_case"),
    "belt": rc.Parametric(family="weibull", priors=priors),
    "fan": rc.Known(family="weibull", parameters={"shape": 2, "scale": (900, 1100)}),
    "lamp": rc.Known(distribution=stats.expon(scale=900)),
    "switch": rc.PassFail(beta_prior={"a": 3, "b": (1, 2)}),
    "motor": rc.Modes(modes={"winding": rc.Nonparametric(), "shaft": rc.Exponential(mean_life=900, strength=2)}),
}

pair = rc.parallel("a", "b", components={"pump": ["a", "b"]}, common_cause={"pump": (0, 0.1)})
systems: dict[str, rc.System | rc.Signature] = {
    "skid": rc.series("inlet", rc.k_of_n(1, pair, "c"), components={"valve": "inlet", "pump": ["c"]}),
    "blocks": rc.System(edges=[("s", "a"), ("a", "t")], components={"pump": ["a"]}, directed=True),
    "grid": rc.System(network=networkx.path_graph(3), source=0, target=2, link_type="valve"),
    "stored": rc.signature(pair).in_series(rc.signature(pair)),
}

workshop = pl.DataFrame({"Hours": [350, 820], "State": ["ok", "broke"], "Fitter": ["A", "B"]})
source = rc.Source(
    component_type="pump",
    columns={"time": "Hours", "status": "State"},
    status_values={"failed": "broke", "running": ["ok"]},
    ignore="Fitter",
)
study = rc.Study(
    [(workshop, source)],
    models=models,
    systems=systems,
    times=np.linspace(0, 1000, 3),
    horizons=100,
    alphas=[0, 0.5],
    credible=False,
    as_of=datetime.date(2026, 6, 30),
    since="2020-01-01",
)
pump = {"pump": models["pump"]}
bands: pl.DataFrame = rc.bands(workshop, source=source, systems={"pair": pair}, models=pump, times=range(0, 900, 300))
tried: pl.DataFrame = rc.what_if({"none": None}, systems={"pair": pair}, models=pump, times={"stop": 9, "steps": 2})
chart = rc.plot_bands(bands).properties(title="Pair")
assert_type(rc.cut(1.0, 2.0, 3.0, 4.0, alpha=0.5), tuple[float, float])


def slips() -> None:
    """mypy must find each of these, or it reports the comment as unused."""
    rc.Weibull(mean_life=900)  # type: ignore[call-arg]
    rc.Exponential(mean_life="900", strength=2)  # type: ignore[arg-type]
    rc.Source(colums={})  # type: ignore[call-arg]
    rc.Study(horizon=[100])  # type: ignore[call-arg]
    rc.bands(models={"pump": "weibull"})  # type: ignore[dict-item]
