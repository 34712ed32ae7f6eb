"""Real servers, workers, Redis and PostgreSQL. Every load is a handful of requests."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import httpx

from cardsys.clearing.intake.batches import RECORDS_IN_A_BATCH
from terminals.virtual.campus import Campus
from terminals.virtual.faults import Faults
from tests.compose import compose_command
from tests.installation import Installation, wait_until

FIRST_DAY = date(2026, 3, 2)


class Till:
    """One till's day, for an installation that has imported its campus."""

    def __init__(self, installation):
        campus = Campus(1, cards=20, tills=1, first_day=FIRST_DAY, faults=Faults.none())
        self.installation = installation
        files, uploads = campus.import_files(), campus.run_day(60)
        printed = installation.import_files(files, *(["token", upload.terminal] for upload in uploads))
        self.uploads = list(zip(uploads, printed[-len(uploads) :], strict=True))
        self.balances = campus.true_balances()

    def post_all(self):
        return [(self.installation.post(upload.body(), token), token) for upload, token in self.uploads]

    def states(self, receipts):
        return {self.installation.state(*receipt) for receipt in receipts}

    def assert_booked_once(self, receipts):
        wait_until(lambda: self.states(receipts) == {"cleared"})
        records, balances = self.installation.reports("records", "balances")
        statuses = [row["status"] for row in records]
        assert statuses == ["booked"] * sum(len(upload.records) for upload, _token in self.uploads)
        assert {row["card"]: row["balance"] for row in balances} == self.balances
        self.installation.run("audit")


def miss_some_nights(installation):
    """Returns once the servers have closed the days that those nights should have."""
    installation.sql("UPDATE journal_organisation SET added_at = added_at - interval '3 days'")
    wait_until(lambda: installation.sql("SELECT 1 FROM settlement_seal"))
    first, last = (day for (day,) in installation.sql("SELECT day FROM ledger_closedday ORDER BY day"))
    assert first == FIRST_DAY
    assert abs(last - date.today()) <= timedelta(days=2)
    assert all(row["seal"] for row in installation.report("statements", "--date", FIRST_DAY))


def test_the_compose_files_commands_book_a_concurrent_upload_once_and_close_missed_days(tmp_path, program):
    program("redis-server")
    with Installation(tmp_path, template="template0") as installation:
        installation.start_redis(*compose_command("redis", installation))
        installation.run(*compose_command("init", installation)[1:])
        till = Till(installation)
        installation.serve(*compose_command("web", installation)[1:])  # The later --host, loopback, counts.
        worker, beat = (installation.start(*compose_command(service, installation)) for service in ("worker", "beat"))

        with ThreadPoolExecutor(8) as clients:
            receipts = list(clients.map(lambda _client: till.post_all(), range(8)))
        assert all(each == receipts[0] for each in receipts)
        till.assert_booked_once(receipts[0])
        assert os.getpriority(os.PRIO_PROCESS, worker.pid) > os.getpriority(os.PRIO_PROCESS, beat.pid)
        miss_some_nights(installation)


def test_with_no_redis_the_web_server_clears_and_closes_by_itself(installation):
    till = Till(installation)
    server = installation.serve()
    till.assert_booked_once(till.post_all())
    miss_some_nights(installation)
    assert httpx.get(re.search(r"http\S+first-run\S+", installation.log.read_text())[0], trust_env=False).is_success
    assert "Give another --host or --port" in installation.attempt("serve", "--port", installation.port).stderr
    server.terminate()
    assert server.wait(60) == 0


def test_a_chunked_body_is_read_and_a_huge_one_gets_its_answer(installation):
    upload, token = Till(installation).uploads[0]
    installation.serve()
    body = upload.body()
    assert installation.post(iter([body[:100], body[100:]]), token) == installation.post(body, token)
    huge = body.ljust(20 * 2**20)
    assert [installation.request("/api/v1/uploads/", huge, each)[0] for each in (token, "wrong")] == [413, 401]


def test_a_long_backlog_cleared_by_two_processes_is_booked_once(installation):
    campus = Campus(1, cards=5000, tills=40, first_day=FIRST_DAY)
    installation.import_files(campus.import_files())
    uploads = campus.run_day(2 * RECORDS_IN_A_BATCH) + campus.flush()
    for number, upload in enumerate(uploads):
        (installation.folder / f"upload-{number}.json").write_bytes(upload.body())
    installation.run("upload", *installation.folder.glob("upload-*.json"))
    assert installation.sql("SELECT count(*) FROM clearing_record") == [(sum(len(each.records) for each in uploads),)]
    assert installation.balances() == campus.provable_balances()
