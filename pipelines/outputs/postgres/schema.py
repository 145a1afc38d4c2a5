"""One schema of a database, and how to work in it without holding up its readers."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import LiteralString, TypeVar

import polars as pl
import psycopg
from psycopg.sql import SQL, Composable

from pipelines.errors import RunError
from pipelines.outputs.postgres.text import identifier, storable_cells
from pipelines.outputs.terminal import printable
from relcore.names import listed

Result = TypeVar("Result")

# New readers queue behind whoever waits for an exclusive lock, so each wait is short, and they get through in the
# pause that follows. Autovacuum gives way only to one who has waited for a second.
LOCK_SECONDS = 2.0
PAUSE_SECONDS = 4.0
TRIES = 15


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


class Schema:
    def __init__(self, connection: psycopg.Connection, name: str) -> None:
        self._connection = connection
        self.name = name

    def table(self, name: str) -> Composable:
        return SQL(".").join([identifier(self.name), identifier(name)])

    def execute(self, statement: LiteralString, *parts: object) -> psycopg.Cursor:
        """Each `{}` takes a piece of SQL or a value. Placeholders are not used, as a name may have `%s` in it."""
        return self._connection.execute(SQL(statement).format(*parts))

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._connection.transaction():
            self._limit_waits()
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A transaction. Only one run at a time has one in a schema."""
        key = f"relbands {self.name}"
        with self._connection.transaction():
            if self.execute("select pg_try_advisory_xact_lock(hashtext({}))", key).fetchone() != (True,):
                say(f"Waiting for another run that is writing to the PostgreSQL schema {self.name!r} …")
                self.execute("select pg_advisory_xact_lock(hashtext({}))", key)
            self._limit_waits()
            yield

    def _limit_waits(self) -> None:
        self.execute("set local lock_timeout = {}", round(1000 * LOCK_SECONDS))

    def patiently(self, purpose: str, tables: Sequence[str], step: Callable[[], Result]) -> Result:
        """Take a step of a transaction. If it meets a lock, it lets go of its own, and is tried again after a pause."""
        for attempt in range(TRIES):
            if attempt:
                time.sleep(PAUSE_SECONDS)
            try:
                with self._connection.transaction():
                    return step()
            except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
                if not attempt:
                    say(f"Waiting to {purpose} {self._in_use(tables)} …")
        raise RunError(
            f"after {TRIES} tries, relbands could not {purpose} {self._in_use(tables)}. Let that transaction end, or "
            "end it with pg_terminate_backend(PID), and run again. Nothing was published."
        )

    def _in_use(self, tables: Sequence[str]) -> str:
        holders = self.execute(
            """
            select distinct pid from pg_locks
            join pg_database d on d.oid = database and datname = current_database()
            join pg_class c on c.oid = relation
            join pg_namespace n on n.oid = relnamespace
            where granted and pid <> pg_backend_pid() and nspname = {} and relname = any({}) order by pid
            """,
            self.name,
            list(tables),
        )
        pids = [pid for (pid,) in holders]
        who = f" (PID {listed(pids)})" if pids else ""
        return f"{listed(tables)} in the PostgreSQL schema {self.name!r}, in use by another transaction{who}"

    def create(self) -> None:
        """`if not exists` would ask for the right to create schemas even where there is one."""
        if not self.execute("select 1 from pg_namespace where nspname = {}", self.name).fetchone():
            self.execute("create schema {}", identifier(self.name))

    def lock(self, tables: Sequence[str], mode: LiteralString) -> None:
        if tables:
            targets = SQL(", ").join(SQL("only {}").format(self.table(name)) for name in tables)
            self.execute("lock table {} in {} mode", targets, SQL(mode))

    def append(self, table: str, batches: Iterable[pl.DataFrame]) -> None:
        for rows in batches:
            columns = SQL(", ").join(map(identifier, rows.columns))
            statement = SQL("copy {} ({}) from stdin with (format csv)").format(self.table(table), columns)
            with self._connection.cursor().copy(statement) as copy:
                copy.write(storable_cells(rows).write_csv(include_header=False, quote_style="non_numeric"))
