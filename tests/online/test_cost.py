"""What a purchase asks of the database, and that its short cuts change no answer."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from cardsys.journal import _prepared, bulk
from cardsys.journal.models import StoredEvent
from cardsys.online import _purchases, sales
from cardsys.registry.keyring import vault_of


def queries_of(net, message):
    with CaptureQueriesContext(connection) as captured:
        assert net.send(message) == [message["amount"]]
    return [query["sql"] for query in captured if "SAVEPOINT" not in query["sql"]]


def test_a_purchase_takes_a_fixed_number_of_queries(net, monkeypatch):
    monkeypatch.setattr(_prepared, "PLAN_SECONDS", float("inf"))
    card = net.card(1000)
    net.send(net.purchase(card, 100))
    assert len(queries_of(net, net.purchase(card, 100) | {"record_number": 2})) <= 28


def test_a_key_that_is_replaced_while_a_purchase_waits_for_the_log_proves_nothing(net, monkeypatch):
    def replace_key_first(*arguments, answer_once=sales.answer_once):
        vault_of(net.office.organisation).replace("online", 1, 1, bytes(range(16)))
        return answer_once(*arguments)

    message = net.purchase(net.card(1000), 100)
    monkeypatch.setattr(_purchases.GROUPS, "join", lambda *arguments: None)
    monkeypatch.setattr(sales, "answer_once", replace_key_first)
    assert (net.send(message), net.books()) == (["bad_proof"], (1000,))


@pytest.mark.parametrize("number", [{}, {"record_number": 7}])
def test_a_purchase_appends_the_same_events_in_a_group_as_alone(net, monkeypatch, number):
    message, appended = net.purchase(net.card(1000), 100) | number, []
    net.token(message["terminal"])
    for _way in range(2):
        with transaction.atomic():
            before = StoredEvent.objects.latest("id").id
            assert net.send(message) == [100]
            appended.append(
                [*StoredEvent.objects.filter(id__gt=before).order_by("id").values("type", "device", "body")]
            )
            transaction.set_rollback(True)
        monkeypatch.setattr(_purchases.GROUPS, "join", lambda *arguments: None)
    assert appended[0] == appended[1]


def test_only_the_blocks_statements_are_prepared_and_old_plans_are_dropped(db, monkeypatch):
    with _prepared.statements():
        bulk.fetch("SELECT 'inside'")
    bulk.fetch("SELECT 'outside'")
    prepared = {statement for (statement,) in bulk.fetch("SELECT statement FROM pg_prepared_statements")}
    assert prepared & {"SELECT 'inside'", "SELECT 'outside'"} == {"SELECT 'inside'"}
    monkeypatch.setattr(_prepared, "PLAN_SECONDS", -1)
    with CaptureQueriesContext(connection) as captured, _prepared.statements():
        assert [query["sql"] for query in captured] == ["DISCARD PLANS"]
