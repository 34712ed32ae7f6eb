"""The days that are still open, and the statements that they would have now.

This is for pages, so it reads the totals in `StoredTakings` instead of the bookings.
"""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from cardsys.journal.models import Organisation
from cardsys.ledger.books import first_open_day
from cardsys.registry import lookups
from cardsys.registry.rules import in_force
from cardsys.settlement import takings
from cardsys.settlement.models import StoredTakings
from cardsys.settlement.rules import fee_fen


class Draft(NamedTuple):
    """A merchant's statement for an open day, as it stands now. `merchant` is the code."""

    merchant: str
    lines: int
    gross_fen: int
    fee_fen: int


def unclosed(organisation: Organisation) -> list[date]:
    """Return the days that closing yesterday would seal.

    They are each open day up to then that has takings, and yesterday itself if it is open and the organisation existed.
    """
    first, yesterday = first_open_day(organisation.pk), organisation.today() - timedelta(days=1)
    rows = StoredTakings.objects.filter(
        organisation=organisation, day__range=(first, yesterday), is_counted=False, count__gt=0
    )
    days = set(rows.values_list("day", flat=True).distinct())
    if max(first, organisation.local_day(organisation.added_at)) <= yesterday:
        days.add(yesterday)
    return sorted(days)


def drafts(organisation: Organisation, last_day: date) -> defaultdict[date, list[Draft]]:
    """Return the draft statements of each open day up to `last_day`."""
    rates = lookups.rates(organisation)
    found: defaultdict[date, list[Draft]] = defaultdict(list)
    for total in takings.totals(organisation, first_open_day(organisation.pk), last_day, ["day", "merchant"]):
        percent = in_force(rates[total.merchant], total.day).percent
        found[total.day].append(Draft(total.merchant, total.count, total.gross, fee_fen(total.gross, percent)))
    return found
