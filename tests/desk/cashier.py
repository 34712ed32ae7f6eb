"""A cashier who serves holder 0001, and makes a new id for each operation unless given one."""

from uuid import uuid4

from cardsys.clearing.authorisations import available_fen
from cardsys.desk import loading, payments, proposals, shifts, terminal_cash
from cardsys.desk.methods import Method
from cardsys.ledger import books


class Cashier:
    def __init__(self, office, name="li", float_fen=None):
        self.office, self.organisation, self.actor = office, office.organisation, f"user:{name}"
        self.drawer = f"cashier:{name}"
        self.shift = None if float_fen is None else self.open(float_fen)

    def who(self, request=None):
        return {"request": request or uuid4(), "actor": self.actor}

    def open(self, float_fen, request=None):
        return shifts.open_shift(self.organisation, float_fen, **self.who(request))

    def close(self, counted_fen, note="", shift=None, request=None):
        return shifts.close_shift(shift or self.shift, counted_fen, note, **self.who(request))

    def top_up(self, amount_fen, by="cash", request=None, **options):
        return payments.top_up(self.office.holder(), amount_fen, Method(by), **options, **self.who(request))

    def refund(self, amount_fen, by="cash", **options):
        return payments.refund(self.office.holder(), amount_fen, Method(by), **options, **self.who())

    def load(self, place, amount_fen):
        return loading.load(place, amount_fen, **self.who())

    def reverse(self, entry, reason="A slip", request=None):
        return proposals.reverse_entry(entry, reason, **self.who(request))

    def collect_cash(self, terminal, counted_fen, by="bank"):
        return terminal_cash.collect(self.office.terminal(terminal), counted_fen, Method(by), **self.who())

    def available(self, **unit):
        return available_fen(self.organisation, "0001", **unit)

    def books(self, *codes):
        """Credits less debits of each account."""
        return tuple(books.balance_of(self.organisation.pk, code) for code in codes)
