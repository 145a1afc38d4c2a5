"""Tell statements that read from those that write.

DuckDB's type of a statement is not enough. A PIVOT is of the type MULTI, whether or not a COPY is around it. EXPLAIN
ANALYZE runs what follows it. And a SELECT may have a COPY in its WITH clause.
"""

import re
from itertools import pairwise

import duckdb

from relcore.errors import InputError

# These two are matched against a statement's tokens, in lower case with a space between them.
_BEGINS_AS_QUERY = re.compile(
    r"(explain (analy[sz]e |\( [^)]*\) )?)?(\( )*"
    r"(select|from|with|values|table|pivot|pivot_wider|unpivot|pivot_longer|describe|desc|show|summarize) "
)
_WRITES_IN_WITH = re.compile(r" (as|materialized) (\( )+(copy|insert|update|delete|merge|truncate) ")
_WRAPPING_TYPES = (duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)


def _tokens(sql: str) -> list[tuple[duckdb.token_type, str]]:
    """Each token with the white space that follows it."""
    encoded = sql.encode()  # DuckDB counts in bytes.
    starts = [*duckdb.tokenize(sql), (len(encoded), duckdb.token_type.comment)]
    return [(kind, encoded[start:end].decode()) for (start, kind), (end, _) in pairwise(starts)]


def _reads(statement: duckdb.Statement) -> bool:
    words = ""
    for kind, text in _tokens(statement.query):
        if kind in (duckdb.token_type.keyword, duckdb.token_type.operator):
            words += f"{text.strip().lower()} "
        elif kind != duckdb.token_type.comment:
            words += "… "
    if _WRITES_IN_WITH.search(words):
        return False
    if statement.type in _WRAPPING_TYPES:
        return bool(_BEGINS_AS_QUERY.match(words))
    return statement.type == duckdb.StatementType.SELECT


def _bare(sql: str) -> str:
    """Without the semicolon and comments at its end, so that it can stand in brackets."""
    tokens = _tokens(sql)
    while tokens[-1][0] == duckdb.token_type.comment or tokens[-1][1].strip() == ";":
        tokens.pop()
    return "".join(text for _, text in tokens)


def reading(connection: duckdb.DuckDBPyConnection, sql: str) -> list[str]:
    """The statements of `sql`, if all of them only read."""
    try:
        sql.encode()
    except UnicodeEncodeError:
        raise InputError("the query is not valid text. Set the terminal, or the file it came from, to UTF-8.") from None
    statements = connection.extract_statements(sql)
    if not statements or not all(map(_reads, statements)):
        raise InputError("give a SELECT query. To save its result, add --to FILE.csv or --to FILE.parquet.")
    return [_bare(statement.query) for statement in statements]
