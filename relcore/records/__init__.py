"""From tables as people keep them to the evidence that the models need: cells → lives → a reduction → evidence.

The names below are those that the pipeline may use.
"""

from relcore.records.cells.batch import describe
from relcore.records.cells.dates import MONTHS
from relcore.records.cells.export_date import last_day
from relcore.records.cells.text import NUMERIC_CELL, as_text
from relcore.records.combine import Records, RowCounts
from relcore.records.ingest import ReducedTable, ReducedTables, reduce_bundle, reduce_table
from relcore.records.intake.arrow import DECODED_ROWS, arrow_table, named_range_index, plain_batches
from relcore.records.intake.margins import LAST_ROWS, set_apart_files_with_margins, without_margins
from relcore.records.intake.typed_cells import is_ordinary, number_text, plain, texts
from relcore.records.lives.headers.guesses import ColumnGuesses, guess_columns
from relcore.records.lives.interpretation import Interpretation
from relcore.records.lives.log.remarks import LogCounts
from relcore.records.parts import Parts, ReadApartError
from relcore.records.pieces import BATCH_ROWS, Piece, Pieces
from relcore.records.plan import Need, Plan
from relcore.records.raw_table import FAULT, ROW, RawTable, raw_column, warn_of_no_rows
from relcore.records.reducing.reduction import Reduction, merge
from relcore.records.side_tables import ASSET_COLUMNS, TEST_COLUMNS, Trials, read_assets, read_tests
from relcore.records.source import DATE_COLUMNS, EVERY_DATE_COLUMN, RECORD_COLUMNS, STATUS_HEADERS, Source, TableOptions

__all__ = [
    "ASSET_COLUMNS",
    "BATCH_ROWS",
    "DATE_COLUMNS",
    "DECODED_ROWS",
    "EVERY_DATE_COLUMN",
    "FAULT",
    "LAST_ROWS",
    "MONTHS",
    "NUMERIC_CELL",
    "RECORD_COLUMNS",
    "ROW",
    "STATUS_HEADERS",
    "TEST_COLUMNS",
    "ColumnGuesses",
    "Interpretation",
    "LogCounts",
    "Need",
    "Parts",
    "Piece",
    "Pieces",
    "Plan",
    "RawTable",
    "ReadApartError",
    "Records",
    "ReducedTable",
    "ReducedTables",
    "Reduction",
    "RowCounts",
    "Source",
    "TableOptions",
    "Trials",
    "arrow_table",
    "as_text",
    "describe",
    "guess_columns",
    "is_ordinary",
    "last_day",
    "merge",
    "named_range_index",
    "number_text",
    "plain",
    "plain_batches",
    "raw_column",
    "read_assets",
    "read_tests",
    "reduce_bundle",
    "reduce_table",
    "set_apart_files_with_margins",
    "texts",
    "warn_of_no_rows",
    "without_margins",
]
