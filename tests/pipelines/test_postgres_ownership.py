"""In PostgreSQL, only what this project wrote is touched. All records are simulated."""

import shutil
from pathlib import Path

import pytest

import pipelines.run
from pipelines.outputs import summary
from pipelines.outputs.postgres import PostgresMirror
from pipelines.scheduling.conductor import LocalConductor
from relcore import InputError
from tests.pipelines.helpers import SKID, run
from tests.pipelines.warehouse import SCHEMA, mirrored, relations, rows, values

STORED = Path(__file__).with_name("format-1")


def forced(path):
    return pipelines.run.run(path, None, LocalConductor(), force=True)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("parameters", "table {} as select 'mine' as name"),
        ("manifest", "table {} as select 'mine' as manifest"),
        ("relbands_tables", "table {} as select 'mine' as name"),
        ("observed", "table {} as select 'mine' as name"),
        ("runs", "table {} as select 'mine' as run_id"),
        ("bands", "view {} as select 'mine' as name"),
        ("life", "materialized view {} as select 'mine' as name"),
        ("mission", "sequence {}"),
        ("importance", "type {} as enum ('mine')"),
    ],
)
def test_what_a_user_made_is_refused_before_any_work_even_by_force(database, name, kind, tmp_path):
    database.execute(f"create {kind.format(name)}")
    before = relations(database)
    path = mirrored(tmp_path, "postgres.history = true", {"records/a.csv": "component_type,time\npump,unreadable\n"})
    for attempt in (run, forced, lambda path: pipelines.run.check(path, LocalConductor())):
        with pytest.raises(InputError, match=f"already has '{name}', which relbands did not make"):
            attempt(path)
    assert relations(database) == before
    if "select" in kind:
        assert rows(database, f"table {name}") == [("mine",)]


@pytest.mark.parametrize("name", ["bands", "observed", "manifest"])
def test_so_is_a_copy_in_the_place_of_ours_until_it_is_renamed(database, name, tmp_path):
    run(mirrored(tmp_path))
    database.execute(f"create table kept (like {name} including all); insert into kept table {name}")
    database.execute(f"drop table {name}; alter table kept rename to {name}")
    before = rows(database, f"table {name}")
    with pytest.raises(InputError, match=f"already has '{name}'.*Rename"):
        forced(tmp_path)
    database.execute(f"alter table {name} rename to kept")
    run(tmp_path)
    assert rows(database, "table kept") == before and len(rows(database, f"table {name}")) == len(before)


def test_so_is_a_table_that_is_made_during_the_run(database, tmp_path, monkeypatch):
    look = PostgresMirror.look
    monkeypatch.setattr(
        PostgresMirror, "look", lambda self: look(self) or database.execute("create table life as select 1")
    )
    with pytest.raises(InputError, match="already has 'life'"):
        run(mirrored(tmp_path))
    assert rows(database, "table life") == [(1,)] and not (tmp_path / "results/latest").exists()


def test_what_a_user_added_to_our_tables_survives(database, tmp_path):
    run(mirrored(tmp_path, "postgres.history = true"))
    database.execute("""
        alter table bands add remark text default 'new';
        alter table runs add remark text;
        update runs set remark = 'checked';
        comment on table bands is 'For the planners';
        grant select on bands to public;
        create view dashboard as select remark from bands;
        create table extra () inherits (statistics);
        insert into extra (component_type) values ('mine')""")
    run(
        mirrored(
            tmp_path,
            "postgres.history = true\nby = ['site']",
            {"records/a.csv": "site,component_type,time\na,pump,5\n"},
        )
    )
    assert set(values(database, "table dashboard")) == {"new"}
    assert values(database, "select remark from runs order by run_at") == ["checked", None]
    assert values(database, "select has_table_privilege('public', 'bands', 'select')") == [True]
    assert values(database, "select obj_description('bands'::regclass)") == ["For the planners"]
    assert values(database, "select component_type from extra") == ["mine"]


def test_another_projects_schema_is_refused_unless_by_force(database, tmp_path):
    north = mirrored(tmp_path / "north")
    south = mirrored(tmp_path / "south", body=SKID.replace("pair", "skid"))
    run(north)
    with pytest.raises(InputError, match=r"another project, .*north.project\.toml.*another `schema`"):
        run(south)
    assert set(values(database, "select system from bands")) == {"pair"}
    assert "--force took it over" in summary.of_run(forced(south))
    run(south)
    assert set(values(database, "select system from bands")) == {"skid"}
    with pytest.raises(InputError, match=r"another project, .*south"):
        run(north)


def test_a_later_format_is_not_written_over(database, tmp_path):
    run(mirrored(tmp_path))
    database.execute("update relbands_tables set format_version = format_version + 1")
    with pytest.raises(InputError, match="Upgrade it"):
        forced(tmp_path)


@pytest.fixture
def released(database, tmp_path):
    """A project whose output folder and schema the first release wrote."""
    database.execute((STORED / "schema.sql").read_text())
    folder = shutil.copytree(STORED, tmp_path / "project", symlinks=True)
    (folder / "published").rename(folder / "results")
    with (folder / "project.toml").open("a") as file:
        file.write(f"[postgres]\nschema = '{SCHEMA}'\n")
    return folder


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_schema_of_the_first_release_carries_on(database, released, has_folder):
    if not has_folder:
        shutil.rmtree(released / "results")
    database.execute("alter table bands add remark text; create view dashboard as select * from bands; drop table life")
    for _ in range(2):
        latest = run(released)
        assert values(database, "select run_id from manifest") == [latest.manifest["run_id"]]
        assert not [warning for warning in latest.manifest["warnings"] if "PostgreSQL" in warning]
    for name, table in (("dashboard", "bands"), ("observed", "observed"), ("life", "life")):
        assert len(rows(database, f"table {name}")) == latest.tables[table].height > 0


def test_its_history_begins_with_the_runs_of_that_release(database, released):
    (old,) = values(database, "select run_id from manifest")
    with (released / "project.toml").open("a") as file:
        file.write("history = true\n")
    new = run(released).manifest["run_id"]
    counted = rows(database, "select run_id, count(site) from posteriors_history group by 1 order by 1")
    assert counted == [(old, 6), (new, 6)]


def test_its_user_keeps_the_names_that_came_later(database, released):
    database.execute("create table observed as select 'mine'; create view alerts as select 'mine'")
    for _ in range(2):
        outcome = pipelines.run.run(released, None, LocalConductor())
        (warnings,) = values(database, "select manifest ->> 'warnings' from manifest")
        for name in ("observed", "alerts"):
            assert rows(database, f"table {name}") == [("mine",)]
            assert f"did not make '{name}'" in warnings and f"did not make '{name}'" in summary.of_run(outcome)
    database.execute("alter table observed rename to my_observed")
    assert run(released).tables["observed"].height == len(rows(database, "table observed")) > 0


def test_a_users_table_in_it_is_refused(database, released):
    database.execute("drop table parameters; create table parameters as select 'pump' as component_type")
    with pytest.raises(InputError, match="already has 'parameters'"):
        run(released)


def test_it_is_refused_to_another_project(database, released, tmp_path):
    with pytest.raises(InputError, match=r"another project, project\.toml"):
        run(mirrored(tmp_path / "other", body=SKID.replace("pair", "skid")))
