from django.utils.translation import gettext_lazy as _

from cardsys.desk.terms import EntryKind
from cardsys.journal.events import Event, declared
from cardsys.ledger.events import MovesMoney


@declared("desk.shift_opened", label=_("cashier's shift opened"))
class ShiftOpened(Event, frozen=True):
    """An entry for the float follows."""

    cashier: str
    float_fen: int


@declared("desk.shift_closed", label=_("cashier's shift closed"))
class ShiftClosed(Event, frozen=True):
    """The entries before this one have booked the difference, and emptied the drawer."""

    shift: int
    expected_fen: int
    counted_fen: int
    closed_by: str
    note: str = ""


@declared("desk.entry_booked", label=_("desk entry booked"))
class EntryBooked(MovesMoney, frozen=True):
    """One line of the desk's daybook. `reference` is the bank's. A reversal has the kind of what it undoes."""

    kind: EntryKind
    cashier: str
    holder: int | None = None
    shift: int | None = None
    note: str = ""
    reference: str = ""
    approval: int | None = None
