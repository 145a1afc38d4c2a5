"""The smallest workbooks of each format, written by hand. A cell is text, a number, None or `NOT_AVAILABLE`."""

import io
import struct
import zipfile

import xlsxwriter

NOT_AVAILABLE = object()


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def cells_of(rows):
    return [
        (row, column, cell) for row, cells in enumerate(rows) for column, cell in enumerate(cells) if cell is not None
    ]


def xlsx(rows, merged=(), options=None, change=None):
    """`merged` has the first row and column, and the last. A pair is a value and its format."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd"} | (options or {})) as book:
        sheet = book.add_worksheet("Data")
        for block in merged:
            sheet.merge_range(*block, "")
        for row, column, cell in cells_of(rows):
            if cell is NOT_AVAILABLE:
                sheet.write_formula(row, column, "=NA()", value="#N/A")
            elif isinstance(cell, tuple):
                sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
            else:
                sheet.write(row, column, cell)
        if change:
            change(sheet)
    return data.getvalue()


def ods(rows, merged=()):
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in merged
    }

    def written(cell, span):
        if cell is None:
            return "<table:table-cell/>"
        if cell is NOT_AVAILABLE:
            kind, cell = '"string" office:string-value="" calcext:value-type="error"', "#N/A"
        elif not isinstance(cell, str):
            kind = f'"float" office:value="{cell}"'
        elif cell.startswith("="):
            return f'<table:table-cell table:formula="of:{cell}"/>'
        else:
            kind = f'"time" office:time-value="{cell}"' if cell.startswith("PT") else '"string"'
        return f"<table:table-cell office:value-type={kind}{span}><text:p>{cell}</text:p></table:table-cell>"

    body = ""
    for row, cells in enumerate(rows):
        inner = "".join(written(cell, spans.get((row, column), "")) for column, cell in enumerate(cells))
        body += f"<table:table-row>{inner}</table:table-row>"
    content = f'<office:document-content><table:table table:name="Data">{body}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def xlsb(rows, merged=()):
    def record(kind, body=b""):
        start = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return start + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for row, column, cell in cells_of(rows):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        place = struct.pack("<II", column, 0)
        if cell is NOT_AVAILABLE:
            sheet += record(11, place + b"\x2a" + bytes(10))
        else:
            sheet += (
                record(6, place + text(cell)) if isinstance(cell, str) else record(5, place + struct.pack("<d", cell))
            )
    sheet += record(146)
    for top, left, bottom, right in merged:
        sheet += record(176, struct.pack("<4I", top, bottom, left, right))
    book = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data")) + record(144) + record(157) + record(132)
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin" Type="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link.replace("worksheets/sheet1", "xl/workbook").format(kinds + "officeDocument"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def xls(rows, merged=()):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(sheet_at):
        sheet = record(0x85, struct.pack("<IHBB", sheet_at, 0, 4, 0) + b"Data")
        return record(0x809, struct.pack("<HH", 0x600, 5) + bytes(12)) + sheet + record(0x0A)

    stream = opening(len(opening(0))) + record(0x809, struct.pack("<HH", 0x600, 16) + bytes(12))
    for row, column, cell in cells_of(rows):
        place = struct.pack("<3H", row, column, 0)
        if cell is NOT_AVAILABLE:
            stream += record(0x205, place + b"\x2a\x01")
        elif isinstance(cell, str):
            stream += record(0x204, place + struct.pack("<HB", len(cell), 1) + cell.encode("utf-16-le"))
        else:
            stream += record(0x203, place + struct.pack("<d", cell))
    for top, left, bottom, right in merged:
        stream += record(0xE5, struct.pack("<5H", 1, top, bottom, left, right))
    return _container((stream + record(0x0A)).ljust(4096, b"\0"))


def _container(stream):
    """Sector 0 is the table of successors, 1 the directory, and 2 to 9 the stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, first, length):
        start = name.encode("utf-16-le").ljust(64, b"\0") + struct.pack(
            "<HBB3I", 2 * len(name) + 2, kind, 1, free, free, child
        )
        return start.ljust(116, b"\0") + struct.pack("<IQ", first, length)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16) + struct.pack("<5H", 0x3E, 3, 0xFFFE, 9, 6) + bytes(10)
    header += struct.pack("<9I", 1, 1, 0, 4096, end, 0, end, 0, 0)
    successors = struct.pack("<10I", 0xFFFFFFFD, end, *range(3, 10), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, len(stream))
    return header.ljust(512, b"\xff") + successors.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream
