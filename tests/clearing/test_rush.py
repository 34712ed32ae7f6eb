"""Clearing while people wait at a till."""

from types import SimpleNamespace

import pytest

from cardsys.clearing import _rush, services, tasks, turns
from cardsys.clearing.models import Review, Upload
from cardsys.clearing.review import reviews
from cardsys.jobs import dispatch
from cardsys.jobs.queue import LocalQueue
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, SHOP
from tests.online.network import Network


@pytest.fixture
def rush(office, set_clock, monkeypatch):
    monkeypatch.setattr(_rush, "RECORDS_IN_A_BATCH", 2)
    monkeypatch.setattr(_rush, "REVIEWS_IN_A_BATCH", 1)
    monkeypatch.setattr(dispatch, "local_queue", LocalQueue())
    set_clock("2026-03-02T13:00:00+08:00")
    net = Network(office)
    assert net.send(net.purchase(net.card(1000), 100, SHOP)) == [100]


def send(office, card):
    office.receive(upload_body(CANTEEN, [office.sell(card, 100)]))


def test_batches_are_small_until_a_minute_after_the_last_online_purchase(office, rush, set_clock):
    for card in [office.card() for _each in range(6)]:
        send(office, card)
    assert len(services.take_in(office.organisation)) == 2
    queued = Review.objects.count()
    reviews.do_batch(office.organisation)
    assert Review.objects.count() == queued - 1
    set_clock("2026-03-02T13:01:30+08:00")
    assert len(services.take_in(office.organisation)) == 4


def test_batches_have_pauses_between_only_while_purchases_keep_coming(office, rush, set_clock, monkeypatch):
    pauses = []
    monkeypatch.setattr(_rush, "time", SimpleNamespace(sleep=pauses.append))
    for now, is_busy in ("13:00:00.5", True), ("13:00:20", False):
        set_clock(f"2026-03-02T{now}+08:00")
        send(office, office.card())
        turns.take(office.organisation, lambda: None)
        assert bool(pauses) == is_busy
        pauses.clear()


def test_uploads_gather_for_two_seconds_after_a_batch(office, rush, set_clock):
    def wakes_a_worker():
        send(office, card)
        tasks.wake_for_upload(office.organisation.pk, Upload.objects.latest("received_at").id)
        return dispatch.local_queue.take_first() is not None

    card = office.card()
    assert wakes_a_worker()
    services.clear(office.organisation)
    set_clock("2026-03-02T13:00:00.500+08:00")
    assert (wakes_a_worker(), turns._has_work(office.organisation)) == (False, False)
    set_clock("2026-03-02T13:00:03+08:00")
    assert wakes_a_worker()
