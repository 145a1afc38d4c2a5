"""SQL over the published tables and their history."""

import glob
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from pipelines.outputs import store
from relcore.errors import InputError
from relcore.tables import TABLES


def _name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _parquet(paths: list[Path], options: str = "") -> str:
    literals = ", ".join("'" + glob.escape(str(path)).replace("'", "''") + "'" for path in paths)
    return f"read_parquet([{literals}], hive_partitioning = false{options})"


def _define(connection: Any, out: Path, sql: str) -> None:
    """Create the views that the query could be using: opening every file of a long history would be slow."""
    latest, text = store.Run.latest(out), sql.lower()
    listing = any(word in text for word in ("show ", "information_schema", "duckdb_"))
    for name in TABLES:
        connection.execute(f"create view {name} as from {_parquet([latest.folder / f'{name}.parquet'])}")
    connection.execute("create schema signatures")
    for name, system in latest.manifest.systems.items():
        if system.signature and (listing or _name(name)[1:-1].lower() in text):
            connection.execute(
                f"create view signatures.{_name(name)} as from {_parquet([latest.folder / system.signature])}"
            )
    if not (listing or "history" in text or "runs" in text):
        return
    runs = [store.Run.at(folder.resolve()) for folder in store.runs(out)] or [latest]
    rows = [
        {"run_id": run.manifest.run_id, "run_at": run.manifest.created_at} | vars(run.manifest.counts) for run in runs
    ]
    frame = pl.DataFrame(rows).with_columns(
        pl.col("run_at").str.to_datetime(time_zone="UTC").dt.replace_time_zone(None)
    )
    connection.register(
        "runs", frame.rename({count: f"rows_{count}" for count in vars(latest.manifest.counts)}).to_arrow()
    )
    for name in (name for name in TABLES if listing or f"{name}_history" in text):
        files = _parquet([run.folder / f"{name}.parquet" for run in runs], ", union_by_name = true, filename = '#file'")
        same_run = """parse_path(t."#file")[-2] = r.run_id""" if len(runs) > 1 else "true"
        connection.execute(
            f'create view {name}_history as select r.run_id, r.run_at, t.* exclude ("#file") '
            f"from {files} t join runs r on {same_run}"
        )


def query(out: Path, sql: str) -> pl.DataFrame:
    """Each table is a view of the latest run, and `TABLE_history` of all runs, which `runs` lists."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        try:
            _define(connection, out, sql)
            statements = connection.extract_statements(sql)
            reads = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
            if not statements or any(statement.type not in reads for statement in statements):
                raise InputError("give a SELECT query. To save its result, add --to FILE.csv or --to FILE.parquet.")
            return pl.DataFrame(connection.sql(sql).to_arrow_table())
        except duckdb.Error as error:
            raise InputError(
                f"the query failed: {error}\nThe tables are {', '.join(TABLES)}, runs and TABLE_history."
            ) from None


def save(table: pl.DataFrame, path: Path) -> None:
    """In CSV, text that a spreadsheet would take for a formula gets an apostrophe in front."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path.name} must end in .csv or .parquet")
    if path.suffix.lower() == ".parquet":
        return table.write_parquet(path)
    if nested := [
        name for name, dtype in table.schema.items() if dtype.is_nested() or dtype in (pl.Duration, pl.Binary)
    ]:
        raise InputError(f"CSV cannot hold the column {nested[0]!r}; cast it to text, or write Parquet")

    def defused(text: pl.Series) -> pl.Series:
        return text.alias("cell").cast(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'$1")

    columns = [defused(column) if column.dtype in (pl.String, pl.Categorical, pl.Enum) else column for column in table]
    pl.DataFrame(
        [column.alias(name) for column, name in zip(columns, defused(pl.Series(table.columns)), strict=True)]
    ).write_csv(path)
