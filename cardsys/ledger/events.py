"""What a booking is, and the events that change the books."""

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
    """The base of events that can carry a booking, one at most. There is no other way into the books."""

    booking: Booking | None = None


@declared("ledger.booking_reversed", label=_("booking reversed"))
class BookingReversed(MovesMoney, frozen=True):
    """An earlier booking is undone by this event's opposite one, whose `reverses` is its id."""


@declared("ledger.day_closed", label=_("day's books closed"))
class DayClosed(Event, frozen=True):
    """A day's books are closed: nothing more is booked on it, or on any day before it."""

    day: date
