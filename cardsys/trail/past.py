"""Balances as of a past moment or day: the present ones, less what has been booked since."""

from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Q, Sum

from cardsys.journal.audit import snapshot
from cardsys.journal.models import Organisation
from cardsys.journal.searching import last_id_at
from cardsys.ledger import books
from cardsys.ledger.models import StoredBooking
from cardsys.trail.selection import Bookings, all_of, of_account


class AsOf(NamedTuple):
    """The bookings that were made up to an event, and that are booked to a day or earlier. Neither means all."""

    last_id: int | None = None
    day: date | None = None

    @classmethod
    def of(cls, organisation: Organisation, moment: datetime | None, day: date | None) -> "AsOf":
        """A moment with no zone is the organisation's. It takes in its whole second, as pages show no finer time."""
        if moment is None:
            return cls(None, day)
        moment = moment.replace(microsecond=999_999, tzinfo=moment.tzinfo or organisation.zone)
        return cls(last_id_at(organisation, moment), day)

    def within(self, bookings: Bookings) -> Bookings:
        """The latest first."""
        if self.last_id is not None:
            bookings = bookings.filter(id__lte=self.last_id)
        return bookings.filter(day__lte=self.day).order_by("-day", "-id") if self.day else bookings.order_by("-id")

    def beyond(self, bookings: Bookings) -> Bookings:
        later = Q(pk__in=[]) if self.last_id is None else Q(id__gt=self.last_id)
        return bookings.filter(later | Q(day__gt=self.day) if self.day else later)


class Line(NamedTuple):
    booking: StoredBooking
    balance_fen: int  # after it


def balance(organisation: Organisation, code: str, as_of: AsOf) -> int:
    """Credits less debits."""
    with snapshot():
        return books.balance_of(organisation.pk, code) - _rise(as_of.beyond(of_account(organisation, code)), code)


def lines(organisation: Organisation, code: str, as_of: AsOf, first: int, most: int) -> list[Line]:
    """An account's bookings from the latest back, with its running balance. The `first` so many are left out."""
    with snapshot():
        bookings = as_of.within(of_account(organisation, code))
        running = balance(organisation, code, as_of) - _rise(bookings[:first], code)
        found = []
        for booking in bookings[first : first + most]:
            found.append(Line(booking, running))
            running -= booking.amount_fen * ((booking.credit == code) - (booking.debit == code))
        return found


def trial_balance(organisation: Organisation, as_of: AsOf) -> list[tuple[str, int]]:
    with snapshot():
        return books.trial_balance(organisation.pk, without=as_of.beyond(all_of(organisation)))


def _rise(bookings: Bookings, code: str) -> int:
    def total(side: str) -> Sum:
        return Sum("amount_fen", filter=Q((side, code)), default=0)

    sums = bookings.aggregate(into=total("credit"), out=total("debit"))
    return int(sums["into"] - sums["out"])
