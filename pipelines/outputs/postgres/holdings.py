"""What a schema holds, and which of it relbands made.

The table `relbands_tables` marks each of ours by its identity, a `regclass`. So a table that is put in the place of one
is not taken for it, the marks hold through a dump and restore of the schema, and comments are left to users.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipelines.outputs.manifest import FORMAT
from pipelines.outputs.postgres.contents import MANIFEST, Shape
from pipelines.outputs.postgres.first_release import FIRST_TABLES
from pipelines.outputs.postgres.schema import Schema
from relcore.errors import InputError

MARKS = "relbands_tables"
_MARK_COLUMNS = frozenset({"name", "relation", "format_version", "by_columns"})


@dataclass(frozen=True)
class Relation:
    """A table, or anything else that keeps a table from taking its name: a view, an index, a sequence or a type."""

    oid: int
    is_table: bool
    columns: Mapping[str, str]


@dataclass(frozen=True)
class Mark:
    oid: int
    by: Sequence[str] = ()


@dataclass(frozen=True)
class Holdings:
    """`marks` are of the tables that relbands made here, whether or not they are still there."""

    relations: Mapping[str, Relation]
    marks: Mapping[str, Mark]

    def is_ours(self, name: str) -> bool:
        if name not in self.relations:
            return False
        if name == MARKS:
            return _is_table_with(self.relations[name], _MARK_COLUMNS)
        return name in self.marks and self.marks[name].oid == self.relations[name].oid

    def is_users(self, name: str) -> bool:
        return name in self.relations and not self.is_ours(name)


def survey(schema: Schema) -> Holdings:
    relations = _relations(schema)
    if _is_table_with(relations.get(MARKS), _MARK_COLUMNS):
        return Holdings(relations, schema.patiently("read", [MARKS], lambda: _marks(schema)))
    return Holdings(relations, _of_first_release(relations))


def _relations(schema: Schema) -> dict[str, Relation]:
    """The types that belong to a table, or are arrays of another, are left out: they are in nobody's way."""
    found = schema.execute(
        """
        select relname, c.oid, relkind = 'r', (
            select json_object_agg(attname, format_type(atttypid, null)) from pg_attribute
            where attrelid = c.oid and attnum > 0 and not attisdropped
        )
        from pg_class c join pg_namespace n on n.oid = relnamespace where nspname = {0}
        union all
        select typname, t.oid, false, null from pg_type t join pg_namespace n on n.oid = typnamespace
        where nspname = {0} and typrelid = 0 and typelem = 0
        """,
        schema.name,
    )
    return {name: Relation(oid, is_table, columns or {}) for name, oid, is_table, columns in found}


def _is_table_with(relation: Relation | None, columns: frozenset[str]) -> bool:
    return relation is not None and relation.is_table and columns.issubset(relation.columns)


def _marks(schema: Schema) -> dict[str, Mark]:
    marks = {}
    found = schema.execute("select name, relation::oid, format_version, by_columns from {}", schema.table(MARKS))
    for name, oid, version, by in found:
        if version > FORMAT:
            raise InputError(
                f"the PostgreSQL schema {schema.name!r} has format version {version}, and this relbands writes "
                f"{FORMAT}. Upgrade it."
            )
        marks[name] = Mark(oid, by)
    return marks


def _of_first_release(relations: Mapping[str, Relation]) -> dict[str, Mark]:
    """The marks that the first release would have left. Without its `manifest`, it was never here."""
    alike = [name for name, columns in FIRST_TABLES.items() if _is_table_with(relations.get(name), columns)]
    if MANIFEST not in alike or relations[MANIFEST].columns["manifest"] != "jsonb":
        return {}
    return {name: Mark(relations[name].oid) for name in alike}


def provide_marks(schema: Schema, holdings: Holdings) -> None:
    """Make the table of marks if it is missing, and mark what the first release made."""
    if MARKS in holdings.relations:
        return
    schema.create()
    schema.execute(
        "create table {} (name text primary key, relation regclass, format_version bigint, by_columns text[])",
        schema.table(MARKS),
    )
    schema.execute("comment on table {} is 'The tables that relbands made. It writes no others.'", schema.table(MARKS))
    for name in holdings.marks:
        mark(schema, Shape(name, {}))


def mark(schema: Schema, shape: Shape) -> None:
    schema.execute("delete from {} where name = {}", schema.table(MARKS), shape.name)
    schema.execute(
        "insert into {} (name, relation, format_version, by_columns) values ({}, {}, {}, {})",
        schema.table(MARKS),
        shape.name,
        schema.table(shape.name).as_string(),
        FORMAT,
        list(shape.by),
    )
