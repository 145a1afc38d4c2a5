"""Run the benchmarks and print a Markdown table. Each measurement is a process of its own."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

PYTHON, RELBANDS = sys.executable, str(Path(sys.executable).with_name("relbands"))
BARE = """import os, sys, polars as pl
scan = pl.scan_csv if os.listdir(sys.argv[1])[0].endswith(".csv") else pl.scan_parquet
scan(sys.argv[1]).group_by("component_type").agg(
    (pl.col("status") == "failed").sum(), pl.col("time", "time_min", "time_max").sum()
).collect()"""


def measure(*command):
    """Seconds, the peak memory of the largest process in MB, and standard output."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            sys.exit(f"failed: {command}")
        output.seek(0)
        return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.read()


class Bench:
    def __init__(self, scratch, peers):
        self.scratch, self.peers = scratch, peers

    def folder(self, name, *sizes):
        if not (folder := self.scratch / "-".join(map(str, (name, *sizes)))).exists():
            measure(PYTHON, "-m", "benchmarks.workloads", name, folder, *sizes)
            os.sync()
        return folder

    def run(self, project):
        """From scratch: nothing is cached."""
        shutil.rmtree(self.scratch / "out", ignore_errors=True)
        return measure(RELBANDS, "run", project, "--out", self.scratch / "out")[:2]

    @staticmethod
    def in_turn(ours, peer, repeats):
        """The best of each, measured alternately."""
        pairs = [(ours(), peer()) for _ in range(repeats)]
        return min(pair[0] for pair in pairs), min(pair[1] for pair in pairs)

    def both(self, *job):
        sides = [
            measure(python, "-m", f"benchmarks.{side}", *job)
            for python, side in ((PYTHON, "ours"), (self.peers, "peers"))
        ]
        ours, peer = (json.loads(text.splitlines()[-1]) | {"memory": memory} for _, memory, text in sides)
        if "check" in peer and abs(ours["check"] - peer["check"]) > (1e-9 if job[0] == "network" else 1e-4):
            sys.exit(f"{job}: we find {ours['check']} and the peer {peer['check']}")
        return ours, peer

    def beside_scan(self, work, folder, project="project", repeats=3, **targets):
        scan = partial(measure, PYTHON, "-c", BARE, folder / "records")
        pair = self.in_turn(lambda: self.run(folder / f"{project}.toml"), lambda: scan()[:2], repeats)
        row(work, *pair, "bare polars", **targets)

    def beside_imports(self, work, project, most):
        imports = partial(measure, PYTHON, "-c", "import polars, scipy.special")
        pair = self.in_turn(lambda: self.run(project), lambda: imports()[:2], 5)
        row(work, *pair, "importing polars and scipy.special", most=most)

    def shapes(self):
        folder = self.folder("fleet", 1_000_000)
        fits = partial(measure, self.peers, "-m", "benchmarks.peers", "fleet", folder / "records.npz")
        measure(PYTHON, "-m", "benchmarks.ours", "as_arrays", folder)
        for project, work in (
            ("no-shape", "1M records of 200 Weibull types, shape left out"),
            ("parametric", "the same, `parametric`"),
        ):
            pair = self.in_turn(partial(self.run, folder / f"{project}.toml"), lambda: fits()[:2], 2)
            row(work, *pair, "SurPyval, 200 fits with bounds", most=0.4)

    def parquet(self):
        folder = self.folder("fleet", 20_000_000, 4)
        self.beside_scan("20M records of known shape, in 4 files", folder, most=2.5, memory=1000)
        self.beside_scan("the same, in 100 files", self.folder("fleet", 20_000_000, 100), most=2.5, memory=1000)
        self.beside_scan("20M records, shape left out", folder, "no-shape", most=6, memory=1000)
        self.beside_scan("20M records, `parametric`", folder, "parametric", most=6, memory=1000)
        self.beside_scan("20M records, nonparametric", folder, "nonparametric", most=6, memory=2000)

    def files(self):
        self.beside_scan("1M records in 2,000 files", self.folder("fleet", 1_000_000, 2000), most=5)
        self.beside_scan("10M rows of CSV", self.folder("fleet_csv", 10_000_000), most=3)

    def forecast(self):
        folder = self.folder("fleet", 20_000_000, 4)
        for name, work in (("project.toml", "Weibull"), ("nonparametric.toml", "nonparametric")):
            pair = self.in_turn(partial(self.run, folder / f"forecast-{name}"), partial(self.run, folder / name), 2)
            row(f"20M records with a forecast at 12 horizons, {work}", *pair, "ours without it", most=2)

    def huge(self):
        small, large = self.folder("fleet", 20_000_000, 4), self.folder("fleet", 200_000_000, 40)
        for name, work in (
            ("project.toml", "200M records of known shape"),
            ("no-shape.toml", "the same, shape left out"),
        ):
            ours, tenth = self.run(large / name), self.run(small / name)
            row(work, ours, tenth, "ours on 20M", most=11, memory=round(1.25 * tenth[1]))

    def groups(self):
        row("10,000 `by` groups", self.run(self.folder("groups", 10_000)), None, "", seconds=10, memory=1300)

    def plant(self):
        folder = self.folder("plant", 100)
        plain = self.run(folder)
        for name in ("credible", "importance"):
            row(
                f"a system of 100 types, with `{name}`",
                self.run(folder / f"{name}.toml"),
                plain,
                "ours without it",
                seconds=10,
            )

    def incremental(self):
        _, memory, text = measure(PYTHON, "-m", "benchmarks.ours", "incremental", self.folder("exports", 100))
        found = json.loads(text)
        row(
            "one file more after 100 of 200,000 rows",
            (found["seconds"], None),
            (found["full"], memory),
            "our full run",
            most=0.25,
        )

    def log(self):
        large, tenth = (self.run(self.folder("log", events)) for events in (10_000_000, 1_000_000))
        row("10M events of a log, nonparametric", large, tenth, "ours on 1M", seconds=60, memory=2000)

    def in_memory(self):
        for job, work, name, most in (
            ("weibull", "1M records to a Weibull posterior and curve", "SurPyval fit", 1),
            ("nonparametric", "1M records to a nonparametric band", "SurPyval Kaplan-Meier", 1),
            ("brake", "the brake's band, 301 times", "RePyability, 10,000 draws", 0.01),
        ):
            row(work, *((side["seconds"], side["memory"]) for side in self.both(job)), name, most=most)

    def networks(self):
        for job, work in (
            ("grid10", "10×10 grid, 180 links"),
            ("grid8", "8×8 grid, two link types"),
            ("backbone", "50 nodes and 88 links, all failing"),
            ("metro", "306 nodes and 350 links, all failing"),
        ):
            ours, peer = self.both("network", job)
            targets = {"most": 1, "memory": 2000} if job == "grid10" else {}
            row(
                f"{work}: layout to curve",
                *((side.get("seconds"), side["memory"]) for side in (ours, peer)),
                "RePyability",
                **targets,
            )
            again = ((side.get("again"), None) for side in (ours, peer))
            row("the same, another curve", *again, "RePyability", most=0.01 if targets else None)

    def trees(self):
        work = "12 simulated fault trees, file to probability"
        if not shutil.which("scram"):
            print(f"| {work} | skipped: the `scram` command is not installed | | | |")
            return
        found = json.loads(measure(PYTHON, "-m", "benchmarks.trees", "compare")[2])
        row(work, (found["ours"], None), (found["scram"], None), "SCRAM", most=1)

    def systems(self):
        for name, work in (("systems", "3 to 8 types each"), ("mixed_systems", "any of the 200 types")):
            ours, half = (self.run(self.folder(name, count)) for count in (1000, 500))
            row(f"1,000 systems, {work}", ours, half, "ours on 500", most=2.2, seconds=60)

    def assets(self):
        small, large = (self.run(self.folder("assets", count)) for count in (10_000, 100_000))
        row("10,000 running brakes, 10 horizons", small, None, "", seconds=60, memory=2000)
        row("100,000 running brakes", large, small, "ours on 10,000", most=11)

    def start_up(self):
        self.beside_imports("`relbands run data/brake`", "data/brake", most=3)
        self.beside_imports("`relbands run data/fleet`, with its report", "data/fleet", most=6)


def row(work, ours, peer, name, *, most=None, seconds=None, memory=None):
    def told(side):
        return "refuses" if side[0] is None else f"{side[0]:.3g} s" + (f", {side[1]:,.0f} MB" if side[1] else "")

    ratio = peer and peer[0] and ours[0] / peer[0]
    limits = [(f"ratio ≤ {most}", ratio, most), (f"{seconds} s", ours[0], seconds), (f"{memory} MB", ours[1], memory)]
    targets = [text + " (missed)" * (value > limit) for text, value, limit in limits if limit]
    beside = f"{name}: {told(peer)}" if peer else ""
    print(
        f"| {work} | {told(ours)} | {beside} | {f'{ratio:.2g}' if ratio else ''} | {', '.join(targets)} |", flush=True
    )


def main():
    names = [
        "shapes",
        "parquet",
        "files",
        "forecast",
        "huge",
        "incremental",
        "log",
        "in_memory",
        "networks",
        "trees",
        "groups",
        "plant",
        "systems",
        "assets",
        "start_up",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, help="the Python of an environment with SurPyval and RePyability")
    parser.add_argument("only", nargs="*", help=f"some of: {' '.join(names)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(names):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    # An installed product has its bytecode compiled, as its peers do.
    measure(PYTHON, "-m", "compileall", "-q", "relcore", "pipelines")
    print("| work | ours | beside | ratio | target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="relbands-bench-") as scratch:
        for name in arguments.only or names:
            getattr(Bench(Path(scratch), arguments.peers), name)()


main()
