"""The peers' side of the jobs, run in the peers' own environment.

`fleet` is timed as a whole process, so RePyability is imported only where it is used.
"""

import math

import numpy as np
import surpyval
from scipy import stats

from benchmarks import shared
from benchmarks.shared import timed


def million(fitter):
    ages, failed = shared.censored()
    seconds, model = timed(lambda: fitter.fit(x=ages, c=1 - failed))
    return {"seconds": seconds, "check": float(model.sf(shared.CURVE)[100])}


def weibull():
    return million(surpyval.Weibull)


def nonparametric():
    return million(surpyval.KaplanMeier)


def fleet(path):
    """A Weibull fit for each type, with confidence bounds at 201 times. A vague age is taken at its middle."""
    records, times = dict(np.load(path)), np.linspace(10, 2000, 201)
    ages = (records["low"] + records["high"]) / 2
    for kind in np.unique(records["kind"]):
        own = records["kind"] == kind
        surpyval.Weibull.fit(x=ages[own], c=1 - records["failed"][own]).cb(times, alpha_ci=0.1)


def brake():
    import repyability

    def work():
        models, uncertainty = {}, {}
        for names, shape, life, _ in shared.BRAKE_TYPES.values():
            low, high = (end / math.gamma(1 + 1 / shape) for end in life)
            models |= dict.fromkeys(names, surpyval.Weibull.from_params([(low + high) / 2, shape]))
            uncertainty[tuple(names) if len(names) > 1 else names[0]] = {"alpha": stats.uniform(low, high - low)}
        diagram = repyability.NonRepairableRBD(shared.BRAKE_EDGES, models)
        return diagram.sf_uncertainty(shared.BRAKE_TIMES, uncertainty, n_draws=10_000, seed=0)

    return {"seconds": timed(work, 2)[0]}


def network(name):
    import repyability

    links, source, target, nodes_fail = shared.network(name)
    laws = {kind: surpyval.Weibull.from_params(list(law)) for kind, law in shared.LAWS.items()}
    nodes = {end: laws["node"] for link in links for end in link[:2] if nodes_fail and end not in (source, target)}

    def work():
        net = repyability.Network(
            {f"link{i}": (u, v, laws[kind]) for i, (u, v, kind) in enumerate(links)}, source, target, nodes
        )
        return net, net.sf(shared.CURVE)

    try:
        seconds, (net, curve) = timed(work, 1)
    except (ValueError, NotImplementedError, RuntimeError) as refusal:
        return {"refused": str(refusal)}
    return {"seconds": seconds, "again": timed(lambda: net.sf(shared.CURVE + 0.01), 2)[0], "check": float(curve[60])}


if __name__ == "__main__":
    shared.serve(globals())
