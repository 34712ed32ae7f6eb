"""What happens between cards and terminals during a generated day."""

from datetime import date
from random import Random
from typing import NamedTuple

from terminals.virtual.card import Card
from terminals.virtual.faults import Chance, Faults
from terminals.virtual.population import Population
from terminals.virtual.till import Till
from terminals.virtual.timetable import Timetable, arrivals_s

_LOADS_FEN = (5000, 10_000, 20_000)
_TREATS_FEN = range(8000, 16_000, 500)  # On both sides of the limit for booking a grey purchase.
_TREAT_RATE = 0.01
_COMPOUND_RATE = 0.1
_RETRY_RATE = 0.7


class _Sale(NamedTuple):
    card: Card
    till: Till
    amount_fen: int
    type: str


class Traffic:
    def __init__(self, random: Random, population: Population, faults: Faults) -> None:
        self._random = random
        self._population = population
        self._grey = Chance(random, faults.grey)
        self._debited = Chance(random, faults.debited)
        self._recovered = Chance(random, faults.recovered)

    def run(self, day: date, purchases: int) -> None:
        """Attempt that many purchases. The records stay in the terminals."""
        timetable = Timetable(day)
        retry = None
        for arrival_s in arrivals_s(self._random, purchases):
            sale = retry or self._choose_sale()
            card = sale.card
            while card.balance_fen < sale.amount_fen:
                topup = self._random.choice(self._population.topups)
                at = timetable.turn(arrival_s, card.number, topup.number)
                topup.load(card, self._random.choice(_LOADS_FEN), at)
            paid = self._attempt(sale, timetable.turn(arrival_s, card.number, sale.till.number))
            # A retry has its grey's counter, balance and amount, which makes it the easiest to book twice.
            retry = sale if not paid and self._random.random() < _RETRY_RATE else None

    def _choose_sale(self) -> _Sale:
        random = self._random
        card = random.choice(self._population.cards)
        till = random.choice(self._population.tills)
        merchant = self._population.merchant_at[till.number]
        prices_fen = _TREATS_FEN if random.random() < _TREAT_RATE else merchant.prices_fen
        compound = card.kind != "mifare" and random.random() < _COMPOUND_RATE
        return _Sale(card, till, random.choice(prices_fen), "09" if compound else "06")

    def _attempt(self, sale: _Sale, at: str) -> bool:
        """Whether the card paid."""
        card, till, amount_fen, type = sale
        if not self._grey.strikes():
            till.sell(card, amount_fen, at, type=type)
            return True
        debited = self._debited.strikes()
        grey = till.sell_torn(card, amount_fen, at, debited=debited, type=type)
        if debited and self._recovered.strikes():
            till.recover(card, grey)
        return debited
