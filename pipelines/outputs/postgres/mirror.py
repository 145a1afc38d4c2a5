"""Publish a run in one transaction. Tables are refilled and never dropped, so views and grants survive."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psycopg

from pipelines.errors import RunError
from pipelines.outputs.manifest import Owner
from pipelines.outputs.owner import own_runs
from pipelines.outputs.postgres import columns
from pipelines.outputs.postgres.contents import LATEST_TABLES, Shape, batches, latest_shapes
from pipelines.outputs.postgres.history import RUNS, History, history_tables
from pipelines.outputs.postgres.holdings import Holdings, provide_marks
from pipelines.outputs.postgres.rights import Claim, Rights, examine
from pipelines.outputs.postgres.schema import Schema, say
from pipelines.outputs.postgres.text import identifier, storable
from pipelines.outputs.store import Run
from pipelines.project import Project
from pipelines.project.keys import Postgres
from pipelines.sources.databases.connecting import CONNECT_SECONDS, connection_cause
from relcore.errors import InputError
from relcore.notices import Kind, warn


class PostgresMirror:
    """Call `look` before the long work, and `publish` after it."""

    def __init__(self, options: Postgres, project: Project, owner: Owner, out: Path, *, force: bool) -> None:
        self._variable = options.url_env
        self._schema_name = storable(options.schema_name)
        self._by = project.settings.by
        self._keep = project.keys.keep_runs
        self._history_tables = history_tables(options.history)
        names = list(project.systems or project.models)
        self._claim = Claim(owner, out, names, [*LATEST_TABLES, *self._history_tables], force)
        self._known_skipped: Sequence[str] = ()

    def look(self) -> None:
        """Refuse now what would be refused in the end, and warn in time for the manifest. Nothing is written."""
        if not os.environ.get(self._variable):
            raise InputError(f"[postgres]: set the environment variable {self._variable} to the database's address")
        for name in (self._schema_name, *self._by):
            identifier(name)
        with self._connected() as schema, schema.reading():
            rights = examine(schema, self._claim)
        if rights.taken_from:
            warn(Kind.PUBLISHING, self._subject, f"--force took it over from another project, {rights.taken_from}.")
        for name in rights.skipped:
            warn(Kind.PUBLISHING, self._subject, _skipping(name))
        self._known_skipped = rights.skipped

    def publish(self, run: Run) -> None:
        keep = None if run.manifest.in_doubt else self._keep
        runs = [*own_runs(self._claim.out, run.manifest), run] if self._history_tables else [run]
        with self._connected() as schema:
            history = History(schema, runs[-keep:] if keep else runs)
            self._widen(schema, history)
            with schema.writing():
                rights = self._secure(schema)
                self._provide_tables(schema, history, rights)
                self._extend_history(history, rights, keep)
                _refill_all(schema, self._latest_shapes(rights), rights.holdings, run)
        for name in rights.skipped:
            if name not in self._known_skipped:
                say(f"Warning: {self._subject}: {_skipping(name)}")

    @property
    def _subject(self) -> str:
        return f"PostgreSQL schema {self._schema_name!r}"

    @contextmanager
    def _connected(self) -> Iterator[Schema]:
        try:
            connection = psycopg.connect(
                os.environ[self._variable],
                connect_timeout=CONNECT_SECONDS,
                client_encoding="utf8",
                autocommit=True,
                prepare_threshold=None,  # Not every pooler passes prepared statements on.
            )
        except psycopg.Error as error:
            cause = connection_cause(error)
            raise RunError(
                f"PostgreSQL cannot be reached at the address in {self._variable}{cause}. Nothing was published."
            ) from None
        try:
            with connection:
                # Whatever the server's default, what was waited for must be seen.
                connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
                yield Schema(connection, self._schema_name)
        except psycopg.Error as error:
            cause = error.diag.message_primary or "the connection was lost"
            raise RunError(f"PostgreSQL refused the tables: {cause}. Nothing was published.") from None

    def _latest_shapes(self, rights: Rights) -> list[Shape]:
        return [shape for shape in latest_shapes(self._by) if shape.name not in rights.skipped]

    def _history_shapes(self, history: History, rights: Rights) -> list[Shape]:
        return [history.shape(name, rights.holdings) for name in self._history_tables if name not in rights.skipped]

    def _shapes(self, history: History, rights: Rights) -> list[Shape]:
        return [*self._latest_shapes(rights), *self._history_shapes(history, rights)]

    def _widen(self, schema: Schema, history: History) -> None:
        """New columns come first, in a transaction for each table, so that none is locked for more than a moment."""
        for _ in self._claim.tables:
            with schema.writing():
                rights = examine(schema, self._claim)
                narrow = [shape for shape in self._shapes(history, rights) if columns.lacking(shape, rights.holdings)]
                if not narrow:
                    return
                columns.widen(schema, narrow[0], rights.holdings)

    def _secure(self, schema: Schema) -> Rights:
        """Keep our tables from being dropped or replaced, which no reader notices, and then see that they are ours."""
        holdings = examine(schema, self._claim).holdings
        for name in filter(holdings.is_ours, self._claim.tables):
            schema.patiently("write to", [name], partial(schema.lock, [name], "row exclusive"))
        return examine(schema, self._claim)

    def _provide_tables(self, schema: Schema, history: History, rights: Rights) -> None:
        provide_marks(schema, rights.holdings)
        for shape in self._shapes(history, rights):
            if not rights.holdings.is_ours(shape.name):
                columns.create(schema, shape)
                if shape.name in self._history_tables:
                    history.index(shape.name)

    def _extend_history(self, history: History, rights: Rights, keep: int | None) -> None:
        if rights.taken_from and rights.holdings.is_ours(RUNS):
            history.inherit()
        shapes = self._history_shapes(history, rights)
        for shape in shapes:
            history.extend(shape)
        if shapes and keep:
            history.prune([shape.name for shape in shapes], keep)


def _skipping(name: str) -> str:
    return (
        f"relbands did not make {name!r}, so that is left alone, and relbands' table of that name is not published "
        "there. To have both, rename yours."
    )


def _refill_all(schema: Schema, shapes: Sequence[Shape], holdings: Holdings, run: Run) -> None:
    """A change of type keeps readers out until the commit, so the tables that need one come last."""

    def refill(shape: Shape) -> None:
        # Unlike TRUNCATE, this lets dashboards go on reading the previous run until the commit.
        schema.execute("delete from only {}", schema.table(shape.name))
        columns.retype(schema, shape, holdings)
        schema.append(shape.name, batches(run, shape.name))

    retyped = {shape.name: shape for shape in shapes if columns.mistyped(shape, holdings)}

    def refill_retyped() -> None:
        schema.lock(list(retyped), "access exclusive")
        for shape in retyped.values():
            refill(shape)

    for shape in shapes:
        if shape.name not in retyped:
            schema.patiently("write to", [shape.name], partial(refill, shape))
    if retyped:
        schema.patiently("change columns of", list(retyped), refill_retyped)
