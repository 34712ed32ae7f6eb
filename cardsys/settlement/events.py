"""The events that a day close appends, besides the ledger's `DayClosed`."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared
from cardsys.ledger.events import MovesMoney


@declared("settlement.statement_issued", label=_("statement issued"))
class StatementIssued(MovesMoney, frozen=True):
    """A merchant's statement for one day was issued. The event's booking, if any, is the fee.

    Of its `count` lines, `late_count` are sales of an earlier day, and `reversal_count` are negative.
    """

    day: date
    merchant: int
    count: int
    late_count: int
    reversal_count: int
    gross_fen: int
    fee_percent: Decimal
    fee_fen: int
    net_fen: int


@declared("settlement.day_sealed", label=_("day sealed"))
class DaySealed(Event, frozen=True):
    """A closed day got its seal: a vault key's signature on the log up to `position`, the event before this one."""

    day: date
    position: int
    key_version: int
    signature: str
