"""Turns, told by the order of events. A batch is two records here, and a turn reviews two cards or terminals."""

from contextlib import closing

import pytest
from django.db import DEFAULT_DB_ALIAS, connections

from cardsys.clearing import services, tasks, turns
from cardsys.clearing.intake import batches
from cardsys.clearing.models import Review, Upload
from cardsys.clearing.review import reviews
from cardsys.jobs import dispatch
from cardsys.jobs.queue import LocalQueue, QueuedJob
from cardsys.journal import bulk
from cardsys.ledger.models import ClosedDay
from cardsys.settlement.tasks import close_due_days
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, Office

LEADING, ASSISTING = "leading the clearing", "assisting the clearing"


@pytest.fixture(autouse=True)
def line(monkeypatch):
    monkeypatch.setattr(batches, "RECORDS_IN_A_BATCH", 2)
    monkeypatch.setattr(reviews, "MOST_IN_A_BATCH", 2)
    monkeypatch.setattr(turns, "REVIEW_BATCHES_IN_A_TURN", 1)
    monkeypatch.setattr(dispatch, "local_queue", LocalQueue())
    return dispatch.local_queue


@pytest.fixture
def other_worker(db):
    with closing(connections.create_connection(DEFAULT_DB_ALIAS)) as connection, connection.cursor() as cursor:
        yield cursor
        cursor.execute("SELECT pg_advisory_unlock_all()")


def sit(worker, seat, office):
    worker.execute("SELECT pg_advisory_lock(hashtext(%s), %s)", [seat, office.organisation.pk])


def send(office, sales):
    for sale in sales:
        office.receive(upload_body(CANTEEN, [sale]))
        tasks.wake(office.organisation.pk)


def backlog(office, length):
    """One card's purchases, the latest first. A review before the last has come would find a gap."""
    card = office.card()
    return [office.sell(card, 100) for _ in range(length)][::-1]


def standing(office):
    """How many uploads wait to be taken in, and how many are cleared."""
    uploads = Upload.objects.with_state().filter(organisation=office.organisation)
    return uploads.filter(event_id=None).count(), uploads.filter(state="cleared").count()


def work(line, *offices):
    """As one worker. Returns how the offices stand after each turn."""
    history = []
    while call := line.take_first():
        dispatch.do_job(call)
        history.append([standing(office) for office in offices])
        assert len(history) < 20
    return history


def while_a_batch_is_taken_in(monkeypatch, happen):
    take_in = services.take_in
    monkeypatch.setattr(services, "take_in", lambda organisation: (take_in(organisation), happen())[0])


def test_a_flood_has_one_turn_before_the_next_organisation_and_is_reviewed_at_its_end(office, line):
    small = Office()
    send(office, backlog(office, 7))
    send(small, backlog(small, 1))
    assert work(line, office, small) == [
        [(5, 0), (1, 0)],
        [(5, 0), (0, 1)],
        [(3, 0), (0, 1)],
        [(1, 0), (0, 1)],
        [(0, 7), (0, 1)],
    ]
    assert office.report("cases") == []


def test_a_long_queue_of_reviews_takes_several_turns(office, line):
    office.receive(upload_body(CANTEEN, [office.sell(card, 100) for card in [office.card() for _ in range(5)]]))
    tasks.wake(office.organisation.pk)
    assert work(line, office) == [[(0, 0)], [(0, 0)], [(0, 1)]]


def test_a_trickle_that_never_leaves_the_queue_empty_is_reviewed_in_every_turn(office, line, monkeypatch):
    sales = backlog(office, 4)
    while_a_batch_is_taken_in(monkeypatch, lambda: sales and send(office, [sales.pop()]))
    send(office, [sales.pop()])
    assert work(line, office) == [[(1, 1)], [(1, 2)], [(1, 3)], [(0, 4)]]


def test_a_flood_that_is_still_arriving_is_not_reviewed_yet(office, line, monkeypatch):
    monkeypatch.setattr(turns, "RECORDS_OF_A_FLOOD", 1)
    sales = backlog(office, 3)
    while_a_batch_is_taken_in(monkeypatch, lambda: sales and send(office, [sales.pop()]))
    send(office, [sales.pop()])
    assert work(line, office) == [[(1, 0)], [(1, 0)], [(0, 3)]]


def test_a_flood_cannot_put_its_reviews_off_for_ever(office, line, monkeypatch):
    monkeypatch.setattr(services, "RECORDS_BETWEEN_REVIEWS", 5)
    send(office, backlog(office, 6)[::-1])
    assert work(line, office) == [[(4, 0)], [(2, 0)], [(2, 4)], [(0, 6)]]


def test_a_second_worker_takes_in_only_a_backlog_and_reviews_nothing_while_uploads_wait(office, line, other_worker):
    sit(other_worker, LEADING, office)
    send(office, backlog(office, 5))
    assert work(line, office) == [[(3, 0)], [(1, 0)], [(1, 0)]]


def test_a_second_worker_reviews_a_long_queue_once_all_is_taken_in(office, line, other_worker):
    sit(other_worker, LEADING, office)
    office.receive(upload_body(CANTEEN, [office.sell(card, 100) for card in [office.card() for _ in range(5)]]))
    tasks.wake(office.organisation.pk)
    assert work(line, office) == [[(0, 0)]] * 4
    assert Review.objects.count() == 2


def test_an_upload_makes_a_call_unless_one_that_has_just_come_is_ahead_of_it(office, line, set_clock):
    def makes_a_call(sale, at):
        set_clock(f"2100-01-01T12:00:{at}+08:00")
        body = upload_body(CANTEEN, [sale])
        office.receive(body)
        tasks.wake_for_upload(office.organisation.pk, services.upload_id(office.organisation, body))
        return bool(line.take_first())

    assert list(map(makes_a_call, backlog(office, 3), ["00", "01", "03"])) == [True, False, True]


def test_a_third_worker_leaves_at_once_for_another_organisation(office, line, other_worker):
    small = Office()
    for seat in LEADING, ASSISTING:
        sit(other_worker, seat, office)
    send(office, backlog(office, 5))
    send(small, backlog(small, 1))
    assert work(line, office, small) == [[(5, 0), (1, 0)], [(5, 0), (0, 1)]]


def test_an_upload_whose_call_found_the_seat_taken_is_not_left_to_the_sweep(office, line, monkeypatch):
    sales = backlog(office, 2)
    while_a_batch_is_taken_in(monkeypatch, lambda: sales and office.receive(upload_body(CANTEEN, [sales.pop()])))
    send(office, [sales.pop()])
    assert work(line, office) == [[(1, 1)], [(0, 2)]]


def test_a_turn_gives_up_on_a_lock_that_is_not_released(office, line, other_worker, monkeypatch, caplog):
    monkeypatch.setattr(turns, "MOST_LOCK_WAIT", "1ms")
    send(office, backlog(office, 1))
    sit(other_worker, "obstacle", office)
    statement = "SELECT pg_advisory_xact_lock(hashtext('obstacle'), %s::int)"
    monkeypatch.setattr(batches, "_take_in", lambda organisation, _: bulk.execute(statement, [organisation.pk]))
    assert work(line, office) == [[(1, 0)]]
    assert [record.levelname for record in caplog.records] == ["INFO"]


def test_a_night_waits_for_a_flood_and_for_the_worker_that_is_already_closing(office, line, other_worker, set_clock):
    night = QueuedJob(close_due_days.name, office.organisation.pk)
    set_clock("2100-01-01T12:00+08:00")
    send(office, backlog(office, 3))
    dispatch.do_job(night)
    assert (standing(office), ClosedDay.objects.exists()) == ((3, 0), False)

    work(line)
    sit(other_worker, night.job, office)
    dispatch.do_job(night)
    assert not ClosedDay.objects.exists()

    other_worker.execute("SELECT pg_advisory_unlock_all()")
    dispatch.do_job(night)
    assert ClosedDay.objects.exists()
