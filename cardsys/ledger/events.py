from datetime import date

from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, Value, declared


class Booking(Value, frozen=True):
    """One amount, debited to one account and credited to another, so that it balances by its shape.

    A booking's id is that of its event. `subject` is the id that all bookings and reversals of one
    transaction share; the first leaves it out. Between counted accounts, `amount_fen` is a count.
    """

    kind: str
    debit: str
    credit: str
    amount_fen: int
    day: date
    late: bool = False
    subject: int | None = None
    reverses: int | None = None


class MovesMoney(Event, frozen=True, kw_only=True):
    """The only way into the books: an event carries at most one booking."""

    booking: Booking | None = None


@declared("ledger.booking_reversed", label=_("booking reversed"))
class BookingReversed(MovesMoney, frozen=True):
    pass


@declared("ledger.day_closed", label=_("day's books closed"))
class DayClosed(Event, frozen=True):
    """Nothing more is booked on this day, or on any before it."""

    day: date
