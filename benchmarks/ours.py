"""Our side of the jobs that run inside one process. `check` is a figure that the peer's side must agree with."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl

import relcore as rc
from benchmarks import shared
from benchmarks.shared import timed


def million(model):
    ages, failed = shared.censored()
    records = pl.DataFrame({"component_type": "unit", "failed": failed, "time": ages})
    seconds, table = timed(lambda: rc.bands(records, models={"unit": model}, times=shared.CURVE))
    return {"seconds": seconds, "check": table["lower"][100]}


def weibull():
    return million(rc.Parametric(family="weibull"))


def nonparametric():
    return million(rc.Nonparametric())


def brake():
    def work():
        types = shared.BRAKE_TYPES
        system = rc.System(edges=shared.BRAKE_EDGES, components={name: row[0] for name, row in types.items()})
        models = {name: rc.Weibull(shape=row[1], mean_life=row[2], strength=row[3]) for name, row in types.items()}
        return rc.bands(models=models, systems={"brake": system}, times=shared.BRAKE_TIMES)

    return {"seconds": timed(work, 5)[0]}


def network(name):
    links, source, target, nodes_fail = shared.network(name)
    frame = pl.DataFrame(links, schema=["from", "to", "type"], orient="row")
    models = {
        kind: rc.Known(family="weibull", parameters={"scale": law[0], "shape": law[1]})
        for kind, law in shared.LAWS.items()
    }

    def curve(signature):
        return rc.bands(models=models, systems={"net": signature}, times=shared.CURVE)

    def work():
        signature = rc.signature(
            rc.System(network=frame, source=source, target=target, node_type="node" if nodes_fail else None)
        )
        return signature, curve(signature)

    seconds, (signature, table) = timed(work, 1)
    return {"seconds": seconds, "again": timed(lambda: curve(signature), 5)[0], "check": table["lower"][60]}


def as_arrays(folder):
    """The records as numpy arrays, since the peers' environment reads no Parquet."""
    records = pl.read_parquet(Path(folder) / "records")
    columns = records.select(
        kind=pl.col("component_type").rank("dense"),
        failed=pl.col("status") == "failed",
        low=pl.coalesce("time", "time_min"),
        high=pl.coalesce("time", "time_max"),
    )
    np.savez(Path(folder) / "records.npz", **{column.name: column.to_numpy() for column in columns})


def incremental(folder):
    from pipelines.run import run
    from pipelines.scheduling.conductor import LocalConductor

    def refresh():
        conductor = LocalConductor()
        with conductor.running():
            run(folder, None, conductor)

    folder, full, more = Path(folder), [], []
    for _ in range(3):
        shutil.rmtree(folder / "results", ignore_errors=True)
        full.append(timed(refresh, 1)[0])
        shutil.move(folder / "extra.parquet", folder / "records")
        more.append(timed(refresh, 1)[0])
        shutil.move(folder / "records" / "extra.parquet", folder)
    return {"seconds": min(more), "full": min(full)}


if __name__ == "__main__":
    shared.serve(globals())
