"""Inputs and timing for the jobs that run inside one process. Both environments import this, so it needs only numpy."""

import itertools
import json
import sys
import time

import numpy as np

CURVE = np.linspace(0.05, 10, 200)
BRAKE_TIMES = np.linspace(0, 15, 301)
BRAKE_EDGES = [("s", "M"), ("s", "H"), ("H", "P3"), ("H", "P4")]
BRAKE_EDGES += [link for n in "1234" for link in (("M", f"C{n}"), (f"C{n}", f"P{n}"), (f"P{n}", "t"))]
# Components, shape, mean life and strength.
BRAKE_TYPES = {
    "M": (["M"], 2.5, (5, 8), (2, 5)),
    "H": (["H"], 1.2, (2, 20), (1, 10)),
    "C": (["C1", "C2", "C3", "C4"], 2, (8, 10), (1, 5)),
    "P": (["P1", "P2", "P3", "P4"], 1.5, (3, 4), (1, 10)),
}
# Weibull scale and shape.
LAWS = {"across": (10, 2), "down": (14, 1.5), "node": (15, 2)}


def censored():
    """A million ages, and whether each ended in failure."""
    rng = np.random.default_rng(0)
    life, stop = 5 * rng.weibull(1.8, 10**6), rng.uniform(0, 10, 10**6)
    return np.minimum(life, stop), life <= stop


def _geographic(junctions, links, stops, seed):
    """Points joined by a shortest tree and then by the shortest other links that cross none, with stops along them."""
    rng = np.random.default_rng(seed)
    points = rng.random((junctions, 2))
    pairs = sorted(itertools.combinations(range(junctions), 2), key=lambda p: np.hypot(*(points[p[0]] - points[p[1]])))

    def side(a, b, c):
        (x, y), (u, v) = points[b] - points[a], points[c] - points[a]
        return np.sign(x * v - y * u)

    chosen, cluster = [], list(range(junctions))
    for a, b in pairs:
        if cluster[a] != cluster[b]:
            cluster = [cluster[a] if own == cluster[b] else own for own in cluster]
            chosen.append((a, b))
    for a, b in pairs:
        if len(chosen) < links and (a, b) not in chosen:
            crosses = any(side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0 for c, d in chosen)
            chosen += [] if crosses else [(a, b)]
    for stop in range(junctions, junctions + stops):
        a, b = chosen.pop(rng.integers(len(chosen)))
        chosen += [(a, stop), (stop, b)]
    west, east = np.argsort(points[:, 0])[[0, -1]]
    return [(str(a), str(b), "across") for a, b in chosen], str(west), str(east), True


def network(name):
    """Links with their types in random order, the terminals, and whether nodes fail."""
    if not name.startswith("grid"):
        return _geographic(50, 88, 0, 1) if name == "backbone" else _geographic(75, 119, 231, 4)
    size, down = (10, "across") if name == "grid10" else (8, "down")
    links = [(f"{i},{j}", f"{i},{j + 1}", "across") for i in range(size) for j in range(size - 1)]
    links += [(f"{j},{i}", f"{j + 1},{i}", down) for i in range(size) for j in range(size - 1)]
    return [links[i] for i in np.random.default_rng(0).permutation(len(links))], "0,0", f"{size - 1},{size - 1}", False


def timed(work, repeats=3):
    """The best time of a few, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def serve(jobs):
    """Run the job that the command line names, and print its figures."""
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
