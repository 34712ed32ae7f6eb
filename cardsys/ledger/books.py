"""Reading the books: accounts' balances, and which days are still open."""

from collections import Counter
from datetime import date, timedelta
from typing import Any

from django.db.models import Case, F, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Value, When
from django.db.models.functions import Concat

from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.ledger import accounts
from cardsys.ledger.models import Account, StoredBooking


def first_open_day(organisation_id: int) -> date:
    """Return the day after the last closed one, or `date.min` if none is closed."""
    [(last,)] = bulk.fetch("SELECT max(day) FROM ledger_closedday WHERE organisation_id = %s", [organisation_id])
    return last + timedelta(days=1) if last else date.min


def booking_day(log: Log) -> date:
    """Return the day for a booking that is made now: today or, if that is closed, the first open day."""
    return max(log.organisation.local_day(log.now), first_open_day(log.organisation.pk))


def balances(organisation_id: int, prefix: str) -> dict[str, int]:
    """Return credits less debits, by code, for each account that starts with `prefix` and has had a booking."""
    found = Account.objects.filter(organisation_id=organisation_id, code__startswith=prefix)
    return dict(found.values_list("code", "balance_fen"))


def balance_of(organisation_id: int, code: str) -> int:
    """Return an account's credits less debits, which is 0 if it has had no booking."""
    found = Account.objects.filter(organisation_id=organisation_id, code=code)
    return found.values_list("balance_fen", flat=True).first() or 0


def purses_total(card_field: str) -> Subquery:
    """Build a subquery for the fen in all money purses of a card.

    The outer query's rows must have an `organisation`, and the card's number in `card_field`.
    """
    first, last = (
        Concat(Value(accounts.PURSE_PREFIX), OuterRef(card_field), Value(end), output_field=TextField())
        for end in ("/", "/~")
    )
    purses = Account.objects.filter(organisation=OuterRef("organisation"), code__range=(first, last))
    return Subquery(purses.values("organisation").annotate(total=Sum("balance_fen")).values("total"))


def trial_balance(organisation_id: int, without: QuerySet[StoredBooking] | None = None) -> list[tuple[str, int]]:
    """Return credits less debits for every account, as if the bookings in `without` had not been made.

    The accounts under each prefix of `accounts.SUMMED` make one line. Money comes before counts.
    """
    lines = Counter(_by_line(Account.objects.filter(organisation_id=organisation_id), "code", "balance_fen"))
    if without is not None:
        lines.subtract(_by_line(without, "credit", "amount_fen"))
        lines.update(_by_line(without, "debit", "amount_fen"))
    return sorted(lines.items(), key=lambda row: (accounts.is_counted(row[0]), row[0]))


def _by_line(rows: QuerySet[Any], code_field: str, amount_field: str) -> dict[str, int]:
    line = Case(
        *(
            When(Q((f"{code_field}__startswith", unit + prefix)), then=Value(unit + name))
            for prefix, name in accounts.SUMMED.items()
            for unit in ("", accounts.COUNT_PREFIX)
        ),
        default=F(code_field),
        output_field=TextField(),
    )
    return dict(rows.values(line=line).annotate(total=Sum(amount_field)).values_list("line", "total"))
