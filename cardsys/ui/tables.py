"""Tables, which may be long and wide: they scroll, and their figures line up."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext as _

_FRAME = (
    '<div class="border border-base-200 overflow-x-auto rounded-default dark:border-base-800{}"><table class="w-full">'
    '<thead class="bg-base-50 font-semibold text-important dark:bg-base-900">{}</thead><tbody>{}</tbody></table></div>'
)
_ROW = '<tr class="border-b border-base-200 dark:border-base-800 {}">{}</tr>'
_SHADES = {
    "": "",
    "danger": "bg-red-100 font-semibold text-red-700 dark:bg-red-500/20 dark:text-red-400",
    "total": "bg-base-50 font-semibold text-important dark:bg-base-900",
    "warning": "bg-orange-100 dark:bg-orange-500/20",
}
_LONGEST_UNBROKEN = 24
_DENSE_FROM_COLUMNS = 9
_TAG = re.compile(r"<[^>]*>")


class Figure(SafeString):
    """Markup that stands for a number, so that its column is aligned to the right."""


class Shaded(NamedTuple):
    """A row that stands out. A single cell spans the table."""

    shade: str
    cells: Sequence[object]


def table_of(headers: Sequence[object], rows: Iterable[Sequence[object]], blank: str = "") -> SafeString:
    """`blank` is shown for None."""
    lines = [row if isinstance(row, Shaded) else Shaded("", row) for row in rows] or [Shaded("", [_("No data")])]
    figures = {
        column for line in lines for column, value in enumerate(line.cells) if isinstance(value, int | Decimal | Figure)
    }

    def drawn(tag: str, shade: str, values: Sequence[object]) -> SafeString:
        texts = [blank if value is None else _text(value) for value in values]
        if len(texts) == 1 < len(headers):
            cells = format_html('<td class="px-3 py-2 text-center" colspan="{}">{}</td>', len(headers), *texts)
        else:
            looks = ((_look(text, column in figures), text) for column, text in enumerate(texts))
            cells = format_html_join("", f'<{tag} class="px-3 py-2 {{}}">{{}}</{tag}>', looks)
        return format_html(_ROW, _SHADES[shade], cells)

    body = format_html_join("", "{}", ([drawn("td", *line)] for line in lines))
    density = " dense" * (len(headers) >= _DENSE_FROM_COLUMNS)
    return format_html(_FRAME, density, drawn("th", "", [capfirst(str(header)) for header in headers]), body)


def facts(*pairs: tuple[object, object]) -> SafeString:
    """What there is to say of one thing, each under its label. A fact with no value is left out."""
    shown = ((capfirst(str(label)), _text(value)) for label, value in pairs if value not in (None, ""))
    fact = '<div class="min-w-0"><dt class="mb-1 text-subtle text-xs">{}</dt><dd class="text-important">{}</dd></div>'
    frame = "border border-base-200 gap-4 grid p-4 rounded-default md:grid-cols-2 lg:grid-cols-4 dark:border-base-800"
    return format_html('<dl class="{}">{}</dl>', frame, format_html_join("", fact, shown))


def linked(value: object, url: str) -> SafeString:
    """A cell that leads somewhere, and is otherwise drawn as its value would be."""
    markup = format_html('<a class="text-link" href="{}">{}</a>', url, _text(value))
    return Figure(markup) if isinstance(value, int | Decimal) else markup


def _look(text: str, is_figure: bool) -> str:
    alignment = "tabular-nums text-right" if is_figure else "text-left"
    seen = _TAG.sub("", text).strip() if isinstance(text, SafeString) else text
    return f"{alignment} {'min-w-48' if len(seen) > _LONGEST_UNBROKEN else 'whitespace-nowrap'}"


def _text(value: object) -> str:
    match value:
        case Decimal():
            return f"{value:,f}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S}"
        case date():
            return value.isoformat()
    return str(value)
