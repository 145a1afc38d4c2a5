"""Systems and priors that several tests use."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

import relcore as rc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"

BRAKE_TYPES = {"M": ["M"], "H": ["H"], "C": ["C1", "C2", "C3", "C4"], "P": ["P1", "P2", "P3", "P4"]}
BRAKE = rc.System(
    edges=[("s", "M"), ("s", "H"), ("H", "P3"), ("H", "P4")]
    + [link for n in "1234" for link in (("M", f"C{n}"), (f"C{n}", f"P{n}"), (f"P{n}", "t"))],
    components=BRAKE_TYPES,
)
BRAKE_PRIORS = {
    "M": rc.Weibull(shape=2.5, mean_life=(5, 8), strength=(2, 5)),
    "H": rc.Weibull(shape=1.2, mean_life=(2, 20), strength=(1, 10)),
    "C": rc.Weibull(shape=2, mean_life=(8, 10), strength=(1, 5)),
    "P": rc.Weibull(shape=1.5, mean_life=(3, 4), strength=(1, 10)),
}
SKID = rc.series(
    rc.k_of_n(2, "p1", "p2", "p3"),
    rc.parallel("v1", "v2"),
    components={"pump": ["p1", "p2", "p3"], "valve": ["v1", "v2"]},
)


def voting(k, m, kind="unit"):
    names = [f"{kind}{index}" for index in range(m)]
    return rc.k_of_n(k, *names, components={kind: names})


def lifetimes(failures=(), running=(), kind="unit"):
    return pl.DataFrame(
        {
            "component_type": pl.Series([kind] * (len(failures) + len(running)), dtype=pl.String),
            "status": pl.Series(["failed"] * len(failures) + ["running"] * len(running), dtype=pl.String),
            "time": np.array([*failures, *running], float),
        }
    )


def fitted(model, records):
    """The posterior that a study makes of the type `unit`."""
    with patch.object(type(model), "_fit", autospec=True, side_effect=type(model)._fit) as fit:
        rc.Study(records, models={"unit": model}, times=[1]).posteriors()
    return model._fit(fit.call_args.args[1])


def ends(table, prefix=""):
    """The lower and upper columns as one array."""
    return table.select(f"{prefix}lower", f"{prefix}upper").to_numpy()
