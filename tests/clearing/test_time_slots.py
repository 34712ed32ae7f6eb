"""Finding a terminal's or a card's records by their times reads only those of about that time."""

from datetime import datetime, timedelta

import pytest

from cardsys.clearing import _deliveries, _time_slots
from cardsys.clearing.models import StoredRecord
from cardsys.journal import bulk
from tests.office import CANTEEN
from tests.online.network import Network

HISTORY = 400
_READ = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relid = 'clearing_record'::regclass"


@pytest.fixture
def last_sale(office):
    """The canteen has made a sale every hour for weeks, all to one holder."""
    cards, first = [office.card() for _each in range(20)], datetime(2026, 1, 10)
    sales = [office.sell(cards[place % 20], 1, first + timedelta(hours=place)) for place in range(HISTORY)]
    office.upload(*sales)
    bulk.execute("ANALYZE clearing_record; SET LOCAL enable_seqscan = off")
    return sales[-1]


def buy_online(office, sale):
    net = Network(office)
    assert net.send(net.purchase(net.card(1000), 100, CANTEEN)) == [100]


WORK = {
    "a resent record": lambda office, sale: office.upload(sale),
    "an online purchase": buy_online,
    "a record's copies": lambda office, sale: StoredRecord.objects.latest("id").copies(),
    "how far each till has delivered": lambda office, sale: _deliveries.deliveries(office.organisation),
}


@pytest.mark.parametrize("work", WORK)
def test_the_history_is_not_read(office, last_sale, work):
    [(before,)] = bulk.fetch(_READ)
    WORK[work](office, last_sale)
    [(after,)] = bulk.fetch(_READ)
    assert after - before < HISTORY / 2


def test_other_times_of_a_slot_are_not_found(office):
    card = office.card()
    sales = [office.sell(card, 1, datetime(2026, 3, 2, 11, minute)) for minute in (9, 10, 11, 19, 20)]
    office.upload(*sales)
    found = StoredRecord.objects.order_by(*_time_slots.LATEST_FIRST).values_list("at", flat=True)
    assert list(found) == [sale["at"] for sale in reversed(sales)]
    assert list(found.filter(_time_slots.signed_at(sales[2]["at"]))) == [sales[2]["at"]]
    for operator, count in ("=", 1), ("<=", 3), (">=", 3):
        query = f"SELECT count(*) FROM clearing_record WHERE {_time_slots.compare('at', operator, '%(at)s')}"
        assert bulk.fetch(query, {"at": sales[2]["at"]}) == [(count,)]
