"""Write the simulated inputs: `python -m benchmarks.workloads NAME FOLDER SIZE...`."""

import json
import random
import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl

TYPES = [f"T{index:03}" for index in range(200)]
TIMES = "times = { start = 0, stop = 2000, steps = 201 }\n"
FORECAST = 'analyses = ["forecast"]\nhorizons = { start = 50, stop = 600, steps = 12 }\n'
BRAKE = Path(__file__).parent.parent / "data" / "brake" / "project.toml"


def shape(index):
    return 1.1 + index % 20 / 10


def records(rows, seed, types=200):
    """Continuous times in random order of type; a fifth of the rows are intervals."""
    rng = np.random.default_rng(seed)
    kind = rng.integers(0, types, rows)
    life, stop = (800 + 2 * kind) * rng.weibull(shape(kind)), rng.uniform(0, 2000, rows)
    frame = pl.DataFrame({"failed": life < stop, "age": np.minimum(life, stop), "vague": rng.random(rows) < 0.2})
    return frame.select(
        component_type=pl.Series(TYPES).gather(kind),
        status=pl.when("failed").then(pl.lit("failed")).otherwise(pl.lit("running")),
        time=pl.when(~pl.col("vague")).then("age"),
        time_min=pl.when("vague").then(pl.col("age") * 0.85),
        time_max=pl.when("vague").then(pl.col("age") * 1.2),
    )


def priors(mean_life, types=TYPES, with_shape=True):
    return "".join(
        f'[types.{name}]\nmodel = "weibull"\nmean_life = {mean_life}\nstrength = [1, 6]\n'
        + (f"shape = {shape(index)}\n" if with_shape else "")
        for index, name in enumerate(types)
    )


def projects(folder):
    """The same records under each model, with and without a forecast."""
    models = {
        "project": priors([600, 1400]),
        "nonparametric": "",
        "no-shape": priors([600, 1400], with_shape=False),
        "parametric": "".join(f'[types.{name}]\nmodel = "parametric"\nfamily = "weibull"\n' for name in TYPES),
    }
    for name, types in models.items():
        text = 'records = "records"\n' + TIMES + types
        (folder / f"{name}.toml").write_text(text)
        (folder / f"forecast-{name}.toml").write_text(FORECAST + text)


def fleet(folder, rows, files=1, form="parquet"):
    (folder / "records").mkdir()
    for index in range(files):
        write = getattr(records(rows // files, index), f"write_{form}")
        write(folder / "records" / f"{index:04}.{form}")
    projects(folder)


def fleet_csv(folder, rows):
    fleet(folder, rows, form="csv")


def exports(folder, files):
    fleet(folder, 200_000 * (files + 1), files + 1)
    shutil.move(folder / "records" / f"{files:04}.parquet", folder / "extra.parquet")


def groups(folder, count):
    """Each site has about 50 records of each of two types, one of them nonparametric, and a system of both."""
    rng = np.random.default_rng(1)
    rows = records(100 * count, 0, types=2)
    rows.with_columns(site=rng.integers(0, count, rows.height).astype(str)).write_parquet(folder / "records.parquet")
    keys = 'records = "records.parquet"\nby = ["site"]\ntimes = { start = 0, stop = 2000, steps = 21 }\n'
    system = (
        '[systems.line]\nstructure = "series(a, parallel(b, c))"\ncomponents = { T001 = ["a"], T000 = ["b", "c"] }\n'
    )
    (folder / "project.toml").write_text(keys + priors([600, 1400], TYPES[:1]) + system)


def plant(folder, count):
    """One system of so many stages, each with three components of a type of its own."""
    rng, types = random.Random(0), TYPES[:count]
    members = {kind: [f"{kind}_{unit}" for unit in range(3)] for kind in types}
    stages = [f"k_of_n({rng.randint(1, 3)}, {', '.join(units)})" for units in members.values()]
    records(20 * count, 0, types=count).write_parquet(folder / "records.parquet")
    text = 'records = "records.parquet"\n' + TIMES + priors([600, 1400], types)
    text += f"[systems.plant]\nstructure = {json.dumps(expression(rng, stages))}\n"
    text += "".join(f"components.{kind} = {json.dumps(units)}\n" for kind, units in members.items())
    for name, key in (("project", ""), ("credible", "credible = 0.9\n"), ("importance", 'analyses = ["importance"]\n')):
        (folder / f"{name}.toml").write_text(key + text)


def log(folder, events, files=10, orders_an_asset=50, days=3650):
    """A register and work orders in random order. Each asset has ten positions of five types. Some have no order."""
    rng, count = np.random.default_rng(0), events // orders_an_asset
    names = pl.select(pl.format("machine-{}", pl.int_range(count).cast(pl.String).str.zfill(7))).to_series()
    began = pl.Series(rng.integers(15_000, 16_000, count), dtype=pl.Int32).cast(pl.Date)
    pl.DataFrame({"asset": names, "date": began}).write_parquet(folder / "register.parquet")
    (folder / "orders").mkdir()
    rows = (events - count) // files
    for index in range(files):
        position = rng.integers(0, 10, rows)
        orders = {
            "asset": names.gather(rng.integers(count // 100, count, rows)),
            "component_type": pl.Series(TYPES).gather(position // 2),
            "position": pl.Series([f"P{number}" for number in range(10)]).gather(position),
            "status": pl.Series(["failed", "replaced"]).gather(rng.integers(0, 2, rows)),
            "date": pl.Series(rng.integers(16_000, 16_000 + days, rows), dtype=pl.Int32).cast(pl.Date),
        }
        pl.DataFrame(orders).write_parquet(folder / "orders" / f"{index:03}.parquet")
    register = '[[records]]\npath = "register.parquet"\nevents = true\nstatus = "installed"\n'
    sources = register + '[[records]]\npath = "orders"\nevents = true\n'
    (folder / "project.toml").write_text(f"as_of = 2023-12-31\n{TIMES}{sources}")


def expression(rng, names):
    if len(names) == 1:
        return names[0]
    cuts = sorted(rng.sample(range(1, len(names)), min(len(names) - 1, rng.randint(1, 3))))
    parts = [expression(rng, names[start:stop]) for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]
    return rng.choice(["series(", "parallel(", f"k_of_n({len(parts) // 2 + 1}, "]) + ", ".join(parts) + ")"


def block_diagram(rng, names):
    stages, rest = [["s"]], list(names)
    while rest:
        stages.append([rest.pop() for _ in range(min(len(rest), rng.randint(2, 4)))])
    edges = set()
    for one, other in zip(stages, [*stages[1:], ["t"]], strict=True):
        edges |= {(name, rng.choice(other)) for name in one} | {(rng.choice(one), name) for name in other}
    return sorted(edges)


def systems(folder, count, kinds=lambda rng: rng.sample(TYPES, rng.randint(3, 8))):
    """A third are block diagrams. Types are scattered over each layout at random."""
    rng, text = random.Random(0), ""
    for index in range(count):
        names, own, members = [f"c{number}" for number in range(rng.randint(10, 30))], kinds(rng), {}
        for name in names:
            members.setdefault(rng.choice(own), []).append(name)
        form = ("edges", block_diagram(rng, names)) if index % 3 == 0 else ("structure", expression(rng, names))
        text += f"[systems.S{index}]\n{form[0]} = {json.dumps(form[1])}\n"
        text += "".join(f"components.{kind} = {json.dumps(units)}\n" for kind, units in members.items())
    records(4000, 0).write_parquet(folder / "records.parquet")
    keys = 'records = "records.parquet"\nalphas = [0, 0.5, 1]\n'
    (folder / "project.toml").write_text(keys + TIMES + priors([600, 1000, 1400]) + text)


def mixed_systems(folder, count):
    systems(folder, count, lambda rng: TYPES)


def assets(folder, count):
    """Brakes whose every part has an age of its own, and a tenth of whose parts have failed."""
    rng, positions = np.random.default_rng(0), ["M", "H", *(kind + number for kind in "CP" for number in "1234")]
    rows = pl.DataFrame({"asset": np.arange(count).repeat(10), "position": positions * count})
    rows = rows.with_columns(
        component_type=pl.col("position").str.head(1),
        failed=rng.random(10 * count) < 0.1,
        time=rng.uniform(0, 6, 10 * count),
    )
    rows.write_parquet(folder / "records.parquet")
    pl.DataFrame({"asset": range(count), "system": "brake"}).write_csv(folder / "assets.csv")
    keys = 'records = "records.parquet"\nassets = "assets.csv"\nhorizons = { start = 0.5, stop = 5, steps = 10 }\n'
    (folder / "project.toml").write_text(keys + BRAKE.read_text())


if __name__ == "__main__":
    name, folder, *sizes = sys.argv[1:]
    Path(folder).mkdir(parents=True)
    globals()[name](Path(folder), *map(int, sizes))
