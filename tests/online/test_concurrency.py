"""Real threads and connections, on a copy of the database, since nothing can be deleted from a journal."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection

from cardsys.operating import schema
from cardsys.operating.audit import audit
from tests.installation import create_database, drop_database
from tests.office import CANTEEN, SHOP, Office
from tests.online.network import Network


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
