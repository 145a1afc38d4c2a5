"""The result of a query, printed or saved."""

from pathlib import Path

import polars as pl

from pipelines.outputs.query.running import query
from pipelines.outputs.terminal import aligned, cell_text
from relcore.errors import InputError

# More rows than this are for a file, not a terminal.
_MOST_PRINTED = 1000
# How a cell begins that a spreadsheet would take for a formula.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def answer(out: Path, sql: str, to: Path | None) -> str:
    """What the command prints: the result, or that it was saved."""
    if to is None:
        return _printed(query(out, sql))
    table = query(out, sql, for_parquet=to.suffix.lower() == ".parquet")
    save(table, to)
    return f"Wrote {table.height:,} rows to {to}"


def _printed(table: pl.DataFrame) -> str:
    rows = [list(map(cell_text, row)) for row in table.head(_MOST_PRINTED).iter_rows()]
    lines = aligned([table.columns, *rows], to_right=[dtype.is_numeric() for dtype in table.dtypes])
    if table.height > _MOST_PRINTED:
        lines.append(f"  … {table.height:,} rows in all. Write them with --to FILE.csv")
    return "\n".join(lines)


def save(table: pl.DataFrame, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        table.write_parquet(path)
    elif suffix == ".csv":
        _for_spreadsheets(table).write_csv(path)
    else:
        raise InputError(f"{path.name} must end in .csv or .parquet")


def _for_spreadsheets(table: pl.DataFrame) -> pl.DataFrame:
    """Text that would be taken for a formula gets an apostrophe in front, in the headers too."""
    columns = []
    for column, header in zip(table, _defused(pl.Series(table.columns)), strict=True):
        columns.append((_defused(column) if column.dtype == pl.String else column).alias(header))
    return pl.DataFrame(columns)


def _defused(text: pl.Series) -> pl.Series:
    # Renamed, since polars would read a name such as `^a$` as a pattern.
    return text.alias("cell").str.replace(_FORMULA, "'$1")
