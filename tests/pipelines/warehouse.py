"""A schema to publish to in the scratch database. It is the fixture `database`."""

import os
from contextlib import contextmanager

import psycopg
import pytest

from tests.pipelines.helpers import SKID, project

SCHEMA = f"Fleet 100%s {os.getpid()}"


def connect():
    if not (url := os.environ.get("RELBANDS_TEST_POSTGRES_URL")):
        pytest.skip("there is no PostgreSQL: set RELBANDS_TEST_POSTGRES_URL to a scratch database")
    connection = psycopg.connect(url, autocommit=True)
    connection.execute(f'set search_path to "{SCHEMA}"')
    return connection


@contextmanager
def scratch_schema(monkeypatch):
    with connect() as connection:
        monkeypatch.setenv("RELBANDS_POSTGRES_URL", os.environ["RELBANDS_TEST_POSTGRES_URL"])
        connection.execute(f'create schema "{SCHEMA}"')
        yield connection
        connection.execute(f'drop schema "{SCHEMA}" cascade')


def mirrored(folder, keys="", files=None, body=SKID):
    """A project that publishes to the schema, with its records in `records/`."""
    return project(folder, f"records = 'records'\npostgres.schema = '{SCHEMA}'\n{keys}", files, body)


def rows(database, sql):
    return database.execute(sql).fetchall()


def values(database, sql):
    return [value for (value,) in rows(database, sql)]


def relations(database):
    return set(
        values(
            database, "select relname from pg_class where relnamespace = quote_ident(current_schema())::regnamespace"
        )
    )
