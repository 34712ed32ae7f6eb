"""JSON is for programs, and has fen. The other formats are for people, and show yuan."""

import io
from collections.abc import Iterator, Sequence
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO

import msgspec
from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation
from cardsys.money import yuan
from cardsys.reports.report import UNIT, Field, Report, Rows, Unit
from cardsys.sheets import writer

if TYPE_CHECKING:
    from cardsys.treasury.rules._layout import Layout

FORMATS = "table", "json", "csv", "xlsx"


class Totals:
    """A row for each unit, of the rows that have passed through `counting`."""

    def __init__(self, fields: list[Field]) -> None:
        self._fields = fields
        self._rows: dict[str | None, list[Any]] = {}

    def counting(self, rows: Rows) -> Iterator[Sequence[Any]]:
        summed = [column for column, field in enumerate(self._fields) if field.adds_up]
        voiding = [(column, field.voids) for column, field in enumerate(self._fields) if field.voids]
        unit_column = _unit_column(self._fields)
        for row in rows:
            unit = None if unit_column is None else row[unit_column]
            if summed and unit not in self._rows:
                self._rows[unit] = [0 if each.adds_up else unit if each is UNIT else None for each in self._fields]
            is_void = any(row[column] == value for column, value in voiding)
            for column in () if is_void else summed:
                self._rows[unit][column] += row[column]
            yield row

    def __iter__(self) -> Iterator[Sequence[Any]]:
        return iter(self._rows.values())


def write(out: BinaryIO, report: Report, rows: Rows, format_name: str, *, is_file: bool) -> None:
    """A CSV file starts with a byte-order mark, for Excel. A CSV stream has none, for other programs."""
    headers = _headers(report.fields)
    match format_name:
        case "json":
            _write_json(out, report.fields, rows)
        case "csv":
            writer.write_csv(out, headers, _for_people(report, rows), bom=is_file)
        case "xlsx":
            with TemporaryFile() as packed:  # XlsxWriter would hide an error of `out` behind its own.
                tables: list[tuple[str, list[str], Rows]] = [(str(report.title), headers, _for_people(report, rows))]
                if report.about:
                    title, values = report.about
                    tables.append((title, list(values), [list(values.values())]))
                writer.write_workbook(packed, tables)
                packed.seek(0)
                copyfileobj(packed, out)
        case _:
            text = io.StringIO()
            writer.write_table(text, headers, _for_people(report, rows))
            out.write(text.getvalue().encode())


def _write_own(out: BinaryIO, report: Report, rows: Rows, layout: "Layout", organisation: Organisation) -> None:
    """Write the rows in the office's own layout. A workbook is packed aside, as in `write`."""
    from cardsys.treasury.rules import _layout  # It loads the reader of spreadsheets, which no other format needs.

    names = [field.name for field in report.fields]
    named = (dict(zip(names, row, strict=True)) for row in rows)
    with TemporaryFile() as packed:
        _layout.write(packed, report.layout, layout, named, organisation.today())
        packed.seek(0)
        copyfileobj(packed, out)


def csv_file(report: Report, rows: Rows) -> Iterator[bytes]:
    return writer.csv_chunks(_headers(report.fields), _for_people(report, rows), bom=True)


def write_table(out: TextIO, fields: list[Field], rows: Rows) -> None:
    writer.write_table(out, _headers(fields), shown(fields, rows))


def shown(fields: list[Field], rows: Rows) -> Rows:
    for_money = [field.show for field in fields]
    for_counts = [None if show is yuan else show for show in for_money]
    unit_column = _unit_column(fields)
    for row in rows:
        shows = for_counts if unit_column is not None and row[unit_column] == Unit.COUNT else for_money
        yield [show(value) if show and value is not None else value for show, value in zip(shows, row, strict=True)]


def _for_people(report: Report, rows: Rows) -> Rows:
    totals = Totals(report.fields)
    yield from shown(report.fields, totals.counting(rows) if report.files_have_totals else rows)
    yield from ([_("total"), *row[1:]] for row in shown(report.fields, totals))


def _write_json(out: BinaryIO, fields: list[Field], rows: Rows) -> None:
    names = [field.name for field in fields]
    out.write(b"[")
    for number, row in enumerate(rows):
        out.write((b",\n" if number else b"\n") + msgspec.json.encode(dict(zip(names, row, strict=True))))
    out.write(b"\n]\n")


def _headers(fields: list[Field]) -> list[str]:
    return [field.header for field in fields]


def _unit_column(fields: list[Field]) -> int | None:
    return next((column for column, field in enumerate(fields) if field.name == UNIT.name), None)
