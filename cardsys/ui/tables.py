"""Drawing a table from headers and rows, or a panel of labelled facts.

This module turns values into text and decides how each cell is aligned. The HTML is in templates/screens/table.html
and facts.html.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from cardsys.ui import fragments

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
    """A highlighted row of a table. `shade` is danger, warning or total, or empty for an ordinary row."""

    shade: str
    cells: Sequence[object]


def table_of(headers: Sequence[object], rows: Iterable[Sequence[object]], blank: str = "") -> SafeString:
    """Draw a table, which scrolls sideways if it is too wide. With no rows, it says that there is no data.

    A column that has a number or a `Figure` is aligned to the right. A row with a single cell spans the table, and a
    `Shaded` row is highlighted. `blank` is shown for None.
    """
    lines = [row if isinstance(row, Shaded) else Shaded("", row) for row in rows] or [Shaded("", [_("No data")])]
    figures = {
        column for line in lines for column, value in enumerate(line.cells) if isinstance(value, int | Decimal | Figure)
    }

    def cells(values: Iterable[object]) -> list[dict[str, str]]:
        texts = (blank if value is None else _text(value) for value in values)
        return [{"look": _look(text, column in figures), "text": text} for column, text in enumerate(texts)]

    return fragments.render(
        "screens/table.html",
        headers=cells(capfirst(str(header)) for header in headers),
        rows=[
            {"look": _SHADES[shade], "cells": cells(values), "spans": len(values) == 1 < len(headers)}
            for shade, values in lines
        ],
        is_dense=len(headers) >= _DENSE_FROM_COLUMNS,
    )


def facts(*pairs: tuple[object, object]) -> SafeString:
    """Draw (label, value) pairs as a panel, with each value under its label. None and empty text are left out."""
    shown = [(capfirst(str(label)), _text(value)) for label, value in pairs if value not in (None, "")]
    return fragments.render("screens/facts.html", facts=shown)


def linked(value: object, url: str) -> SafeString:
    """Draw a link that is formatted and aligned as its value would be. Unlike `pages.link`, it checks no rights."""
    markup = fragments.fill("screens/link.html", url=url, text=_text(value))
    return Figure(markup) if isinstance(value, int | Decimal) else markup


def _look(text: str, is_figure: bool) -> SafeString:
    """A cell's CSS classes. They are marked safe to spare the template from escaping them for every cell."""
    alignment = "tabular-nums text-right" if is_figure else "text-left"
    seen = _TAG.sub("", text).strip() if isinstance(text, SafeString) else text
    return SafeString(f"{alignment} {'min-w-48' if len(seen) > _LONGEST_UNBROKEN else 'whitespace-nowrap'}")


def _text(value: object) -> str:
    match value:
        case Decimal():
            return f"{value:,f}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S}"
        case date():
            return value.isoformat()
    return str(value)
