"""What keeps a replay's time in proportion to the log. An audit's tables are never vacuumed or analysed."""

from datetime import date

from django.db import connection
from django.test.utils import CaptureQueriesContext

from cardsys.journal import audit, bulk, replay
from cardsys.operating._new_audit import audit_after
from cardsys.reports import lines


def test_a_sales_holder_and_department_are_found_by_index_with_no_statistics(office):
    with audit.snapshot():
        audit.create_twins("public")
        bulk.execute("SET LOCAL search_path = pg_temp, public")
        numbered = "SELECT n, 1, n, {} FROM generate_series(1, 50000) AS n"
        bulk.execute(f"INSERT INTO limits_holding (id, organisation_id, card_id, holder_id) {numbered.format('n')}")
        columns = "id, organisation_id, holder_id, department"
        bulk.execute(f"INSERT INTO registry_affiliation ({columns}) {numbered.format('n::text')}")
        scope = lines._scope(office.organisation.pk, date(2026, 3, 2), date(2026, 3, 2))
        plan = "\n".join(step for (step,) in bulk.fetch(f"EXPLAIN {lines._BY_DEPARTMENT}", scope))
    assert "limits_holding_card_id_idx" in plan
    assert "registry_affiliation_holder_id_idx" in plan


def test_a_long_replay_gathers_statistics_as_it_goes(office, monkeypatch):
    office.upload(*(office.sell(card, 100) for card in [office.card()] * 40))
    monkeypatch.setattr(replay, "BATCH_SIZE", 10)
    query, known = "SELECT count(*) FROM pg_stats WHERE tablename = 'clearing_record' AND schemaname <> 'public'", []
    assert audit.faults(office.organisation, lambda _position: known.extend(bulk.fetch(query)[0])) == []
    assert known[0] == 0 < known[-1]


def test_a_replay_writes_each_balance_once(office, monkeypatch):
    card = office.card()
    office.upload(*(office.sell(card, 100) for _ in range(40)))
    monkeypatch.setattr(replay, "BATCH_SIZE", 10)
    query = "SELECT n_tup_upd FROM pg_stat_xact_user_tables WHERE relname = 'ledger_account' AND schemaname = 'public'"
    updates = bulk.fetch(query)
    replay.rebuild(office.organisation)
    assert (bulk.fetch(query), office.balance(card)) == (updates, 6000)


def test_an_audit_of_what_is_new_moves_no_balance(office):
    office.upload(office.sell(office.card(), 100))
    with CaptureQueriesContext(connection) as captured:
        assert audit_after(office.organisation, 0) == []
    assert [query for query in captured if "UPDATE ledger_account" in query["sql"]] == []
