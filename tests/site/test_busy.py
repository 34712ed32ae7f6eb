"""Requests while another writer holds the log."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import pytest
from django.urls import reverse

from cardsys.journal import _head_lock, bulk
from cardsys.journal.events import OperationDone
from cardsys.journal.log import writing
from cardsys.journal.services import DEFAULT_TIMEZONE
from cardsys.online.models import OnlineTransaction
from terminals.virtual.downloads import Downloads
from terminals.virtual.http_source import HttpSource
from terminals.virtual.till import upload_body
from tests.installation import wait_until
from tests.members import in_role
from tests.online.network import Network

TILL = "310000000001"
WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"


def test_while_a_rebuild_holds_the_log_sales_get_503_and_uploads_go_on(installation):
    files = {
        "merchants": b"code,name\nM01,Canteen\n",
        "terminals": f"number,name,kind,merchant\n{TILL},A,till,M01".encode(),
    }
    token = installation.import_files(files, ["token", TILL])[-1]
    installation.environment |= {"CARDSYS_WEB_WORKERS": "1", "CARDSYS_WEB_THREADS": "2"}
    installation.serve()
    client = httpx.Client(
        base_url=installation.address, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=30
    )
    old = upload_body(TILL, [])
    wait_until(lambda: installation.state(installation.post(old, token), token) == "cleared")

    def buy(seq):
        at = f"{datetime.now(ZoneInfo(DEFAULT_TIMEZONE)):%Y%m%d%H%M%S}"
        proof = {"key_version": 1, "random": "00" * 4, "mac": "00" * 4, "tac": "00" * 4}
        return client.post(
            "/api/v1/online/purchases/", json={"seq": seq, "at": at, "card": "1" * 20, "amount": 1} | proof
        )

    installation.sql("UPDATE registry_contact SET at = at - interval '1 hour'")
    with client, installation.connect() as obstacle, ThreadPoolExecutor(24) as tills:
        # This pauses the rebuild halfway. The rows are those that a batch of clearing locks.
        obstacle.execute("LOCK TABLE ledger_account IN SHARE MODE")
        obstacle.execute("UPDATE registry_contact SET at = at; UPDATE clearing_upload SET failed_at = NULL")
        rebuild = installation.start(installation.command, "rebuild")
        wait_until(
            lambda: (
                not installation.sql("SELECT 1 FROM journal_head FOR UPDATE SKIP LOCKED")
                and installation.sql(WAITING)[0][0]
            )
        )
        wait_until(lambda: "online sales" in installation.log.read_text())
        events = installation.sql("SELECT count(*) FROM journal_event")

        sales = [tills.submit(buy, seq) for seq in range(24)]
        for body in old, old + b" ":
            installation.post(body, token)
        assert client.get("/healthz").status_code == 200
        downloads = Downloads()
        downloads.sync(HttpSource(client, token))  # Its acknowledgements get 503.
        for answer in (sale.result() for sale in sales):
            assert (answer.status_code, answer.headers["Retry-After"], answer.json()["reason"]) == (503, "2", "busy")
        assert installation.sql("SELECT count(*) FROM journal_event") == events

        obstacle.rollback()
        assert rebuild.wait(60) == 0
        assert installation.sql(f"SELECT count(*) FROM {OnlineTransaction._meta.db_table}") == [(0,)]
        assert wait_until(lambda: (answer := buy(0)).is_success and answer.json())["reason"] == "unknown_card"


@pytest.fixture
def hold_the_log(monkeypatch):
    """The head looks locked, and the wait for it runs into its time limit at once."""

    def fetch(statement, parameters=None, fetch=bulk.fetch):
        if "FROM journal_head" not in statement or _head_lock._most_seconds.get() is None:
            return fetch(statement, parameters)
        return [] if "SKIP LOCKED" in statement else fetch("SELECT pg_sleep(30)")

    monkeypatch.setattr("cardsys.site._busy.MOST_SECONDS", 0)
    return lambda: monkeypatch.setattr(bulk, "fetch", fetch)


def test_a_platforms_credit_is_not_booked_until_it_is_sent_again(office, hold_the_log, monkeypatch):
    network, order = Network(office), {"order": "1", "holder": "0001", "amount": 500}
    network.card()
    fetch = bulk.fetch
    hold_the_log()
    assert (network.signed("credits", order).status_code, network.available()) == (503, 0)
    monkeypatch.setattr(bulk, "fetch", fetch)
    assert (network.signed("credits", order).status_code, network.available()) == (200, 500)


def test_the_admin_answers_with_a_page(office, hold_the_log):
    office.upload(office.sell(office.card(), 850))
    staff = in_role(office, "finance")
    hold_the_log()
    page = staff.post(reverse("day_close_confirm"), {"day": "2026-03-02"})
    assert (page.status_code, page["Retry-After"], "nothing was booked" in page.text) == (503, "2", True)


def test_the_limit_ends_with_the_first_commit(damaged_office, hold_the_log, django_capture_on_commit_callbacks):
    with _head_lock.waiting_at_most(0.01):
        with django_capture_on_commit_callbacks(execute=True), writing(damaged_office.organisation, "test") as log:
            log.append(OperationDone("id", "", 1))
        hold_the_log()
        with writing(damaged_office.organisation, "test"):
            pass
    with (
        _head_lock.waiting_at_most(0.01),
        pytest.raises(_head_lock.LogBusy),
        writing(damaged_office.organisation, "test"),
    ):
        pass


def test_the_schema_has_the_503_except_where_the_log_is_never_taken(db, client):
    paths = json.loads(client.get("/api/v1/schema/").content)["paths"]
    assert "Retry-After" in paths["/api/v1/online/reversals/"]["post"]["responses"]["503"]["headers"]
    assert "503" not in paths["/api/v1/uploads/"]["post"]["responses"]
