"""All that has happened to one holder's money and cards, newest first.

Each source is asked for one page through its index on the holder or the card, and the answers are merged. So a page
costs the same few queries however much the organisation has.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from cardsys.errors import Refusal
from cardsys.holders._line_sources import SOURCES, Asked
from cardsys.holders._lines import Act, Kind, Line, Mark, Source
from cardsys.holders.ownership import tenures_of
from cardsys.registry.models import Holder, Merchant, Terminal

__all__ = ["Act", "BadCursor", "Kind", "Line", "Mark", "Page", "Source", "everything", "page"]


class Page(NamedTuple):
    lines: list[Line]
    older: str | None  # the cursor of the next page, if there is one


class BadCursor(Refusal):
    """It is none that a page has given."""


def page(holder: Holder, kinds: Collection[Kind] = (), cursor: str | None = None, size: int = 30) -> Page:
    """With no `kinds`, all of them. Lines that arrive meanwhile shift no later page."""
    asked = Asked(holder, tenures_of(holder), frozenset(kinds or Kind), *_position(cursor), size + 1)
    found = [line for source, offered in SOURCES if offered & asked.kinds for line in source(asked)]
    found.sort(key=lambda line: (line.at, line.id), reverse=True)
    lines = _named(holder, found[:size])
    return Page(lines, _cursor(lines[-1]) if len(found) > size else None)


def everything(holder: Holder, kinds: Collection[Kind] = ()) -> Iterator[Line]:
    cursor = None
    while True:
        lines, cursor = page(holder, kinds, cursor, size=2000)
        yield from lines
        if cursor is None:
            return


_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def _cursor(line: Line) -> str:
    return f"{(line.at - _EPOCH) // _TICK}_{line.id}"


def _position(cursor: str | None) -> tuple[datetime, int]:
    if not cursor:
        return datetime(9999, 1, 1, tzinfo=UTC), 0
    try:
        ticks, line_id = map(int, cursor.split("_"))
        line_id.to_bytes(8, signed=True)
        return _EPOCH + ticks * _TICK, line_id
    except (ValueError, OverflowError):
        raise BadCursor(str(_("That is no page of this timeline. Start again from the first page."))) from None


def _named(holder: Holder, lines: list[Line]) -> list[Line]:
    ours = Q(organisation=holder.organisation_id)
    merchants = Merchant.objects.filter(ours, code__in={line.merchant for line in lines})
    terminals = Terminal.objects.filter(ours, number__in={line.terminal for line in lines})
    by_code, by_number = dict(merchants.values_list("code", "name")), dict(terminals.values_list("number", "name"))
    return [
        replace(line, merchant_name=by_code.get(line.merchant, ""), terminal_name=by_number.get(line.terminal, ""))
        for line in lines
    ]
