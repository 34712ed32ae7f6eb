"""Finding a terminal's or a card's records by their times.

PostgreSQL stores equal keys of an index once, so a slot of time takes a fifth of the room that the exact time would.
`record_by_terminal` has the ten minutes of the signed time, and `record_by_card` the 16 days of the moment. A query
that names the time but not its slot reads all the terminal's or the card's records.
"""

from typing import Literal

from django.db.models import DateTimeField, Func, Q
from django.db.models.functions import Left
from django.db.models.lookups import In

_DIGITS = len("YYYYMMDDhhm")
_CARDS_SLOT = "date_bin('16 days', %(expressions)s, 'epoch')"

CARDS_SLOT = Func("moment", template=_CARDS_SLOT, output_field=DateTimeField())
SLOT = Left("at", _DIGITS)
LATEST_FIRST = SLOT.desc(), "-at"


def signed_at(*times: str) -> Q:
    """The filter for the records that have one of these signed times."""
    return Q(In(SLOT, {at[:_DIGITS] for at in times}), at__in=times)


def compare(column: str, operator: Literal["=", "<=", ">="], time: str) -> str:
    """The SQL condition that compares a record's `at` with a time, which is SQL too."""
    return f"left({column}, {_DIGITS}) {operator} left({time}, {_DIGITS}) AND {column} {operator} {time}"


def since(moment: str) -> str:
    """The SQL condition for a card's records from a moment on, which is SQL too."""
    own, first = (_CARDS_SLOT % {"expressions": each} for each in ("moment", moment))
    return f"{own} >= {first} AND moment >= {moment}"
