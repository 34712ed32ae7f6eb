"""The office's own layout of a voucher or bank file: guessed from its template, checked, and filled with rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import BinaryIO

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.errors import Refusal
from cardsys.journal.events import Value
from cardsys.sheets import _templates, writer
from cardsys.sheets.grids import column_letters
from cardsys.sheets.spelling import narrow, one_line
from cardsys.treasury.rules import _sources
from cardsys.treasury.terms import FileKind

# Whose money goes where. No constant may stand in for these, or a layout could redirect an approved transfer.
_APPROVED = "account_number", "account_name", "amount", "fen"
_IN_FEN = re.compile(r"[(:]分\)?$")
_OF_THE_PAYER = re.compile(r"\((?:付款[人方]?|付方|本方|转出方?)\)")  # as in 账号(付款方)
_FIGURE = re.compile(r"(?:^|[:：])\s*[\d,.]+$")


class FileType(TextChoices):
    XLSX = "xlsx", "Excel (xlsx)"
    CSV = "csv", "CSV"
    TXT = "txt", _("text (txt)")


class Encoding(TextChoices):
    GBK = "gb18030", "GBK (GB18030)"
    UTF8 = "utf-8", "UTF-8"
    MARKED = "utf-8-sig", "UTF-8 (BOM)"
    UTF16 = "utf-16", "UTF-16 (Unicode)"


class Delimiter(TextChoices):
    COMMA = "comma", _("comma")
    TAB = "tab", _("tab")
    BAR = "bar", _("vertical bar")
    SEMICOLON = "semicolon", _("semicolon")


class DateStyle(TextChoices):
    """In a workbook, the first is a real date, and the others are text."""

    DASHES = "dashes", "2026-03-02"
    SLASHES = "slashes", "2026/03/02"
    DIGITS = "digits", "20260302"


_SIGNS: dict[str, str] = dict(zip(Delimiter.values, _templates.DELIMITERS, strict=True))
_DATE_FORMATS: dict[str, str] = {DateStyle.SLASHES: "%Y/%m/%d", DateStyle.DIGITS: "%Y%m%d"}


class Column(Value, frozen=True):
    """With no `source`, every row has the `text`."""

    header: str
    source: str = ""
    text: str = ""


class Layout(Value, frozen=True):
    """`above` has the rows over the header: a line for each, with tabs between its cells."""

    columns: list[Column]
    file_type: str
    encoding: str
    delimiter: str
    date_style: str
    sheet: str
    above: str
    has_header: bool


def from_template(kind: str, name: str, data: bytes) -> Layout:
    """The rows under the header only show how dates are written, and none of them is kept."""
    known = [header for source in _sources.of(kind).values() for header in source.headers.split()]
    template = _templates.read(data, name, [*known, *_sources.CONSTANTS])
    columns = [_guess(kind, header) for header in template.headers]
    days = " ".join(
        row[at] for row in template.below for at, each in enumerate(columns[: len(row)]) if each.source == "date"
    )
    text_type = FileType.TXT if name.lower().endswith(".txt") else FileType.CSV
    style = DateStyle.SLASHES if "/" in days else DateStyle.DIGITS if re.match(r"\d{8}", days) else DateStyle.DASHES
    return Layout(
        columns,
        file_type=(text_type if template.encoding else FileType.XLSX).value,
        encoding=template.encoding or Encoding.GBK.value,
        delimiter=next(name for name, sign in _SIGNS.items() if sign == (template.delimiter or ",")),
        date_style=style.value,
        sheet=template.sheet,
        above="".join("\t".join(row) + "\n" for row in template.above),
        has_header=True,
    )


def _guess(kind: str, header: str) -> Column:
    if _OF_THE_PAYER.search(narrow(header)):
        return Column(header)
    plain = _templates.plain(header)
    for name, source in _sources.of(kind).items():
        if plain in map(_templates.plain, [name, *source.headers.split()]):
            is_fen = kind != FileKind.VOUCHERS and name == "amount" and _IN_FEN.search(narrow(header))
            return Column(header, "fen" if is_fen else name)
    constants = {_templates.plain(known): text for known, text in _sources.CONSTANTS.items()}
    return Column(header, text=constants.get(plain, ""))


def has_figures_above(layout: Layout) -> bool:
    """Whether a row over the header seems to hold a total or a count, which would be the same in every file."""
    return any(_FIGURE.search(cell) for row in _above(layout) for cell in row)


def check(kind: str, layout: Layout) -> None:
    sources = _sources.of(kind)
    for column in layout.columns:
        where = {"header": column.header, "sources": ", ".join(sources)}
        if column.source and column.source not in sources:
            raise Refusal(_("Column “%(header)s” can hold a constant, or one of these: %(sources)s.") % where)
        if column.source and column.text:
            raise Refusal(_("Column “%(header)s” has both a content and a constant. Clear one of them.") % where)
        if column.text and _guess(kind, column.header).source in _APPROVED:
            raise Refusal(_("Column “%(header)s” cannot be a constant. It must have what was approved.") % where)
    if lacking := _sources.lacking(kind, {column.source for column in layout.columns}):
        names = ", ".join(str(sources[name].label) for name in lacking)
        raise Refusal(_("No column has this: %(contents)s. Choose the column for it.") % {"contents": names})


def parts_in_words(kind: str, layout: Layout) -> dict[str, str]:
    """All that the layout puts into a file, by the name of each part."""
    sources = _sources.of(kind)
    parts: dict[object, object] = {}
    for number, row in enumerate(_above(layout), 1):
        parts[_("fixed row %(number)s, above the header") % {"number": number}] = " | ".join(row) or _("(blank)")
    for at, each in enumerate(layout.columns):
        constant = _("always “%(text)s”") % {"text": each.text} if each.text else _("(blank)")
        content = sources[each.source].label if each.source else constant
        parts[_("column %(letter)s") % {"letter": column_letters(at)}] = f"“{each.header}”: {content}"
    parts |= {
        _("write the header"): _("Yes") if layout.has_header else _("No"),
        _("file type"): FileType(layout.file_type).label,
        _("encoding of CSV or text"): Encoding(layout.encoding).label,
        _("delimiter of CSV or text"): Delimiter(layout.delimiter).label,
        _("name of the Excel sheet"): layout.sheet or _("(blank)"),
        _("how dates are written"): DateStyle(layout.date_style).label,
    }
    return {str(part): one_line(str(text)) for part, text in parts.items()}


def write(out: BinaryIO, kind: str, layout: Layout, rows: Iterable[_sources.Row], today: date) -> None:
    """`rows` are a report's, by its fields' names."""
    top = _above(layout) + [[column.header for column in layout.columns]] * layout.has_header
    cells = _cells(kind, layout, rows, today)
    if layout.file_type == FileType.XLSX:
        _templates.write_xlsx(out, top, cells, layout.sheet or "Sheet1")
    else:
        _templates.write_text(out, top, cells, layout.encoding, _SIGNS[layout.delimiter])


def _above(layout: Layout) -> list[list[str]]:
    return [line.split("\t")[: _templates.MOST_COLUMNS] if line else [] for line in layout.above.splitlines()]


def _cells(kind: str, layout: Layout, rows: Iterable[_sources.Row], today: date) -> Iterator[Sequence[writer.Value]]:
    """The lines of one voucher share a serial number."""
    sources, date_format = _sources.of(kind), _DATE_FORMATS.get(layout.date_style)
    serials: dict[object, int] = {}
    for place, row in enumerate(rows):
        serial = serials.setdefault(row.get("voucher", place), len(serials) + 1)
        whole = {**row, "serial": serial, "date": row["date"] if kind == FileKind.VOUCHERS else today}
        values = (sources[each.source].value(whole) if each.source else each.text for each in layout.columns)
        yield [value.strftime(date_format) if date_format and isinstance(value, date) else value for value in values]
