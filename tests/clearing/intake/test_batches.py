from datetime import date

import psycopg

from cardsys.clearing import services
from cardsys.clearing.intake import batches
from cardsys.clearing.models import Upload
from terminals.virtual.campus import Campus
from terminals.virtual.faults import Faults
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, Office


def test_the_number_of_queries_does_not_grow_with_the_records(db, monkeypatch):
    def queries(purchases):
        campus = Campus(1, cards=purchases, tills=4, first_day=date(2026, 3, 2), faults=Faults.none())
        office = Office(campus.import_files())
        for upload in campus.run_day(purchases):
            office.receive(upload.body())
        made, execute = [], psycopg.Cursor.execute
        with monkeypatch.context() as patch:
            patch.setattr(psycopg.Cursor, "execute", lambda *given, **named: made.append(1) or execute(*given, **named))
            services.clear(office.organisation)
        assert office.outcomes().count("booked") >= purchases
        return len(made)

    assert 0 < queries(1000) == queries(20)


def test_an_upload_is_not_cleared_until_its_cards_are_reviewed(office):
    office.receive(upload_body(CANTEEN, [office.sell(office.card(), 100)]))
    states = [Upload.objects.with_state().get().state]
    batches.take_in_batch(office.organisation, wait=True)
    states.append(Upload.objects.with_state().get().state)
    services.clear(office.organisation)
    assert [*states, Upload.objects.with_state().get().state] == ["received", "received", "cleared"]


def test_a_backlog_is_taken_in_several_batches_and_reviewed_once(office, monkeypatch):
    monkeypatch.setattr(batches, "RECORDS_IN_A_BATCH", 2)
    card = office.card()
    for sale in reversed([office.sell(card, 100) for _ in range(5)]):
        office.receive(upload_body(CANTEEN, [sale]))
    waiting = []
    services.clear(office.organisation, lambda: waiting.append(services.waiting_records(office.organisation)))
    assert (waiting, office.balance(card), office.report("cases")) == ([3, 1, 0], 9500, [])
