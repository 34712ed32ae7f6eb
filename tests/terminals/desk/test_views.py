import pytest

from cardsys.journal.models import StoredEvent
from terminals import services
from tests.office import CANTEEN

ROUTES = "desk/", "desk/jobs/1/attempts/", "desk/jobs/1/seals/", "desk/jobs/1/reports/"


def post(client, route, body, token=""):
    return client.post(f"/api/v1/{route}", body, "application/json", headers={"Authorization": f"Bearer {token}"})


def test_a_code_buys_one_token_however_it_is_typed_and_ends_the_old_one(desk, client):
    code = services.make_code(desk.organisation, desk.terminal.number, "test")
    first, second = (post(client, "enrolments/", {"code": code.lower().replace("-", " ")}) for _ in range(2))
    assert (first.status_code, second.status_code) == (200, 409)
    assert [post(client, "desk/", {}, token).status_code for token in (first.json()["token"], desk.token)] == [200, 401]
    log = "".join(StoredEvent.objects.values_list("body", flat=True))
    assert not [secret for secret in (code, code.replace("-", ""), first.json()["token"]) if secret in log]


@pytest.mark.parametrize(("used_at", "status"), [("12:59:59", 200), ("13:00:00", 409)])
def test_a_code_lives_for_an_hour(desk, client, set_clock, used_at, status):
    set_clock("2026-03-02T12:00:00+00:00")
    code = services.make_code(desk.organisation, desk.terminal.number, "test")
    set_clock(f"2026-03-02T{used_at}+00:00")
    assert post(client, "enrolments/", {"code": code}).status_code == status


def test_a_new_code_replaces_the_last(desk, client):
    codes = [services.make_code(desk.organisation, desk.terminal.number, "test") for _ in range(2)]
    assert [post(client, "enrolments/", {"code": code}).status_code for code in codes] == [409, 200]


@pytest.mark.parametrize("route", ROUTES)
def test_only_a_desk_is_let_in(desk, client, route):
    till_token = services.replace_token(desk.organisation, CANTEEN, "test")
    assert [post(client, route, {}, token).status_code for token in ("", till_token)] == [401, 403]


@pytest.mark.parametrize(
    "body",
    [b"", b"\xff", b"[" * 100_000, b'{"card": {"family": "mifare", "uid": "zz", "number": null}}', b'{"tried": 1}'],
    ids=["empty", "no UTF-8", "nested", "no hex", "wrong type"],
)
def test_a_body_that_is_no_message_is_refused(desk, client, body):
    assert post(client, "desk/", body, desk.token).status_code == 400


def test_a_devices_text_is_stored_whatever_it_holds(desk, client):
    assert post(client, "desk/", {"trouble": "a\0b" * 1000}, desk.token).status_code == 200
    assert desk.terminal.contact.trouble.startswith("a ba b")
