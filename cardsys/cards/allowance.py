"""Limits, running totals and the last subsidy, which a card carries so that tills can judge offline.

They are the fields of MIFARE sectors 5, 6 and 8. The CPU cards define none, and keep them in the layouts here.
"""

from datetime import date, datetime, timedelta
from typing import Self

import msgspec

from cardsys.cards.errors import WrongCard
from cardsys.cards.layout import FLAG, Layout, Number, Raw, ShortDay, ShortMoment
from cardsys.language import gettext as _

# The most that three bytes hold. As a limit, it is none.
MOST_FEN = 0xFFFFFF
_MOST_COUNT = 0xFFFF
# How far the last till's clock may be ahead of this one's. Beyond that it was wrong, and its period is dropped.
_CLOCK_DRIFT = timedelta(minutes=10)

AMOUNT = Number(3, "little")
COUNT = Number(2, "little")


class Limits(msgspec.Struct, frozen=True):
    category: int = 1
    pin_above_fen: int = MOST_FEN
    pin_above_daily_fen: int = MOST_FEN
    period_limit_fen: int = MOST_FEN


class Totals(msgspec.Struct, frozen=True):
    """What was spent on the day, and in the meal period, of the last purchase."""

    day_fen: int = 0
    day: date | None = None
    day_count: int = 0
    period_at: datetime | None = None
    period_count: int = 0
    period_fen: int = 0

    def after(self, amount_fen: int, at: datetime, period_start: datetime) -> Self:
        same_day = self.day == at.date()
        same_period = self.period_at is not None and period_start <= self.period_at <= at + _CLOCK_DRIFT
        return type(self)(
            min(self.day_fen * same_day + amount_fen, MOST_FEN),
            at.date(),
            min(self.day_count * same_day + 1, _MOST_COUNT),
            at.replace(second=0, microsecond=0),
            min(self.period_count * same_period + 1, _MOST_COUNT),
            min(self.period_fen * same_period + amount_fen, MOST_FEN),
        )


class Subsidy(msgspec.Struct, frozen=True):
    """The last batch that the card collected, and the SAM that gave it."""

    batch: int = 0
    collected_on: date | None = None
    sam: bytes = bytes(6)
    amount_fen: int = 0
    is_deduction: bool = False


class Running(msgspec.Struct, frozen=True):
    """The part of a card's allowance that tills change."""

    totals: Totals = Totals()
    subsidy: Subsidy = Subsidy()


def require_collectable(subsidy: Subsidy, running: Running | None) -> None:
    """Only the card can stop a second collection, for tills are offline."""
    if running is None:
        raise WrongCard(_("This card has nowhere to note a subsidy. Replace it with a card issued here."))
    if subsidy.batch <= running.subsidy.batch:
        message = _("The card has collected batch %(last)s, so it cannot collect batch %(batch)s.")
        raise WrongCard(message % {"last": running.subsidy.batch, "batch": subsidy.batch})


LIMITS = Layout(
    Limits,
    ("category", Number(1)),
    ("pin_above_fen", AMOUNT),
    ("pin_above_daily_fen", AMOUNT),
    ("period_limit_fen", AMOUNT),
)
TOTALS = Layout(
    Totals,
    ("day_fen", AMOUNT),
    ("day", ShortDay()),
    ("day_count", COUNT),
    ("period_at", ShortMoment()),
    ("period_count", COUNT),
    ("period_fen", AMOUNT),
)


def subsidy_layout(*, bcd: bool = False) -> Layout[Subsidy]:
    return Layout(
        Subsidy,
        ("batch", COUNT),
        ("collected_on", ShortDay(bcd)),
        ("sam", Raw(6)),
        ("amount_fen", AMOUNT),
        ("is_deduction", FLAG),
    )
