"""Give a table the columns that a run needs. None is ever dropped, so a user's own stay, and so do views."""

import psycopg
from psycopg.sql import SQL, Composable

from pipelines.errors import RunError
from pipelines.outputs.postgres.contents import Shape
from pipelines.outputs.postgres.holdings import Holdings, mark
from pipelines.outputs.postgres.schema import Schema
from pipelines.outputs.postgres.text import identifier


def _defined(shape: Shape, column: str) -> Composable:
    return SQL("{} {}").format(identifier(column), SQL(shape.columns[column]))


def create(schema: Schema, shape: Shape) -> None:
    columns = SQL(", ").join(_defined(shape, column) for column in shape.columns)
    schema.execute("create table {} ({})", schema.table(shape.name), columns)
    mark(schema, shape)


def lacking(shape: Shape, holdings: Holdings) -> list[str]:
    """The columns to add to a table that is there, once its others have been renamed."""
    if not holdings.is_ours(shape.name):
        return []
    present = {shape.renames.get(column, column) for column in holdings.relations[shape.name].columns}
    return [column for column in shape.columns if column not in present]


def widen(schema: Schema, shape: Shape, holdings: Holdings) -> None:
    """Add what a table lacks. That loses nothing and is quick, but keeps readers out until the transaction ends."""
    target, added = schema.table(shape.name), lacking(shape, holdings)

    def alter() -> None:
        for old, new in shape.renames.items():
            schema.execute("alter table {} rename {} to {}", target, identifier(old), identifier(new))
        for column in added:
            schema.execute("alter table {} add column {}", target, _defined(shape, column))
        if shape.by:
            mark(schema, shape)

    if added:
        schema.patiently("add columns to", [shape.name], alter)


def mistyped(shape: Shape, holdings: Holdings) -> list[str]:
    """The columns that were labels and are now results, or the reverse."""
    present = holdings.relations[shape.name].columns if holdings.is_ours(shape.name) else {}
    shared = [column for column in shape.columns if column in shape.shared and column in present]
    return [column for column in shared if (present[column] == "text") != (shape.columns[column] == "text")]


def retype(schema: Schema, shape: Shape, holdings: Holdings) -> None:
    """This empties the columns, so it belongs in the transaction that fills them again."""
    target = schema.table(shape.name)
    for column in mistyped(shape, holdings):
        kind = SQL(shape.columns[column])
        try:
            schema.execute("alter table {} alter {} type {} using null", target, identifier(column), kind)
        except psycopg.errors.FeatureNotSupported:
            raise RunError(
                f"the change of `by` gives the column {column!r} of {target.as_string()} another meaning and type, and "
                "a view uses it. Drop the view, and make it again after the run. Nothing was published."
            ) from None
