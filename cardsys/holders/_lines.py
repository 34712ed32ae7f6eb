"""A line of a holder's timeline, and the words for what it can be."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.desk.terms import Change, EntryKind


class Kind(TextChoices):
    """The groups of lines that can be asked for."""

    PURCHASE = "purchase", _("purchases")  # from a card or online, and what merchants gave back
    TOP_UP = "top_up", _("top-ups")  # at the counter or through a platform
    LOAD = "load", _("loads")  # onto a card or off it
    SUBSIDY = "subsidy", _("subsidies")  # as a card collects them, and deductions
    DESK = "desk", _("other desk entries")
    CARD = "card", _("card changes")


class Act(TextChoices):
    """What a line can be, besides an `EntryKind` or a card's `Change`."""

    PURCHASE = "purchase", _("purchase")
    GIVEN_BACK = "given_back", _("merchant's refund")
    ONLINE_PURCHASE = "online_purchase", _("online purchase")
    ONLINE_TOP_UP = "online_top_up", _("online top-up")
    PAYER_REFUND = "payer_refund", _("refund to the payer")
    BANK_REFUND = "bank_refund", _("refund by bank")
    LOAD = "load", _("load")
    TAKE_OFF = "take_off", _("taken off the card")
    OVERDRAFT = "overdraft", _("overdraft limit changed")
    SUBSIDY = "subsidy", _("subsidy")
    DEDUCTION = "deduction", _("deduction")
    RESTITUTION = "restitution", _("lost card's balance made good")
    OPENING = "opening", _("opening balance")
    TAKEN_OVER = "taken_over", _("old system's balances")
    RETURNED = "returned", _("unspent subsidy returned to its fund")
    CARRIED = "carried", _("closed card's balance moved to the account")
    FORFEITED = "forfeited", _("closed card's balance not refunded")


class Mark(TextChoices):
    """Why a line does not count as it reads."""

    REVERSED = "reversed", _("reversed")
    PARTLY_REVERSED = "partly_reversed", _("partly given back")
    REVERSAL = "reversal", _("reversal")
    BORNE = "borne", _("borne by the organisation")
    UNDECIDED = "undecided", _("not yet confirmed")


class Source(StrEnum):
    """The table in which a line's id finds its row. It is the id of an event too."""

    RECORD = "record"
    ONLINE = "online"
    CREDIT = "credit"
    ENTRY = "entry"
    EVENT = "event"


@dataclass(frozen=True)
class Line:
    """`amount_fen` is negative where the holder pays, and a count where `is_counted`.

    `balance_fen` is what the card showed afterwards. `detail` names a subsidy or a platform. `note` is what a cashier
    typed, and is for staff alone. `paid_apart` says how money was paid that left every balance as it was.
    """

    id: int
    at: datetime
    source: Source
    kind: Kind
    what: Act | EntryKind | Change
    amount_fen: int | None = None
    is_counted: bool = False
    balance_fen: int | None = None
    card: str = ""
    merchant: str = ""
    merchant_name: str = ""
    terminal: str = ""
    terminal_name: str = ""
    detail: str = ""
    note: str = ""
    mark: Mark | None = None
    paid_apart: str = ""

    @property
    def title(self) -> str:
        return str(self.what.label)

    @property
    def place(self) -> str:
        """The best name for where it happened, or for where the money came from."""
        return self.detail or self.merchant_name or self.terminal_name
