from datetime import datetime
from uuid import uuid4

import pytest

from cardsys.approvals import services as approvals
from cardsys.card_office import card_closing, replacing, waiting
from cardsys.card_office.tasks import close_due_cards
from cardsys.clearing.events import GrantMade
from cardsys.desk.events import ShiftOpened
from cardsys.desk.methods import Method
from cardsys.journal.models import Head
from cardsys.ledger import books
from cardsys.ledger.rules import transfer
from cardsys.registry.events import DownloadAcknowledged
from cardsys.registry.terms import Download, Retirement
from cardsys.subsidies import funds
from cardsys.subsidies.events import BatchGranted
from tests.office import CANTEEN, SHOP, SPARE, TOPUP

TERMINALS = CANTEEN, SHOP, SPARE, TOPUP


class CardOffice:
    """The staff of an office, on 2 March 2026. It is noon until they move the clock."""

    def __init__(self, office, set_clock):
        self.office, self.organisation, self._set_clock = office, office.organisation, set_clock
        self.clock("12:00")

    def clock(self, time):
        self._set_clock(self.at(time).replace(tzinfo=self.organisation.zone).isoformat())

    @staticmethod
    def at(time):
        return datetime.fromisoformat(f"2026-03-02 {time}")

    @staticmethod
    def once():
        return {"request": uuid4(), "actor": "user:first"}

    def approve(self, approval):
        return approvals.approve(approval, "user:second")

    def mifare(self, balance_fen=10_000):
        return self.office.card(balance_fen, number="A1B2C3D4", kind="mifare")

    def replace(self, card, cause=Retirement.LOST, fee_fen=0, method=Method.BANK, **options):
        return replacing.replace(self.office.registered(card), cause, fee_fen, method, **self.once() | options)

    def open_shift(self):
        self.office.append(ShiftOpened("first", 0))

    def grant(self, card, amount_fen, number=1, is_deduction=False):
        """A batch of one from the fund F, which has a card to collect it if one is given."""
        fund = funds.name_fund(self.organisation, "F", "Meals", "test")
        signed_fen = -amount_fen if is_deduction else amount_fen
        booking = transfer("grant", "fund:F", f"subsidy:{number}", signed_fen, self.organisation.today())
        place = (card.number, 1) if card else (None, None)
        self.office.append(
            BatchGranted(number, fund.id, "March", 1, amount_fen, "", 0, is_deduction, booking=booking),
            GrantMade(number, self.office.holder().id, *place, amount_fen, is_deduction),
        )

    def collection(self, card, amount_fen, time, number=1):
        return self.office.top_up(card, amount_fen, self.at(time), till=CANTEEN) | {"subsidy": number}

    def acknowledge(self, *terminals, version=None, **told):
        version = version or Head.objects.get(organisation=self.organisation).position
        ids = [self.office.terminal(number).id for number in terminals]
        self.office.append(*(DownloadAcknowledged(each, Download.BLACKLIST, version, **told) for each in ids))

    def catch_up(self, but=None):
        """The terminals get the blacklist with nothing left to send, and the sweep runs."""
        self.acknowledge(*(number for number in TERMINALS if number != but), unsent=0)
        self.sweep()

    def sweep(self):
        close_due_cards(self.organisation.pk)

    def waits(self):
        """Of the one card that is retired and not closed."""
        [waits] = waiting.waits_of(self.organisation, card_closing.unclosed(self.organisation)).values()
        return {cause.value: terminals for cause, terminals in waits.items()}

    def books(self, *codes):
        return [books.balance_of(self.organisation.pk, code) for code in codes]


@pytest.fixture
def staff(office, set_clock):
    return CardOffice(office, set_clock)
