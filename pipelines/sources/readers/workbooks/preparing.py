"""Make a workbook ready for calamine, which gives an error value or a formula with no saved value as an empty cell.

In the formats that are zip archives, such cells are rewritten as text. What else calamine leaves out is noted.
"""

import html
import io
import os
import re
import zipfile
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from pipelines.sources.readers.error_cells import UNSAVED
from pipelines.sources.readers.workbooks import binary, limits
from pipelines.sources.readers.workbooks.compound_file import workbook_stream

# In .xlsx, a cell with a formula, and its value if it has one. A cell of type "str" may rightly have an empty value.
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^<>]*)>\s*<(?P=prefix)f\b[^<>]*(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*(?=</(?P=prefix)c>)"
)
# In .ods, the opening tag of an error, and a cell that has a formula and nothing else.
_ODS_ERROR = re.compile(rb'<table:table-cell\b[^<>]*:value-type="error"[^<>]*>')
_ODS_UNSAVED = re.compile(
    rb"(<table:table-cell\b(?![^<>]*value-type=)[^<>]*table:formula=[^<>]*?)(?:/>|></table:table-cell>)"
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")


class Block(NamedTuple):
    """Merged cells, by their first and last row and column."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)


@dataclass
class Unreported:
    """What calamine does not report. The tables are by the name of the sheet."""

    from_1904: bool = False  # Whether serial dates count from 1904, as in old workbooks from a Mac.
    errors: dict[str, dict[tuple[int, int], str]] = field(default_factory=dict)  # By row and column.
    merged: dict[str, list[Block]] = field(default_factory=dict)


def prepared(file: IO[bytes]) -> tuple[io.BytesIO, Unreported]:
    limits.check_size(file.seek(0, os.SEEK_END))
    file.seek(0)
    data = file.read()
    if not data.startswith(b"PK"):
        stream = workbook_stream(data)
        return io.BytesIO(data), Unreported(binary.xls_is_from_1904(stream), binary.xls_errors(stream))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(archive)
        return _rewritten(archive)


def _rewritten(archive: zipfile.ZipFile) -> tuple[io.BytesIO, Unreported]:
    names = dict.fromkeys(archive.namelist())
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    unreported = Unreported(from_1904=bool(re.search(rb"date1904=.(?:1|true)", settings)))
    is_uncalculated = bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", settings))
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as uncompressed:
        for name in names:
            content = archive.read(name)
            if "worksheets/" in name and name.endswith(".xml"):
                limits.check_extent(content)
                content = _xlsx_sheet(content, is_uncalculated=is_uncalculated)
            elif re.search(r"worksheets/[^/]*\.bin$", name):
                content = binary.xlsb_sheet(content)
            elif name == "xl/workbook.bin":
                unreported.from_1904 = binary.xlsb_is_from_1904(content)
                unreported.merged = _xlsb_merged(archive, binary.xlsb_sheet_names(content))
            elif name == "content.xml":
                unreported.merged = _ods_merged(content)
                content = _ods_sheets(content)
            uncompressed.writestr(name, content)
    copy.seek(0)
    return copy, unreported


def _xlsx_sheet(sheet: bytes, *, is_uncalculated: bool) -> bytes:
    """`is_uncalculated` is whether the workbook asks to be calculated when it is opened."""
    sheet = re.sub(rb""" t=["']e["']""", b' t="str"', sheet)  # The type of a cell: from error to text.
    if not re.search(rb"[<:]f[ >]", sheet):
        return sheet
    # Programs that cannot calculate save nothing, or 0, for every formula. If they are given values, "" may be one.
    zero_is_unsaved = is_uncalculated and all(
        cell["value"] in (None, b"", b"0") for cell in _FORMULA_CELL.finditer(sheet)
    )

    def marked(cell: re.Match[bytes]) -> bytes:
        if cell["value"]:
            is_unsaved = zero_is_unsaved
        else:
            is_unsaved = b'"str"' not in cell["attributes"] and (zero_is_unsaved or cell["value"] is None)
        if not is_unsaved:
            return cell[0]
        prefix, attributes = cell["prefix"], re.sub(rb' t="\w+"', b"", cell["attributes"])
        return b'<%sc%s t="str"><%sv>%s</%sv>' % (prefix, attributes, prefix, UNSAVED.encode(), prefix)

    return _FORMULA_CELL.sub(marked, sheet)


def _xlsb_merged(archive: zipfile.ZipFile, sheet_names: dict[str, str]) -> dict[str, list[Block]]:
    merged = {}
    relationships = archive.read("xl/_rels/workbook.bin.rels").decode(errors="replace")
    for tag in re.findall(r"<Relationship\b[^<>]*>", relationships):
        link = dict(re.findall(r'(\w+)="([^"]*)"', tag))
        if link["Id"] in sheet_names:
            part = archive.read("xl/" + link["Target"].removeprefix("/xl/"))
            blocks = [Block(top, left, bottom, right) for top, bottom, left, right in binary.xlsb_merged(part)]
            merged[sheet_names[link["Id"]]] = blocks
    return merged


def _ods_sheets(content: bytes) -> bytes:
    def as_text(tag: re.Match[bytes]) -> bytes:
        """With no value among its attributes, a cell has the text that it shows."""
        bare = re.sub(rb'\s(?:office|calcext):[\w-]*value[\w-]*="[^"]*"', b"", tag[0])
        return bare.replace(b"<table:table-cell", b'<table:table-cell office:value-type="string"')

    unsaved = rb'\1 office:value-type="string" office:string-value="%s"/>' % UNSAVED.encode()
    return _ODS_UNSAVED.sub(unsaved, _ODS_ERROR.sub(as_text, content))


def _ods_merged(content: bytes) -> dict[str, list[Block]]:
    """A cell's place is not written, so rows and cells are counted. One tag may stand for many that are alike."""
    merged: dict[str, list[Block]] = {}
    if b"-spanned=" not in content:
        return merged
    blocks: list[Block] = []
    row = next_row = column = 0
    for tag in _ODS_TAG.finditer(content):
        kind, attributes = tag.groups()
        if kind == b"table":
            name = b"".join(re.findall(rb'table:name="([^"]*)"', attributes)).decode(errors="replace")
            blocks = merged.setdefault(html.unescape(name), [])
            next_row = 0
        elif kind == b"table-row":
            row, column = next_row, 0
            next_row += _number_of(b"rows-repeated", attributes)
        else:
            if b"-spanned=" in attributes:
                height, width = _number_of(b"rows-spanned", attributes), _number_of(b"columns-spanned", attributes)
                blocks.append(Block(row, column, row + height - 1, column + width - 1))
            column += _number_of(b"columns-repeated", attributes)
    return merged


def _number_of(what: bytes, attributes: bytes) -> int:
    found = re.search(what + rb'="(\d{1,9})"', attributes)
    return int(found[1]) if found else 1
