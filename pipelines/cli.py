"""The `relbands` command. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from pipelines import exit_codes

# Most objects are made by imports and live to the end, so garbage is looked for far less often than Python's 700.
_OBJECTS_BETWEEN_COLLECTIONS = 30_000

app = typer.Typer(
    help="Lower and upper system reliability from vague field records and vague priors.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Project = Annotated[Path, typer.Argument(help="The project file, or a folder with a project.toml.")]
Results = Annotated[Path, typer.Argument(help="The output folder of a project, or one run in it.")]
Out = Annotated[Path | None, typer.Option(help="The output folder. By default results/ beside the project file.")]
Dask = Annotated[
    str | None, typer.Option(metavar="N|ADDRESS", help="Spread the work over N local workers or a Dask cluster.")
]
Force = Annotated[
    bool, typer.Option("--force", help="Publish even if records have gone missing, or another project ran here last.")
]


def _version(asked: bool) -> None:
    if asked:
        from pipelines.version import VERSION

        print(f"relbands {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    more: Annotated[list[str] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    exports: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="FILE …", help="Draft the project for these files or folders of your own."),
    ] = None,
) -> None:
    """Write a commented starter project with sample records, or draft one for your own exports."""
    from pipelines.init import write_draft, write_starter
    from pipelines.outputs.terminal import printable
    from relcore.errors import InputError

    project = shlex.quote(str(folder / "project.toml"))
    if not exports:
        if more:
            raise InputError(f"to draft a project for your own files, put --from before {more[0]}")
        write_starter(folder)
        print(f"Wrote a project with simulated records. Next: relbands run {project}")
        return
    drafted = write_draft(folder, [*exports, *(more or [])])
    lines = [f"Drafted {project}."]
    if drafted.guesses:
        lines += ["Confirm these guesses in it:", *(f"  {line}" for line in drafted.guesses)]
    if drafted.fault:
        lines.append(f"\nIt does not run yet: {drafted.fault}")
    print(printable("\n".join([*lines, f"\nNext: relbands check {project}"])))


@app.command()
def check(project: Project, out: Out = None) -> None:
    """Validate everything and say how it was understood. Publishes nothing."""
    import pipelines.run
    from pipelines.outputs import summary
    from pipelines.scheduling.conductor import LocalConductor

    conductor = LocalConductor()
    with conductor.running():
        outcome = pipelines.run.check(project, conductor, out)
    print(summary.of_check(outcome))


@app.command()
def run(project: Project, out: Out = None, force: Force = False) -> None:
    """Compute and publish, without Prefect."""
    import pipelines.run
    from pipelines.outputs import summary
    from pipelines.scheduling.conductor import LocalConductor

    conductor = LocalConductor()
    with conductor.running():
        outcome = pipelines.run.run(project, out, conductor, force=force)
    print(summary.of_run(outcome))
    if outcome.tables["alerts"].height:
        raise typer.Exit(exit_codes.NEEDS_ATTENTION)


@app.command()
def refresh(project: Project, out: Out = None, dask: Dask = None, force: Force = False) -> None:
    """Compute and publish as a Prefect flow."""
    from pipelines.outputs.attempts import noting_failure
    from pipelines.outputs.manifest import Manifest
    from pipelines.project import preview

    with noting_failure(project, out):
        preview(project)  # A slip in the project file need not wait for a server to start.
        if sys.stderr.isatty():
            print("Starting Prefect …", file=sys.stderr)
        from pipelines import flow
        from pipelines.scheduling import outage

        with outage.reachable(), outage.Watch().outliving_prefect():
            place = flow.refresh(str(project.absolute()), str(out.absolute()) if out else None, dask, force)
    if Manifest.read(Path(place)).tables["alerts"]:
        raise typer.Exit(exit_codes.NEEDS_ATTENTION)


@app.command()
def serve(
    project: Project,
    cron: Annotated[str | None, typer.Option(help='When to refresh, such as "0 6 * * *".')] = None,
    every: Annotated[str | None, typer.Option(help="How often to refresh, such as 15m, 6h or 1d.")] = None,
    timezone: Annotated[str, typer.Option(help="The zone of --cron.")] = "UTC",
    port: Annotated[
        int, typer.Option(help="The port of the Prefect server, if one is started. By default any free one.")
    ] = 0,
    out: Out = None,
    dask: Dask = None,
) -> None:
    """Refresh on a schedule, until stopped."""
    from pipelines.serve import command, timetable

    command.serve(project, out, timetable.schedule(cron, every, timezone), dask=dask, port=port)


@app.command()
def status(
    out: Results,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a monitor.")] = False,
    max_age: Annotated[
        str | None,
        typer.Option(help="Such as 26h. Exit 3 if the run is older or has alerts, or the last attempt failed."),
    ] = None,
) -> None:
    """Show the latest run's age, counts, warnings and alerts, and how the last attempt ended."""
    from pipelines.outputs.status import Status
    from pipelines.spans import span

    found = Status.of(out, None if max_age is None else span(max_age, "--max-age"))
    print(found.to_json() if as_json else found.to_text())
    if max_age is not None and found.needs_attention:
        raise typer.Exit(exit_codes.NEEDS_ATTENTION)


@app.command()
def query(
    out: Results,
    sql: Annotated[str, typer.Argument(help="A SELECT over the tables. TABLE_history holds every run.")],
    to: Annotated[Path | None, typer.Option(help="Write a .csv or .parquet file instead of printing.")] = None,
) -> None:
    """Run SQL over the published tables."""
    from pipelines.outputs.query import answer
    from pipelines.outputs.terminal import printable
    from relcore.notices import collected, messages

    with collected() as notices:
        text = answer(out, sql, to)
    for message in messages(notices):
        print(printable(f"Warning: {message}"), file=sys.stderr)
    print(printable(text))


@app.command()
def report(
    out: Results, to: Annotated[Path | None, typer.Option(help="The page. By default OUT/report.html.")] = None
) -> None:
    """Write one self-contained HTML page."""
    from pipelines.outputs.report import render
    from pipelines.outputs.store import Run

    target = to or out / "report.html"
    target.write_text(render(Run.latest(out)), encoding="utf-8")
    print(f"Report: {target}")


def main() -> None:
    """Exit 2 when the input is at fault, and 1 when anything else is."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The matrices here are small, and idle BLAS threads spin on the cores that polars needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        app(prog_name="relbands")
    except Exception as error:
        from pipelines.errors import RunError
        from pipelines.outputs.terminal import printable
        from relcore.errors import InputError

        if not isinstance(error, InputError | RunError | OSError):
            raise
        print(printable(f"relbands: {error}"), file=sys.stderr)
        sys.exit(exit_codes.BAD_INPUT if isinstance(error, InputError) else exit_codes.OTHER_FAULT)
