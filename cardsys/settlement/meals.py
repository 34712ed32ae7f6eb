"""Dividing the day into meals, in the quarters of an hour by which takings are added up."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time
from typing import NamedTuple

from django.utils.translation import gettext as _

from cardsys.cards.spending import MealPeriod, Rulebook
from cardsys.journal.models import Organisation
from cardsys.limits.models import SpendingRule, wall_clock
from cardsys.settlement.rollup import SLOT_MINUTES

_DAY_MINUTES = 24 * 60
_QUARTERS = range(0, _DAY_MINUTES, SLOT_MINUTES)


class Meal(NamedTuple):
    """A named part of the day. `minutes` has the start of each of its quarters, as `takings.Total.minute` gives it."""

    name: str
    minutes: frozenset[int]

    @property
    def hours(self) -> list[str]:
        """Its stretches of the day, each like 11:00-13:30."""
        starts = sorted(each for each in self.minutes if (each - SLOT_MINUTES) % _DAY_MINUTES not in self.minutes)
        return [f"{_clock(start):%H:%M}-{_clock(self._end_after(start)):%H:%M}" for start in starts or [0]]

    def _end_after(self, start: int) -> int:
        later = ((start + offset) % _DAY_MINUTES for offset in _QUARTERS)
        return next((minute for minute in later if minute not in self.minutes), start)


def meals_of(organisation: Organisation, moment: datetime) -> list[Meal]:
    """Return the day's meals, by the meal periods of the spending rules in force at a moment.

    Those of the rule for everyone count, or else those of the first category that has any, or else the usual three.
    """
    rules = SpendingRule.objects.filter(organisation=organisation, holder=None, withdrawn_by=None)
    entries = [rule.entry(organisation) for rule in rules]
    book, at = Rulebook(entries), wall_clock(moment, organisation)
    own = (book.rule_of(category, None, at).meal_periods for category in sorted({each.category for each in entries}))
    usual = (
        MealPeriod(_("breakfast"), time(6), time(10)),
        MealPeriod(_("lunch"), time(10), time(14)),
        MealPeriod(_("dinner"), time(16), time(20)),
    )
    return divide(next(filter(None, own), usual))


def divide(periods: Sequence[MealPeriod]) -> list[Meal]:
    """Turn meal periods into meals, giving each quarter of an hour to the period that has most of it.

    The quarters that no period touches come last, as one meal.
    """
    quarters: dict[MealPeriod | None, set[int]] = {period: set() for period in (*periods, None)}
    for start in _QUARTERS:
        clocks = map(_clock, range(start, start + SLOT_MINUTES))
        shares = Counter(period for clock in clocks for period in periods if period.includes(clock))
        quarters[max(shares, key=shares.__getitem__, default=None)].add(start)
    return [Meal(each.name if each else _("other times"), frozenset(own)) for each, own in quarters.items() if own]


def _clock(minute: int) -> time:
    return time(*divmod(minute, 60))
