"""A run: open the project, let relcore's stages draw on its files, and publish what they find."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.account import account_of
from pipelines.errors import extra
from pipelines.ingest.inputs import Inputs, read_inputs
from pipelines.ingest.supply import ProjectSupply
from pipelines.outputs import alerts, attempts, chart_library, sketches, store
from pipelines.outputs.cache import Cache
from pipelines.outputs.lock import locked
from pipelines.outputs.losses import check_losses
from pipelines.outputs.manifest import Account, Outcome, Owner
from pipelines.outputs.owner import claim, last_own_manifest, own_runs
from pipelines.outputs.tables import ALERTS
from pipelines.project import Project, load
from pipelines.scheduling.conductor import LocalConductor
from relcore.notices import Notice, collected
from relcore.stages import Stages
from relcore.structures import Structure

Mirror = Callable[[store.Run], None]
Report = Callable[[store.Run], str]


def check(path: Path, conductor: LocalConductor, out: Path | None = None) -> Outcome:
    """Read and validate everything that a run into `out` would, and write nothing."""
    with collected() as notices:
        project, inputs = conductor.stage("project", lambda: _open(path))
        folder = (out or project.default_out).absolute()
        owner = claim(project, folder, force=True)  # Only a warning, since the run may be given another folder.
        _mirror(project, owner, folder, force=False)
        supply = ProjectSupply(project, inputs, folder, Cache(None), conductor)
        stages = _stages(project, inputs, supply, conductor)
        tables = stages.check(project.keys.analyses)
        account = _judged(project, account_of(project, owner, supply, stages), folder, notices, force=False)
    return Outcome(account, tables)


def run(path: Path, out: Path | None, conductor: LocalConductor, *, force: bool = False) -> Outcome:
    """Compute and publish, whole or not at all. `force` publishes over another project, or after a loss of records."""
    with attempts.noting_failure(path, out), collected() as notices:
        project, inputs = conductor.stage("project", lambda: _open(path))
        folder = (out or project.default_out).absolute()
        with locked(folder):
            owner = claim(project, folder, force=force)
            cache = Cache(folder / "cache")
            with attempts.recorded(folder), _reporting(project, cache) as report:
                mirror = _mirror(project, owner, folder, force=force)
                supply = ProjectSupply(project, inputs, folder, cache, conductor)
                stages = _stages(project, inputs, supply, conductor)
                tables = stages.run(project.keys.analyses) | {ALERTS.name: ALERTS.empty(by=())}
                account = _judged(project, account_of(project, owner, supply, stages), folder, notices, force=force)
                publish = partial(_publish, project, inputs, account, tables, stages.structures, folder, report, mirror)
                tables[ALERTS.name] = conductor.stage("publish", publish)
            if not account.in_doubt:
                _prune(folder, account, project.keys.keep_runs)
                cache.prune()
    return Outcome(account, tables, folder / "latest")


def _open(path: Path) -> tuple[Project, Inputs]:
    project = load(path)
    return project, read_inputs(project)


def _stages(project: Project, inputs: Inputs, supply: ProjectSupply, conductor: LocalConductor) -> Stages:
    has_assets = project.keys.assets is not None
    return Stages(project.settings, inputs.models, supply, has_assets=has_assets, conductor=conductor)


def _mirror(project: Project, owner: Owner, out: Path, *, force: bool) -> Mirror | None:
    """The database is looked at now, so that what it would refuse is found before the long work."""
    if project.keys.postgres is None:
        return None
    extra("psycopg", "postgres")
    from pipelines.outputs.postgres import PostgresMirror

    mirror = PostgresMirror(project.keys.postgres, project, owner, out, force=force)
    mirror.look()
    return mirror.publish


@contextmanager
def _reporting(project: Project, cache: Cache) -> Iterator[Report | None]:
    """What writes the report, if one is wanted."""
    if not project.keys.report:
        yield None
        return
    with chart_library.on_its_way(cache) as library:

        def report(written: store.Run) -> str:
            from pipelines.outputs.report import render

            return render(written, library)

        yield report


def _judged(project: Project, account: Account, out: Path, notices: Iterable[Notice], *, force: bool) -> Account:
    """With its warnings, once it has been compared with the last run and its alerts have been tried."""
    last = last_own_manifest(out, account)
    in_doubt = last is not None and check_losses(last, account, project.keys.max_drop, force=force)
    alerts.check_alerts(project.keys.alerts, account, out)
    kind_of = {notice.message: notice.kind.value for notice in notices}
    return replace(account, in_doubt=in_doubt, warnings=list(kind_of), warning_kinds=list(kind_of.values()))


def _publish(
    project: Project,
    inputs: Inputs,
    account: Account,
    tables: Mapping[str, pl.DataFrame],
    structures: Mapping[str, Structure],
    out: Path,
    report: Report | None,
    mirror: Mirror | None,
) -> pl.DataFrame:
    """Returns the alerts."""
    signatures = {name: structure.signature for name, structure in structures.items() if structure.signature}
    raised = tables[ALERTS.name]
    with store.publishing(out) as draft:
        store.write_file(draft / sketches.FILE, sketches.to_json(inputs.layouts))
        written = store.write(draft, account, tables, signatures)
        if project.keys.alerts:
            raised = alerts.raised(project.keys.alerts, written, own_runs(out, account))
            written = store.with_table(written, ALERTS.name, raised)
        if report:
            store.write_file(draft / "report.html", report(written).encode())
        if mirror:
            mirror(written)
    return raised


def _prune(out: Path, account: Account, keep: int | None) -> None:
    if keep is not None:
        store.discard(out, own_runs(out, account)[:-keep])
