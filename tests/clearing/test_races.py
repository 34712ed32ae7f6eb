"""Intake and reviews do most of their work before they lock the log. Here something happens in between."""

from datetime import date

import pytest

from cardsys.clearing import services
from cardsys.clearing.intake import batches
from cardsys.clearing.models import Review
from cardsys.clearing.review import reviews
from cardsys.journal.log import writing
from cardsys.ledger.models import StoredBooking
from cardsys.registry.events import PurseOpened
from cardsys.registry.terms import PASSBOOK
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, SHOP, virtual_card


def before_the_lock(monkeypatch, happen, module=reviews):
    """Once, between its reading and its writing."""

    def interrupted(organisation, actor):
        monkeypatch.setattr(module, "writing", writing)
        happen()
        return writing(organisation, actor)

    monkeypatch.setattr(module, "writing", interrupted)


def take_in(office, *records):
    office.receive(upload_body(records[0]["terminal"], list(records)))
    batches.take_in_batch(office.organisation, wait=True)


def test_a_record_that_comes_while_its_card_is_judged_is_not_missed(office, monkeypatch):
    card = office.card()
    first, second = office.sell(card, 100, till=SHOP), office.sell(card, 100)
    take_in(office, second)
    before_the_lock(monkeypatch, lambda: take_in(office, first))
    reviews.review_next(office.organisation)
    assert (office.report("cases"), Review.objects.filter(kind=Review.CARD).exists()) == ([], False)


@pytest.mark.parametrize(
    ("kind", "text", "account", "fen"),
    [
        ("cards", "number,kind,holder,lost_at\n{card},fmcos,0001,2026-03-01 00:00", "losses", -500),
        ("terminals", f"number,name,kind,merchant,since\n{CANTEEN},Canteen,till,M02,2026-03-01", "merchant:M02", 500),
    ],
)
def test_nor_is_a_change_in_the_registry(office, monkeypatch, kind, text, account, fen):
    card = office.card()
    take_in(office, office.tear(card, 400, debited=True), office.sell(card, 100))
    monkeypatch.setattr(services, "clear", lambda _organisation: None)
    before_the_lock(monkeypatch, lambda: office.load(kind, text.format(card=card.number)))
    reviews.review_next(office.organisation)
    assert office.account(account) == fen


def test_a_card_that_another_worker_has_reviewed_meanwhile_is_not_corrected_twice(office, monkeypatch):
    card = office.card()
    take_in(office, office.tear(card, 400, debited=True), office.sell(card, 100))
    before_the_lock(monkeypatch, lambda: services.clear(office.organisation))
    reviews.review_next(office.organisation)
    assert office.balance(card) == 9500


def test_a_sale_whose_day_closes_while_it_is_checked_is_booked_late(office, monkeypatch):
    sale = office.sell(office.card(), 100)
    monkeypatch.setattr("cardsys.settlement.services.clear", lambda _organisation: None)
    before_the_lock(monkeypatch, lambda: office.settle("2026-03-02"), batches)
    office.upload(sale)
    assert list(StoredBooking.objects.filter(kind="purchase").values_list("day", "late")) == [(date(2026, 3, 3), True)]


def test_a_purse_that_is_opened_while_its_sale_is_checked_pays_for_it(office, monkeypatch):
    card = office.card()
    monkeypatch.setattr(services, "clear", lambda _organisation: None)
    before_the_lock(monkeypatch, lambda: office.card(3000, number=card.number, purse=2), batches)
    take_in(office, office.sell(virtual_card(card.number, 3000), 700) | {"purse": 2})
    reviews.review_next(office.organisation)
    assert (office.balance(card, 2), office.account("suspense"), office.cases()) == (2300, 0, [])


def test_a_passbook_that_another_worker_has_opened_meanwhile_is_not_opened_twice(office, monkeypatch):
    card = office.card()

    def open_it():
        with writing(office.organisation, "test") as log:
            log.append(PurseOpened(office.registered(card).id, PASSBOOK))

    before_the_lock(monkeypatch, open_it, batches)
    office.upload(office.sell(virtual_card(card.number, 3000), 700, type="05"))
    assert office.balance(card, PASSBOOK) == -700
