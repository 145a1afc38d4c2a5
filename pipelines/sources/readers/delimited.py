"""CSV and other text tables. Every cell stays text, and every row keeps its line number."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipelines.sources.readers.encoding import decode
from pipelines.sources.readers.header import SEARCHED_ROWS, Expected
from relcore.errors import InputError, TooLargeError
from relcore.notices import Kind, warn
from relcore.records import FAULT, ROW, RawTable

# Text that must be decoded or unpacked is held in memory. UTF-8 streams at any size.
MOST_IN_MEMORY = 2**31
MOST_COLUMNS = 20_000

GAP, SPACE = "gap", "space"
_SEPARATORS = (",", ";", "\t", "|", GAP, SPACE)
_QUOTED = r'"(?:[^"]|"")*"'
_WORDS = {GAP: rf"{_QUOTED}|\S+(?: \S+)*", SPACE: rf"{_QUOTED}|\S+"}
_BREAK = "\x1f"


def _plain_utf8(path: Path) -> tuple[bool, bool]:
    """Whether the file can be streamed as it is, and whether it has quotation marks."""
    decoder, quoted = codecs.getincrementaldecoder("utf-8")(), False
    with path.open("rb") as file:
        while block := file.read(2**22) + file.readline(2**22):
            if b"\0" in block or b"\x1a" in block or (b"\r" in block and block.count(b"\r") != block.count(b"\r\n")):
                return False, True
            try:
                decoder.decode(block, final=not file.peek(1))
            except UnicodeDecodeError:
                return False, True
            quoted |= b'"' in block
    return True, quoted


def _source(path: Path, encoding: str | None, words: tuple[str, ...]) -> tuple[Path | bytes, bool, list[str]]:
    streams, quoted = _plain_utf8(path) if encoding in (None, "utf-8", "utf8") else (False, True)
    if streams:
        return path, quoted, []
    with path.open("rb") as file:
        try:
            data = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(MOST_IN_MEMORY + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InputError("this compressed file is truncated or damaged. Copy it again.") from None
    if len(data) > MOST_IN_MEMORY:
        raise TooLargeError("text that is compressed or not UTF-8 may have 2 GB. Save it as UTF-8 or as Parquet.")
    text, notes = decode(data, encoding, words)
    return re.sub("\r+\n|\r", "\n", text).rstrip("\x1a").encode() + b"\n", '"' in text, notes


def _cells(line: str, separator: str) -> list[str]:
    if separator in _WORDS:
        return [cell.strip('"') for cell in re.findall(_WORDS[separator], line)]
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]


@dataclass(frozen=True)
class _Layout:
    line: int
    separator: str
    headers: list[str]
    usual_width: int


def _layout(head: list[tuple[int, str]], expected: Expected) -> _Layout:
    """The line and separator that give the most expected headers, and then the most rows of the header's width."""
    options = []
    for preference, separator in enumerate(_SEPARATORS):
        rows = [_cells(line, separator) for _, line in head]
        scores = [expected.score(row) for row in rows]
        for at in [at for at, score in enumerate(scores) if score == max(scores) and any(rows[at])][:5]:
            header, body = rows[at], [row for row in rows[at + 1 :] if any(row)]
            fits = [
                len(row) == len(header)
                and all(name or not cell for name, cell in zip(header[1:], row[1:], strict=True))
                for row in body
            ]
            share = sum(fits) / len(fits) if fits else 1.0
            # A line that reads as a header by chance has a few words of a title; a real one has separators.
            rank = (
                scores[at],
                len(header) > 1 and separator not in _WORDS and not scores[at],
                round(share, 1),
                -preference,
                -at,
            )
            usual = Counter(map(len, body)).most_common(1)[0][0] if body else 0
            options.append((rank, _Layout(head[at][0], separator, header, usual)))
    if not options:
        raise InputError("the file is empty. Export it again, or take it away.")
    return max(options, key=lambda option: option[0])[1]


def _across_lines(source: Path | bytes, layout: _Layout) -> pl.LazyFrame:
    """Rows by the standard library's parser, for the rare file with line breaks inside quoted cells."""
    text = (source if isinstance(source, bytes) else source.read_bytes()).decode("utf-8-sig")
    lines = io.StringIO(text.replace("\r\n", "\n")).readlines()[layout.line - 1 :]
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True, strict=True)
    numbers, rows, number = [], list[list[str]](), layout.line
    try:
        for row in reader:
            if len(rows) and any(
                cell.count(layout.separator) >= max(2, len(rows[0]) - 1) and "\n" in cell for cell in row
            ):
                raise csv.Error("the cell swallows what look like whole rows")
            numbers.append(number)
            rows.append(row)
            number = layout.line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f'row {number}: a quotation mark is not closed ({error}). Close it, or write it as "".'
        ) from None
    frame = pl.LazyFrame({ROW: numbers, "cells": rows}, schema={ROW: pl.UInt32, "cells": pl.List(pl.String)})
    return frame.filter(pl.col("cells").list.join("").str.strip_chars() != "")


def _split(lines: pl.LazyFrame, source: Path | bytes, layout: _Layout, quoted: bool) -> tuple[pl.LazyFrame, bool]:
    """Rows from the header on as lists of cells, and whether the cells still have their quotation marks."""
    line, separator = pl.col("line"), layout.separator
    if separator in _WORDS:
        return lines.select(ROW, cells=line.str.extract_all(_WORDS[separator])), quoted
    mark = re.escape(separator).replace("\\\t", "\t")

    def all_lines_are(cell: str) -> bool:
        return bool(lines.select(line.str.contains(rf"^(?:{cell}{mark})*{cell}$").all()).collect().item())

    # Most quotation marks protect nothing, and taking them out is quicker than parsing them.
    if not quoted or all_lines_are(rf'(?:"[^"{mark}]*"|[^"{mark}]*)'):
        bare = line.str.replace_all('"', "", literal=True) if quoted else line
        return lines.select(ROW, cells=bare.str.split(separator)), False
    if all_lines_are(cell := rf'(?: *{_QUOTED} *| *[^" {mark}][^{mark}]*| *)'):
        marked = (line + separator).str.replace_all(rf"({cell}){mark}", "${1}" + _BREAK).str.strip_suffix(_BREAK)
        return lines.select(ROW, cells=marked.str.split(_BREAK)), True
    return _across_lines(source, layout), False


def _fault(layout: _Layout, width: int) -> pl.Expr:
    cells, separator = pl.col("cells"), layout.separator
    if separator in _WORDS:
        reason = f"with spaces between cells, every row needs all {width} of them; write NA in the empty ones"
        return pl.when(cells.list.len() != width).then(pl.lit(reason))
    spilt = cells.list.slice(width).list.join("").str.strip_chars() != ""
    if separator == ",":
        # An unquoted decimal comma pushes the last cell out, and that one may well be empty.
        spilt |= cells.list.len() > max(width, layout.usual_width)
    named = [index for index, header in enumerate(layout.headers) if header]
    for index in range(named[0], named[-1]) if separator == "\t" else ():
        if index not in named:
            spilt |= cells.list.get(index, null_on_oob=True).str.strip_chars().fill_null("") != ""
    reason = f"the row has more cells than the header has names; put text or numbers that hold {separator!r} in quotes"
    return pl.when(spilt).then(pl.lit(reason))


def read(
    path: Path, name: str, encoding: str | None, expected: Expected, words: tuple[str, ...], *, comments: bool
) -> RawTable:
    source, quoted, notes = _source(path, encoding, words)
    for note in notes:
        warn(Kind.READING, name, note)
    line = pl.col("line")
    lines = pl.scan_lines(source, glob=False, row_index_name=ROW, row_index_offset=1)
    lines = lines.with_columns(line.str.strip_prefix("\ufeff")).filter(line.str.contains(r'[^\s,;|"]'))
    if comments:
        lines = lines.filter(~line.str.starts_with("#"))
    head = lines.head(SEARCHED_ROWS).collect().rows()
    layout = _layout(head, expected)
    if len(layout.headers) > MOST_COLUMNS:
        raise TooLargeError(f"it has {len(layout.headers):,} columns, and the limit is {MOST_COLUMNS:,}")
    # Exports that were joined end to end repeat their header.
    repeated = (pl.col(ROW) > layout.line) & (line == dict(head)[layout.line])
    rows, still_quoted = _split(lines.filter((pl.col(ROW) >= layout.line) & ~repeated), source, layout, quoted)

    def cell(index: int) -> pl.Expr:
        text = pl.col("cells").list.get(index, null_on_oob=True).str.strip_chars()
        if still_quoted:
            inner = text.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
            text = pl.when(text.str.starts_with('"')).then(inner).otherwise(text)
        return pl.when(text != "").then(text).alias(f"c{index}")

    headers = layout.headers
    if quoted and not still_quoted:
        headers = [header.strip() for header in rows.head(1).collect()["cells"][0]]
    width = len(headers)
    frame = rows.filter(pl.col(ROW) > layout.line).select(
        ROW, _fault(layout, width).alias(FAULT), *map(cell, range(width))
    )
    return RawTable(name, headers, frame, layout.separator if width > 1 or layout.separator == "," else None)
