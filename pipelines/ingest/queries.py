"""Reduce the rows of each query. Nothing short of running it shows whether they have changed, so none is cached.

Queries run in this process, and their addresses never reach a worker or Prefect.
"""

from dataclasses import dataclass

from pipelines.outputs.manifest import InputEntry
from pipelines.project import Project
from pipelines.sources.databases.fetch import Database, database_in, fetched
from pipelines.sources.files import fingerprint
from pipelines.sources.readers import arrow
from pipelines.sources.readers.options import RecordsQuery
from relcore.errors import located
from relcore.notices import Kind, warn
from relcore.records import Plan, ReducedTable, reduce_table, warn_of_no_rows
from relcore.settings import Settings


@dataclass(frozen=True)
class Query:
    """`name` is how messages and the manifest speak of it."""

    name: str
    source: RecordsQuery
    database: Database


def queries_of(project: Project) -> list[Query]:
    """Their addresses are checked, and no database is asked yet."""
    sources = [source for source in project.keys.records if isinstance(source, RecordsQuery)]
    queries: list[Query] = []
    for number, source in enumerate(sources, start=1):
        name = f"query {number} ({source.url_env})"
        if twins := [query.name for query in queries if query.source == source]:
            warn(Kind.REPEAT, name, f"it repeats {twins[0]}, which was read once.")
            continue
        with located(name):
            queries.append(Query(name, source, database_in(source.url_env, project.folder)))
    return queries


def reduce_query(query: Query, settings: Settings, plan: Plan) -> tuple[ReducedTable, InputEntry]:
    """The reduction, and which rows it was made of."""
    with fetched(query.database, query.source.query, query.name) as path:
        entry = InputEntry(query.name, path.stat().st_size, fingerprint(path))
        reduced = reduce_table(arrow.read(path, query.name), query.source, settings, plan)
    if not reduced.interpretation.rows:
        warn_of_no_rows(query.name)
    return reduced, entry
