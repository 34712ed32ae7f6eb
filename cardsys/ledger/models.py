from django.db import models

from cardsys.journal.models import Projected, Projection


class Account(Projection):
    pk = models.CompositePrimaryKey("organisation_id", "code")
    code = models.TextField(db_collation="C")
    # Credits less debits, so a purse's balance is what it holds.
    balance_fen = models.BigIntegerField()

    def __str__(self) -> str:
        return self.code


class StoredBooking(Projected):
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
        indexes = [models.Index(fields=["organisation", "day"], name="booking_by_day")]
        constraints = [models.CheckConstraint(condition=models.Q(amount_fen__gte=0), name="booking_not_negative")]

    def __str__(self) -> str:
        return f"{self.debit} → {self.credit}"


class ClosedDay(Projected):
    day = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organisation", "day"], name="day_closed_once")]

    def __str__(self) -> str:
        return self.day.isoformat()
