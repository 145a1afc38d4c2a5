"""Simulated fault trees, from the Open-PSA file to the top event's probability, by us and by SCRAM.

We are timed inside this process, once imports are done. SCRAM is timed as a command, with its start.
"""

import math
import random
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import relcore as rc
from benchmarks import shared

# SCRAM prints six digits.
AGREEMENT = 1e-5


def plant(seed, trains):
    """Gates by name, as how many inputs must fail and the inputs. Trains share supports, which share lesser ones."""
    rng, gates = random.Random(seed), {}

    def gate(failures, inputs):
        gates[name := f"g{len(gates)}"] = (failures, inputs)
        return name

    def part():
        return gate(1, [f"e{len(gates)}_{mode}" for mode in range(rng.randint(2, 4))])

    supports = [part() for _ in range(4)]
    for _ in range(trains // 3):
        supports.append(gate(1, [part(), gate(2, rng.sample(supports, 2))]))
    lines = [gate(1, [part(), gate(2, [part(), part()]), *rng.sample(supports, 2)]) for _ in range(trains)]
    functions = [gate(rng.choice([2, 3]), rng.sample(lines, 3)) for _ in range(trains // 2)]
    gate(1, [gate(2, rng.sample(functions, 2)) for _ in range(trains // 2)])
    return gates


def written(gates, seed):
    rng, lines = random.Random(seed), ['<opsa-mef><define-fault-tree name="simulated">']
    reached, events = {next(reversed(gates))}, []
    for name, (failures, inputs) in reversed(gates.items()):
        if name in reached:
            reached.update(inputs)
            events += [each for each in inputs if each not in gates]
            tag = "or" if failures == 1 else "and" if failures == len(inputs) else f'atleast min="{failures}"'
            parts = "".join(f'<{"gate" if each in gates else "basic-event"} name="{each}"/>' for each in inputs)
            lines.append(f'<define-gate name="{name}"><{tag}>{parts}</{tag.split()[0]}></define-gate>')
    for name in events:
        chance = f'<float value="{rng.uniform(0.001, 0.01):.4f}"/>'
        lines.append(f'<define-basic-event name="{name}">{chance}</define-basic-event>')
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


def ours(path):
    return rc.bands(systems={"tree": rc.System(fault_tree=path.read_text())}, times=[1])["unreliability_upper"][0]


def scram(path):
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", path]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    return float(report.find("results/sum-of-products").get("probability"))


def compare():
    """Seconds over all the trees, each at its best of three."""
    seconds = {"ours": 0, "scram": 0}
    with tempfile.TemporaryDirectory() as folder:
        for seed, trains in enumerate(range(12, 60, 4)):
            path = Path(folder) / f"{seed}.xml"
            path.write_text(written(plant(seed, trains), seed))
            chances = []
            for side in (ours, scram):
                best, chance = shared.timed(partial(side, path))
                seconds[side.__name__] += best
                chances.append(chance)
            if not math.isclose(*chances, rel_tol=AGREEMENT):
                sys.exit(f"tree {seed}: we find {chances[0]} and SCRAM {chances[1]}")
    return seconds


if __name__ == "__main__":
    shared.serve(globals())
