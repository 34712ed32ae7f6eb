"""Real threads and connections, on a copy of the database, since nothing can be deleted from a journal."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from time import sleep

import pytest
from django.db import connection
from django.test import Client

from cardsys.clearing.events import _RecordNumberUsed
from cardsys.journal import _groups, _head_lock
from cardsys.journal.log import writing
from cardsys.ledger import books
from cardsys.online import _purchases, credits
from cardsys.online.messages import Credit
from cardsys.online.models import OnlineTransaction
from cardsys.operating import schema
from cardsys.operating.audit import audit
from cardsys.site import _busy
from cardsys.tills._events import MifareLimited
from tests.installation import create_database, drop_database
from tests.office import CANTEEN, SHOP, Office
from tests.online.network import Network
from tests.psams.workshop import load_keys


@pytest.fixture
def net(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        connection.close()
        usual = connection.settings_dict["NAME"]
        connection.settings_dict["NAME"] = copy = create_database(template=usual)
        try:
            schema.upgrade()  # Where this test runs alone, there is no test database to copy.
            yield Network(Office())
        finally:
            connection.close()
            connection.settings_dict["NAME"] = usual
            drop_database(copy)


def at_once(call, arguments):
    start = Barrier(len(arguments))

    def run(argument):
        try:
            start.wait()
            return call(argument)
        finally:
            connection.close()

    with ThreadPoolExecutor(len(arguments)) as threads:
        return list(threads.map(run, arguments))


def test_simultaneous_requests_neither_overdraw_nor_book_twice(net):
    cards, order = (net.card(), net.card()), {"order": "A1", "holder": "0001", "amount": 1000}
    assert set(at_once(lambda fields: net.signed("credits", fields).status_code, [order] * 4)) == {200}

    net.token(CANTEEN), net.token(SHOP)
    purchases = [net.purchase(card, 300, till) for card in cards for till in (CANTEEN, SHOP) for _twice in range(2)]
    answers = at_once(net.send, purchases)
    assert (answers.count([300]), answers.count(["too_little"]), net.books()) == (3, 5, (100,))

    paid = purchases[answers.index([300])]
    at_once(net.send, [net.reversal(paid), net.reversal(paid), *(net.refund(paid, 200) for _each in range(3))])
    holder_fen, *merchants_fen = net.books("merchant:M01", "merchant:M02")
    assert (holder_fen, sum(merchants_fen), audit(net.office.organisation)) == (400, 600, [])


def while_the_log_is_held(net, purchases):
    """Send the purchases at once, and free the log when all wait for it. Returns each one's answer."""
    waiting = _purchases.GROUPS._waiting
    for purchase in purchases:
        net.token(purchase["terminal"])
    with ThreadPoolExecutor(1) as thread:
        with writing(net.office.organisation, "test"):
            answers = thread.submit(at_once, net.send, purchases)
            while len(waiting[net.office.organisation.pk]) < len(purchases):
                assert not answers.done()
                sleep(0.01)
        return [answer for (answer,) in answers.result()]


def test_purchases_that_wait_together_commit_together_unless_they_bear_on_each_other(net, monkeypatch, caplog):
    monkeypatch.setattr(_busy, "MOST_SECONDS", 60)
    net.office.load("holders", "number,name\n0077,Other")
    own, others = net.card(1000), net.card(holder="0077")
    credits.credit(net.platform, Credit("other", "0077", 1000))

    def commits():
        return OnlineTransaction.objects.values("decided_at").distinct().count()

    answers = while_the_log_is_held(net, [net.purchase(own, 100, CANTEEN), net.purchase(others, 200, SHOP)])
    assert (answers, commits()) == ([100, 200], 1)
    answers = while_the_log_is_held(net, [net.purchase(own, 500, CANTEEN), net.purchase(own, 500, SHOP)])
    assert (set(answers), commits()) == ({500, "too_little"}, 3)
    assert while_the_log_is_held(net, [net.purchase(others, 300)] * 2) == [300, 300]

    def fail(log, group):
        _purchases._write(log, group)
        raise ZeroDivisionError

    monkeypatch.setattr(_purchases.GROUPS, "_write", fail)
    answers = while_the_log_is_held(net, [net.purchase(own, 10, CANTEEN), net.purchase(others, 20, SHOP)])
    assert (answers, "failed with ZeroDivisionError" in caplog.text) == ([10, 20], True)
    assert books.balances(net.office.organisation.pk, "holder:") == {"holder:0001": 390, "holder:0077": 480}
    assert audit(net.office.organisation) == []


def test_purchases_that_wait_too_long_for_the_log_are_dropped_from_their_group(net, monkeypatch):
    monkeypatch.setattr(_busy, "MOST_SECONDS", 0.2)
    card = net.card(1000)
    net.token(CANTEEN)
    purchases = [net.purchase(card, 100) for _each in range(3)]
    with writing(net.office.organisation, "test"):
        assert at_once(lambda purchase: net.post(purchase).status_code, purchases) == [503] * 3
    assert (net.send(purchases[0]), net.books()) == ([100], (900,))


def test_a_leader_that_wrote_only_for_others_keeps_its_limit_on_waiting(net):
    def write_for_another(log, requests):
        log.append(_RecordNumberUsed(CANTEEN, 1))
        return {}

    with _head_lock.waiting_at_most(5):
        assert _groups.Groups("test", write_for_another).join(net.office.organisation, "left out") is None
        assert _head_lock.limit() == pytest.approx(5, abs=1)


def test_simultaneous_mifare_sales_keep_to_the_ceiling_while_another_holds_the_log(net):
    office, headers = net.office, {"Authorization": f"Bearer {net.token(CANTEEN)}"}
    load_keys(office, ("purchase", 1, 1))
    office.append(MifareLimited(office.terminal(CANTEEN).id, 1000))
    card = net.card(number="0A0B0C0D", kind="mifare")
    sale = {"card": card.number, "at": f"{net.now:%Y%m%d%H%M%S}", "type": "06", "amount": 300, "key_version": 1}

    def ask(seq):
        return Client().post("/api/v1/sam/sales/", sale | {"seq": seq}, "application/json", headers=headers).status_code

    assert ask(1) == 200
    with writing(office.organisation, "test"):
        assert sorted(at_once(ask, range(2, 8))) == [200, 200, 409, 409, 409, 409]
