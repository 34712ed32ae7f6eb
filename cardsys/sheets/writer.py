"""Writes rows as CSV, as xlsx or for a terminal. Text never becomes a formula or a command."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, count, islice
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, BinaryIO, TextIO

from cardsys.sheets.cells import EXCEL_DIGITS, FORMULA_SIGNS, GUARDED
from cardsys.sheets.spelling import BLANKS, one_line

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# Bytes are a picture, which only a workbook can hold.
Value = str | bytes | int | Decimal | date | datetime | None
Rows = Iterable[Sequence[Value]]

EXCEL_ROWS = 1_048_576
_CHUNK_ROWS = 1000
_LONGEST_TITLE = 31
_NOT_IN_TITLE = re.compile(r"[\[\]:*?/\\']")
_WIDEST_COLUMN = 60
_WIDTH_TO_FILL_IN = 22
_NUMBER_FORMATS = {int: "0", Decimal: "0.00", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", str: "@"}


def write_csv(out: BinaryIO, headers: Sequence[str], rows: Rows, *, bom: bool) -> None:
    out.writelines(csv_chunks(headers, rows, bom=bom))


def csv_chunks(headers: Sequence[str], rows: Rows, *, bom: bool) -> Iterator[bytes]:
    """Excel needs the byte-order mark to see that the file is UTF-8. Most programs do better without."""
    if bom:
        yield codecs.BOM_UTF8
    lines: Iterator[Sequence[Value]] = chain([headers], rows)
    while chunk := list(islice(lines, _CHUNK_ROWS)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [_guard(value) if isinstance(value, str) else _show(value) for value in row] for row in chunk
        )
        yield text.getvalue().encode(errors="replace")


def write_xlsx(out: BinaryIO, title: str, headers: Sequence[str], rows: Rows) -> None:
    write_workbook(out, [(title, headers, rows)])


def write_workbook(
    out: BinaryIO, tables: Iterable[tuple[str, Sequence[str], Rows]], *, to_fill_in: bool = False
) -> None:
    """Each table is a title, which no other has, headers and rows.

    The empty cells of a workbook `to_fill_in` are text, so that Excel keeps zeros and long numbers as they are typed.
    """
    from xlsxwriter import Workbook  # It is slow to load, and most commands write no workbook.

    # XlsxWriter would leave its spooled rows behind if `rows` raised.
    with TemporaryDirectory() as spool:
        book = Workbook(out, {"constant_memory": True, "remove_timezone": True, "tmpdir": spool, "use_zip64": True})
        bold = book.add_format({"bold": True})
        formats = {kind: book.add_format({"num_format": shown}) for kind, shown in _NUMBER_FORMATS.items()}
        least, blank = (_WIDTH_TO_FILL_IN, formats[str]) if to_fill_in else (0, None)
        for title, headers, rows in tables:
            for number, page in enumerate(_pages(iter(rows)), start=1):
                sheet = book.add_worksheet(_sheet_title(title, number))
                sheet.freeze_panes(1, 0)
                for column, header in enumerate(headers):
                    _write_text(sheet, 0, column, header, bold)
                _write_page(sheet, page, formats, [max(_width(header), least) for header in headers], blank)
        book.close()


def write_table(out: TextIO, headers: Sequence[str], rows: Rows) -> None:
    lines = [[one_line(header) for header in headers]]
    numeric: set[int] = set()
    for row in rows:
        lines.append([one_line(_show(value)) for value in row])
        numeric.update(column for column, value in enumerate(row) if isinstance(value, int | Decimal))
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (_pad(text, widths[column], right=column in numeric) for column, text in enumerate(line))
        out.write("  ".join(cells).rstrip() + "\n")


def _show(value: Value) -> str:
    """A time is shown on its own clock, as in a workbook, which knows no zones."""
    match value:
        case None:
            return ""
        case Decimal():
            return f"{value:f}"
        case datetime():
            return value.replace(tzinfo=None).isoformat(" ", "seconds")
    return str(value)


def _guard(text: str) -> str:
    """Text that only looks guarded is guarded too, so that reading takes off no more than was added."""
    visible = text.strip().strip(BLANKS)
    is_formula = text.startswith(("\t", "\r")) or visible.startswith(tuple(FORMULA_SIGNS))
    return "'" + text if is_formula or GUARDED.fullmatch(visible) else text


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    line = one_line(text)
    if all(" " <= each <= "~" or "\u4e00" <= each <= "\u9fff" for each in line):  # A Chinese character is two wide.
        return sum(1 if each.isascii() else 2 for each in line)
    import wcwidth  # Its tables are slow to load.

    return wcwidth.wcswidth(line)


def _pad(text: str, width: int, *, right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if right else text + padding


def _pages(rows: Iterator[Sequence[Value]]) -> Iterator[Rows]:
    """As many rows as fit under a header, again and again. Each page must be used up before the next."""
    yield islice(rows, EXCEL_ROWS - 1)
    for first in rows:
        yield chain([first], islice(rows, EXCEL_ROWS - 2))


def _sheet_title(title: str, number: int) -> str:
    suffix = f" ({number})" if number > 1 else ""
    allowed = _NOT_IN_TITLE.sub(" ", one_line(title)).strip() or "Sheet"
    return allowed[: _LONGEST_TITLE - len(suffix)] + suffix


def _write_page(
    sheet: "Worksheet",
    rows: Rows,
    formats: dict[type, "Format"],
    widths: list[int],
    blank: "Format | None",
    first_row: int = 1,
) -> None:
    for row, values in zip(count(first_row), rows):
        for column, value in enumerate(values):
            if value is None:
                continue
            if isinstance(value, bytes):
                sheet.insert_image(row, column, "picture", {"image_data": io.BytesIO(value)})
                continue
            shown = f"{value:.2f}" if isinstance(value, Decimal) else _show(value)
            widths[column] = max(widths[column], _width(shown))
            if isinstance(value, date):
                sheet.write_datetime(row, column, value, formats[datetime if isinstance(value, datetime) else date])
            elif isinstance(value, Decimal):
                sheet.write_number(row, column, value, formats[Decimal])
            elif isinstance(value, int) and abs(value) < 10**EXCEL_DIGITS:
                sheet.write_number(row, column, int(value), formats[int])
            else:
                _write_text(sheet, row, column, shown, formats[str])
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width + 2, _WIDEST_COLUMN), blank)


def _write_text(sheet: "Worksheet", row: int, column: int, text: str, style: "Format") -> None:
    text = text.encode(errors="replace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter 3.2 takes such a string for its own markup, but escapes the pieces of a rich one.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
