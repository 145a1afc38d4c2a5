import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import polars as pl
from polars.testing import assert_frame_equal

import pipelines.run
from pipelines.scheduling.conductor import LocalConductor
from relcore.tables import TABLES

RELBANDS = [sys.executable, "-m", "pipelines"]
SKID = """
times = [0, 300, 900]
[types.pump]
model = "weibull"
shape = 2
mean_life = [800, 1300]
strength = [1, 6]
[systems.pair]
structure = "parallel(a, b)"
components.pump = ["a", "b"]
"""
ROWS = "component_type,status,time\npump,failed,524.5\npump,running,1010.25\nvalve,failed,450-500\n"


def write(folder, files):
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pl.DataFrame):
            content.write_parquet(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())


def project(folder, keys='records = "records"', files=None, body=SKID):
    write(folder, {"project.toml": f"{keys}\n{body}"} | ({"records/a.csv": ROWS} if files is None else files))
    return folder / "project.toml"


def run(path, out=None):
    """The run's tables, and its manifest as it was published."""
    outcome = pipelines.run.run(path, out, LocalConductor())
    return SimpleNamespace(tables=outcome.tables, manifest=manifest(outcome.place.parent))


def command(*arguments, **options):
    return subprocess.run([*RELBANDS, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def table(out, name):
    return pl.read_parquet(out / "latest" / f"{name}.parquet", glob=False)


def manifest(out):
    return json.loads((out / "latest" / "manifest.json").read_bytes())


def assert_same_results(one, other):
    for name in TABLES:
        assert_frame_equal(table(one, name), table(other, name), rel_tol=1e-12, abs_tol=0)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.05)
    return result


@contextmanager
def started(arguments, log=None, **options):
    output = log.open("w") if log else subprocess.DEVNULL
    process = subprocess.Popen(
        list(map(str, arguments)), stdout=output, stderr=output, stdin=subprocess.DEVNULL, **options
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
            process.wait()
            if log:
                output.close()
