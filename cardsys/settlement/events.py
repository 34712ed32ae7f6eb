from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared
from cardsys.ledger.events import MovesMoney


@declared("settlement.statement_issued", label=_("statement issued"))
class StatementIssued(MovesMoney, frozen=True):
    """Its booking, if any, is the fee."""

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
    """A vault key's signature on the log up to `position`, the event before this one."""

    day: date
    position: int
    key_version: int
    signature: str
