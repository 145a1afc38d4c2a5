"""Keys are made of reprs, and the reprs that users see are cut short. Those must stay out of the keys."""

import json

import pytest

from pipelines.project import load
from relcore import Signature
from relcore.spec import InnerSpec, Spec
from tests.pipelines.helpers import SKID, assert_same_results, project, run

ROWS = "component_type,status,time\npump,word 20,500\npump,word 1,800\npump,word 0,900\n"


def statuses(*, swapped):
    failed, running = [f"word {n}" for n in range(0, 40, 2)], [f"word {n}" for n in range(1, 40, 2)]
    if swapped:
        failed[10], running[10] = running[10], failed[10]
    values = f"status_values = {{ failed = {json.dumps(failed)}, running = {json.dumps(running)} }}"
    return f'{SKID}[[records]]\npath = "records"\n{values}\n'


def chain(*, swapped):
    names = [f"unit{n}" for n in range(40)]
    gate = f"k_of_n({2 if swapped else 1}, unit20, unit21)"
    structure = f"series({', '.join([*names[:20], gate, *names[22:]])})"
    return (
        statuses(swapped=False) + f'[systems.chain]\nstructure = "{structure}"\ncomponents.pump = {json.dumps(names)}'
    )


@pytest.mark.parametrize("body", [statuses, chain])
def test_a_change_that_no_repr_shows_is_not_taken_from_the_cache(tmp_path, body):
    def looks(path):
        loaded = load(path)
        return repr((loaded.keys.records, loaded.models, loaded.systems))

    path = project(tmp_path, "", {"records/a.csv": ROWS}, body(swapped=False))
    before, looked = run(path, tmp_path / "out"), looks(path)
    project(tmp_path, "", {}, body(swapped=True))
    assert looks(path) == looked
    after = run(path, tmp_path / "out")
    run(path, tmp_path / "fresh")
    assert_same_results(tmp_path / "out", tmp_path / "fresh")
    assert not after.tables["bands"].equals(before.tables["bands"])


def test_a_run_asks_for_no_short_repr(tmp_path, monkeypatch):
    asked = []
    for kind in (Spec, InnerSpec, Signature):
        monkeypatch.setattr(kind, "__repr__", lambda self: asked.append(type(self)) or "")
    many_files = {f"records/{n}.csv": ROWS.replace("500", str(n + 1)) for n in range(40)}
    path = project(tmp_path, "", many_files, chain(swapped=False))
    run(path)
    assert run(path).manifest["reused"] == {"files": 40, "signatures": 2}
    assert not asked
