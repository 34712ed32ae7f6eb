"""A whole generated campus, day by day. The same seed and calls give the same bytes."""

from datetime import date, timedelta
from random import Random

from terminals.virtual.card import Card
from terminals.virtual.delivery import Delivery, Upload
from terminals.virtual.faults import Faults
from terminals.virtual.import_files import import_files
from terminals.virtual.population import MERCHANTS, Population
from terminals.virtual.traffic import Traffic
from terminals.virtual.truth import provable_balance_fen, provable_purchases

_USUAL_FAULTS = Faults()


class Campus:
    def __init__(self, seed: int, *, cards: int, tills: int, first_day: date, faults: Faults = _USUAL_FAULTS) -> None:
        random = Random(seed)
        self.first_day = self.next_day = first_day
        self._population = Population(random, cards=cards, tills=tills)
        self._traffic = Traffic(random, self._population, faults)
        self._delivery = Delivery(random, faults)

    @property
    def population(self) -> Population:
        return self._population

    @property
    def cards(self) -> list[Card]:
        return self._population.cards

    def import_files(self) -> dict[str, bytes]:
        """CSV for each kind of `cardsys import`, in the order to import them."""
        return import_files(self._population, self.first_day)

    def run_day(self, purchases: int) -> list[Upload]:
        """Attempt that many purchases on the next day, and return what is uploaded that night."""
        self._traffic.run(self.next_day, purchases)
        self.next_day += timedelta(days=1)
        return self._delivery.collect(self._population.tills + self._population.topups)

    def flush(self) -> list[Upload]:
        """What the terminals still hold: late uploads, and the TACs of recovered grey purchases."""
        return self._delivery.flush()

    def true_balances(self) -> dict[str, int]:
        """The fen on each card, by its number."""
        return {card.number: card.balance_fen for card in self.cards}

    def provable_balances(self) -> dict[str, int]:
        """The fen that the books must show for each card, once every upload has arrived."""
        return {card.number: provable_balance_fen(card) for card in self.cards}

    def provable_takings(self) -> dict[str, int]:
        """The gross fen that the books must show for each merchant's code, likewise, over all days."""
        takings_fen = {merchant.code: 0 for merchant in MERCHANTS}
        for card in self.cards:
            for purchase in provable_purchases(card):
                merchant = self._population.merchant_at[purchase.request.terminal]
                takings_fen[merchant.code] += purchase.request.amount_fen
        return takings_fen
