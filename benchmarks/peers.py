"""The peers' side of the jobs, run in the peers' own environment."""

import math

import repyability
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


def brake():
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
