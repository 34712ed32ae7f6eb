"""Reading the takings of any days, open or closed, from the totals that `rollup` keeps.

A merchant's day comes to exactly its statement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from django.db.models import Q, Sum

from cardsys.journal.models import Organisation
from cardsys.settlement.models import StoredTakings

Grouping = Literal["day", "merchant", "terminal", "minute"]

_FIGURES = "count", "late_count", "reversal_count", "gross"


@dataclass(frozen=True, slots=True)
class Total:
    """The added-up statement lines of one group that `totals` returns.

    The figures are a statement's: `count` includes the negative lines, and `gross` is fen or a count. Of the other
    fields, only those that it was grouped by are set. `day` is the booking's, `merchant` a code and `terminal` a
    number. `minute` starts the quarter of an hour in which the sales were made, in local time.
    """

    count: int
    late_count: int
    reversal_count: int
    gross: int
    day: date = date.min
    merchant: str = ""
    terminal: str = ""
    minute: int = 0


def totals(
    organisation: Organisation,
    first_day: date,
    last_day: date,
    by: Sequence[Grouping],
    *,
    is_counted: bool = False,
    merchant: str | None = None,
) -> list[Total]:
    """Add up the takings of these days in one query, grouped and sorted by `by`.

    `by` names at least one grouping. A group with no lines is left out.
    """
    rows = StoredTakings.objects.filter(
        Q() if merchant is None else Q(merchant=merchant),
        organisation=organisation,
        day__range=(first_day, last_day),
        is_counted=is_counted,
        count__gt=0,
    )
    sums = (Sum(figure) for figure in _FIGURES)
    groups = rows.values_list(*by).annotate(*sums).order_by(*by)
    return [Total(**dict(zip([*by, *_FIGURES], row, strict=True))) for row in groups]
