"""The tables of the books: accounts, bookings and closed days. All are projections of the journal."""

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from cardsys.journal.models import Projected, Projection
from cardsys.ledger import accounts

# Nearly every booking is a purse paying a merchant. The indexes by account leave those out, to keep clearing fast.
ROUTINE = Q(debit__startswith=accounts.PURSE_PREFIX, credit__startswith=accounts.MERCHANT_PREFIX)
# Matches a transaction's later bookings: a reversal, or what is booked in place of the reversed one.
SEQUEL = ~Q(subject=F("id"))


class Account(Projection):
    """An account's present balance. The row appears with its first booking, and `ledger.accounts` has the codes."""

    pk = models.CompositePrimaryKey("organisation_id", "code")
    code = models.TextField(db_collation="C")
    # Credits less debits, so a purse's balance is what it holds.
    balance_fen = models.BigIntegerField()

    def __str__(self) -> str:
        return self.code


class StoredBooking(Projected):
    """A `Booking` as a row, under the id of its event. Here a transaction's first booking is its own `subject`."""

    kind = models.TextField()
    debit = models.TextField(db_collation="C")
    credit = models.TextField(db_collation="C")
    amount_fen = models.BigIntegerField()
    day = models.DateField()
    late = models.BooleanField()
    subject = models.BigIntegerField()
    reverses = models.BigIntegerField(null=True)

    class Meta:
        db_table = "ledger_booking"
        verbose_name = _("booking")
        verbose_name_plural = _("bookings")
        indexes = [
            models.Index(fields=["organisation", "day"], name="booking_by_day"),
            models.Index(fields=["debit", "id"], condition=~ROUTINE, name="booking_by_debit"),
            models.Index(fields=["credit", "id"], condition=~ROUTINE, name="booking_by_credit"),
            models.Index(fields=["subject"], condition=SEQUEL, name="booking_by_subject"),
        ]
        constraints = [models.CheckConstraint(condition=models.Q(amount_fen__gte=0), name="booking_not_negative")]

    def __str__(self) -> str:
        return f"{self.debit} → {self.credit}"


class ClosedDay(Projected):
    """A day at which the books were closed. Every earlier day is closed too, even if it has no row."""

    day = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organisation", "day"], name="day_closed_once")]

    def __str__(self) -> str:
        return self.day.isoformat()
