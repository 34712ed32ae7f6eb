import re
import zlib

import pytest

from cardsys.clearing.events import Verdict
from cardsys.clearing.intake import tac_checks
from cardsys.clearing.terms import Status
from cardsys.journal import bulk, chain
from cardsys.journal.models import Head, StoredEvent, position_of
from cardsys.journal.replay import BrokenLog, projections, rebuild
from cardsys.operating.audit import audit
from cardsys.settlement.models import Seal
from tests.full_office import fill
from tests.office import SHOP, Office


@pytest.fixture
def office(damaged_office):
    """With a closed day, and the triggers off, as someone with SQL access could have them."""
    office = damaged_office
    card = office.card()
    office.upload(office.sell(card, 850, till=SHOP), office.tear(card, 100, debited=True))
    office.authorise(office.authorisation(office.top_up(card, 500)))
    office.settle("2026-03-02")
    bulk.execute("SET LOCAL session_replication_role = replica")
    assert audit(office.organisation) == []
    return office


def first(type_name):
    return StoredEvent.objects.filter(type=type_name).earliest("id")


def chain_anew(organisation):
    previous = chain.START
    for event in StoredEvent.objects.order_by("id"):
        fields = event.id, event.type, event.version, chain.stamp(event.at), event.actor, event.device, event.body
        event.hash = previous = chain.link(previous, *fields)
        event.save()
    Head.objects.filter(organisation=organisation).update(hash=previous)


@pytest.mark.parametrize(
    "change",
    [
        "body = replace(body, '850', '85')",
        "body = 'rubbish'",
        "actor = 'someone'",
        "device = ''",
        "at = at + interval '1 microsecond'",
        "version = 2",
        "hash = '\\x00'",
        "organisation_id = 0",
    ],
)
def test_an_event_altered_by_sql_is_named_and_not_rebuilt_from(office, change):
    event = first("clearing.record_received")
    bulk.execute(f"UPDATE journal_event SET {change} WHERE id = {event.id}")
    [fault] = audit(office.organisation)
    assert fault.startswith(f"Event {position_of(event.id)} (clearing.record_received) was altered")

    reports = office.all_reports()
    with pytest.raises(BrokenLog):
        rebuild(office.organisation)
    assert office.all_reports() == reports


@pytest.mark.parametrize("type_name", ["clearing.record_received", "settlement.day_sealed"])
def test_a_deleted_event_is_named(office, type_name):
    event = first(type_name)
    bulk.execute(f"DELETE FROM journal_event WHERE id = {event.id}")
    assert audit(office.organisation)[0].startswith(f"Event {position_of(event.id)} is missing")


def test_a_log_rewritten_with_fresh_hashes_breaks_its_seal(office):
    bulk.execute("UPDATE journal_event SET body = replace(body, '\"Shop\"', '\"Cafe\"')")
    chain_anew(office.organisation)
    rebuild(office.organisation)
    [fault] = audit(office.organisation)
    assert fault.startswith(f"Event {position_of(first('ledger.day_closed').id)} closed 2026-03-02, and its seal")


def test_an_altered_row_is_named_with_its_event_and_both_values(office):
    bulk.execute("UPDATE clearing_record SET amount_fen = 85 WHERE amount_fen = 850")
    assert audit(office.organisation) == [
        f"Table clearing_record, the row of event {position_of(first('clearing.record_received').id)}: "
        "amount_fen is 85, but the journal says 850. Run cardsys rebuild."
    ]


def test_an_altered_balance_unbalances_the_books(office):
    bulk.execute("UPDATE ledger_account SET balance_fen = balance_fen + 1 WHERE code = 'merchant:M02'")
    row, books = audit(office.organisation)
    assert "merchant:M02: balance_fen is 840, but the journal says 839" in row
    assert "do not balance" in books


def test_rows_missing_from_any_projection_are_found_and_rebuilt(damaged_office):
    """The audit compares each table by itself, so one run shows what it would say of each."""
    office, tables = fill(damaged_office), {model._meta.db_table for model in projections()}
    assert [model for model in projections() if not model.objects.exists()] == [], "Give it a row in full_office.py."
    reports = office.all_reports()
    for table in tables:
        bulk.execute(f"DELETE FROM {table}")
    assert {re.match(r"Table (\w+), .*: it is missing", fault)[1] for fault in audit(office.organisation)} == tables
    for _from_empty_tables_and_then_full in range(2):
        rebuild(office.organisation)
        assert (audit(office.organisation), office.all_reports()) == ([], reports)


def test_a_row_that_the_log_never_made_is_found(office):
    bulk.execute(
        "INSERT INTO ledger_account (organisation_id, code, balance_fen) VALUES (%s, 'x', 0)", [office.organisation.pk]
    )
    assert "the journal has no such row" in audit(office.organisation)[0]


def test_a_forged_record_that_got_booked_is_found(office, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tac_checks, "check", lambda organisation, sent: [Verdict(Status.BOOKED) for _ in sent])
        office.upload(office.sell(office.card(), 100) | {"amount": 9999})
    [fault] = audit(office.organisation)
    assert "the TAC of its record contradicts its verdict" in fault


@pytest.mark.parametrize("deflated", [zlib.compress(b"{}"), b"rubbish"])
def test_an_altered_upload_is_found(office, deflated):
    event = first("clearing.upload_taken_in")
    bulk.execute("UPDATE clearing_upload SET deflated = %s WHERE event_id = %s", [deflated, event.id])
    [fault] = audit(office.organisation)
    assert fault.startswith(f"Event {position_of(event.id)}: the upload that it took in is altered")


def test_an_altered_time_zone_is_found(office):
    office.organisation.timezone = "UTC"
    assert "event 1 has it as" in audit(office.organisation)[0]


def test_a_rebuild_leaves_other_organisations_alone(office):
    other = Office()
    other.upload(other.sell(other.card(), 100))
    reports = other.all_reports()
    rebuild(office.organisation)
    assert (other.all_reports(), audit(other.organisation)) == (reports, [])


def test_only_a_printed_seal_shows_a_journal_that_was_cut_short_with_its_seals(office):
    earlier, end = str(Seal.objects.get()), Head.objects.get(organisation=office.organisation)
    office.settle("2026-03-03")
    printed = str(Seal.objects.latest("day"))
    assert audit(office.organisation, seals=[earlier, printed]) == []

    StoredEvent.objects.filter(id__gt=office.organisation.event_id(end.position)).delete()
    end.save()
    rebuild(office.organisation)
    assert audit(office.organisation, seals=[earlier]) == []
    [fault] = audit(office.organisation, seals=[earlier, printed])
    assert f"no seal {printed}" in fault
