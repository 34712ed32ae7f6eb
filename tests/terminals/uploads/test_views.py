import json

import pytest
from django.core.management import call_command

from cardsys.clearing import services
from cardsys.clearing.models import Upload
from terminals.downloads.messages import PAGES
from terminals.models import Token
from terminals.services import replace_token
from terminals.uploads import rate_limit
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, SHOP, Office

UPLOADS = "/api/v1/uploads/"
EMPTY = upload_body(CANTEEN, [])


def bearer(office, terminal=CANTEEN):
    return {"Authorization": f"Bearer {replace_token(office.organisation, terminal, 'test')}"}


def post(client, body, headers):
    return client.post(UPLOADS, body, "application/json", headers=headers)


def test_an_upload_is_acknowledged_and_later_has_an_outcome_for_each_record(office, client):
    card, headers = office.card(), bearer(office)
    sale = office.sell(card, 100)
    body = upload_body(CANTEEN, [sale, {}, sale, office.tear(card, 200, debited=True)])
    answer = post(client, body, headers)
    receipt = answer.json()
    assert (answer.status_code, receipt["received"], Upload.objects.get(id=receipt["id"]).body) == (202, 4, body)
    assert client.get(f"{UPLOADS}{receipt['id']}/", headers=headers).json() == receipt | {"state": "received"}

    services.clear(office.organisation)
    assert client.get(f"{UPLOADS}{receipt['id']}/", headers=headers).json() == receipt | {
        "state": "cleared",
        "outcomes": [
            {"status": "booked", "reason": None},
            {"status": "refused", "reason": "malformed"},
            {"status": "duplicate", "reason": None},
            {"status": "held", "reason": "grey"},
        ],
    }
    assert post(client, body, headers).json() == receipt
    assert Upload.objects.count() == 1


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", "Bearer é", "Basic d3Jvbmc="])
def test_a_missing_or_wrong_token_gets_401(office, client, header):
    bearer(office)
    headers = {"Authorization": header} if header else {}
    assert post(client, EMPTY, headers).status_code == 401
    assert client.get(f"{UPLOADS}1/", headers=headers).status_code == 401


def test_a_new_token_ends_the_old_one_and_only_its_hash_is_kept(office, client):
    old, new = bearer(office), bearer(office)
    assert [post(client, EMPTY, headers).status_code for headers in (old, new)] == [401, 202]
    assert Token.objects.get().sha256 not in new["Authorization"]


def test_another_terminals_upload_gets_403(office, client):
    receipt = post(client, EMPTY, bearer(office)).json()
    assert post(client, EMPTY, bearer(office, SHOP)).status_code == 403
    for headers in (bearer(office, SHOP), bearer(Office(), CANTEEN)):
        assert client.get(f"{UPLOADS}{receipt['id']}/", headers=headers).status_code == 403


@pytest.mark.parametrize("upload_id", ["1", "00000000-0000-0000-0000-000000000000", "%00"])
def test_an_unknown_id_gets_404(office, client, upload_id):
    assert client.get(f"{UPLOADS}{upload_id}/", headers=bearer(office)).status_code == 404


@pytest.mark.parametrize(
    "body",
    [
        *(b"", b"\xff\xfe\xfd", b"[]", b"null", b"[" * 100_000),
        b'{"terminal": "310000000001"}',
        b'{"terminal": "310000000001", "records": {}}',
        b'{"terminal": 1, "records": []}',
        b'{"terminal": "x", "records": []}',
    ],
    ids=lambda body: repr(body[:50]),
)
def test_a_body_that_is_no_upload_gets_400(office, client, body):
    answer = post(client, body, bearer(office))
    assert (answer.status_code, Upload.objects.count()) == (400, 0)
    assert "not an upload" in answer.json()["detail"]


@pytest.mark.parametrize(("excess", "status"), [(0, 202), (1, 413)])
def test_the_limits_hold_to_the_record_and_the_byte(office, client, excess, status):
    headers = bearer(office)
    assert post(client, upload_body(CANTEEN, [{}] * (50_000 + excess)), headers).status_code == status
    assert post(client, EMPTY.ljust(16 * 2**20 + excess), headers).status_code == status


def test_a_terminal_that_floods_is_told_to_wait_and_holds_up_no_other(office, client, monkeypatch):
    now = 0.0
    monkeypatch.setattr(rate_limit, "UPLOADS", rate_limit.Pace(clock=lambda: now))
    flooding, rubbish = bearer(office), b"x" * 15 * 2**20
    assert [post(client, rubbish, flooding).status_code for _ in range(7)] == [400] * 6 + [429]
    refused = post(client, EMPTY, flooding)
    assert (refused.status_code, refused["Retry-After"], Upload.objects.count()) == (429, "16", 0)
    assert "again in 16 seconds" in refused.json()["detail"]
    assert post(client, upload_body(SHOP, []), bearer(office, SHOP)).status_code == 202
    now += 16
    assert post(client, EMPTY, flooding).status_code == 202


def test_a_backlog_of_thousands_of_small_uploads_goes_at_once_and_then_at_50_a_second():
    now = 0.0
    uploads = rate_limit.Pace(clock=lambda: now)

    def taken():
        sent = 0
        while sent < 10_000 and not uploads.seconds_to_wait(1):
            uploads.charge(1, 1500)
            sent += 1
        return sent

    assert taken() == 5000
    now += 2
    assert taken() == 100
    now += 86_400
    assert taken() == 5000


def test_200_tills_behind_one_address_catch_up_in_the_same_instant():
    uploads = rate_limit.Pace(clock=lambda: 0.0)
    for _upload in range(500):
        for till in range(200):
            assert not uploads.seconds_to_wait(till)
            uploads.charge(till, 100_000)  # About 500 records.


def test_too_many_values_get_413(office, client):
    answer = post(client, upload_body(CANTEEN, [[0] * 2_000_000]), bearer(office))
    assert (answer.status_code, "more than 2,000,000 values" in answer.json()["detail"]) == (413, True)


def test_the_openapi_schema_is_valid_and_describes_every_route_but_the_bridges(client, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    paths = json.loads(client.get("/api/v1/schema/").content)["paths"]
    downloads = [f"downloads/{name}" for name in (*PAGES, "{download}/acknowledgements")]
    assert paths.keys() >= {f"/api/v1/{route}/" for route in ("uploads/{id}", "enrolments", "time", *downloads)}
    assert not [path for path in paths if "desk" in path]
    assert list(paths[UPLOADS]["post"]["responses"]) == ["202", "400", "401", "403", "413", "429"]
    assert paths[UPLOADS]["post"]["security"] == [{"terminalToken": []}]


def test_a_till_may_leave_out_the_slash_and_accept_anything(office, client):
    headers = bearer(office) | {"Accept": "text/html"}
    assert client.post(UPLOADS.rstrip("/"), EMPTY, "text/plain", headers=headers).json()["received"] == 0


def test_an_unknown_host_is_told_the_remedy(office, client):
    answer = post(client, EMPTY, bearer(office) | {"Host": "pos.example"})
    assert (answer.status_code, "CARDSYS_HOSTS" in answer.json()["detail"]) == (400, True)
