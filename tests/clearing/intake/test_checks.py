"""Rules 1, 3 and 4."""

import json

import pytest

from cardsys.clearing import services
from cardsys.clearing.models import StoredRecord
from tests.office import CANTEEN, FILES, Office, virtual_card


@pytest.mark.parametrize(
    "change",
    [{"amount": 851}, {"seq": 2}, {"at": "20260302120102"}, {"type": "09"}, {"tac": "00000000"}, {"key_version": 0}],
)
def test_a_purchase_with_a_signed_field_changed_is_refused(office, change):
    card = office.card()
    office.upload(office.sell(card, 850) | change)
    assert (office.outcomes(), office.balance(card), office.cases()) == (["refused bad_tac"], 10_000, ["bad_tac"])


@pytest.mark.parametrize("change", [{"amount": 5001}, {"balance": 1}, {"counter": 1}, {"type": "01"}])
def test_a_load_with_a_signed_field_changed_is_refused(office, change):
    office.upload(office.top_up(office.card(), 5000) | change)
    assert office.outcomes() == ["refused bad_tac"]


def test_a_record_moved_to_another_card_is_refused(office):
    office.upload(office.sell(office.card(), 850) | {"card": office.card().number})
    assert office.outcomes() == ["refused bad_tac"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("amount", value) for value in (-1, 2**32, 8.5, "850", True, None, 10**30, float("nan"))),
        *(("card", value) for value in ("??", "", 17, "A1003DDE\n", "A1\0003DDE", "\ud800", "A" * 22)),
        *(("at", value) for value in ("2026-03-02 12:00", "２０２６０３０２１２０１００", "20260302120100\n")),
        *(("tac", value) for value in ("", "8AF270D", "8AF270DG")),
        ("seq", [1]),
        ("type", 6),
        ("counter", 65536),
        ("key_version", -1),
        ("purse", 256),
        ("pin", "123456"),
    ],
)
def test_an_unreadable_record_is_refused_and_stops_no_neighbour(office, field, value):
    card = office.card()
    first, second = office.sell(card, 100), office.sell(card, 200)
    office.upload(first, first | {field: value}, second)
    assert office.outcomes() == ["booked", "refused malformed", "booked"]
    assert StoredRecord.objects.get(reason="malformed").faulty_field == field


def test_things_that_are_no_records_are_kept_as_unreadable(office):
    office.receive(json.dumps({"terminal": CANTEEN, "records": [None, 1, "x", [], {}, {"seq": 9}]}).encode())
    services.clear(office.organisation)
    assert office.outcomes() == ["refused malformed"] * 6
    assert [row["seq"] for row in office.report("records")] == [None] * 5 + [9]


@pytest.mark.parametrize("change", [{"counter": None}, {"balance": 2**32 - 1}])
def test_a_load_that_no_card_could_sign_is_unreadable(office, change):
    office.upload(office.top_up(office.card(), 5000) | change)
    assert office.outcomes() == ["refused malformed"]


def test_an_odd_unknown_field_spoils_nothing(office):
    office.upload(office.sell(office.card(), 850) | {"temperature": float("inf"), "note": "\ud800\0"})
    assert office.outcomes() == ["booked"]


def test_a_held_record_clears_by_itself_as_each_cause_is_mended(db):
    office, card = Office(files={}), virtual_card("20260000000000000001")
    sale = office.sell(card, 850)
    office.upload(sale, sale, sale | {"amount": 9999})
    assert set(office.outcomes()) == {"held unknown_terminal"}

    for kind in ("merchants", "terminals", "holders"):
        office.load(kind, FILES[kind])
    assert set(office.outcomes()) == {"held unknown_card"}
    office.card(number=card.number)
    assert set(office.outcomes()) == {"held unknown_key"}
    office.load("keys", FILES["keys"])
    assert office.outcomes() == ["booked", "duplicate", "refused bad_tac"]
    assert office.balance(card) == 9150


def test_a_type_with_no_booking_yet_is_held(office):
    office.upload(office.sell(office.card(), 850, type="21"))
    assert office.outcomes() == ["held unsupported_type"]


def test_organisations_share_no_card(office):
    sale = office.sell(office.card(), 850)
    other = Office()
    other.upload(sale)
    office.upload(sale)
    assert (other.outcomes(), office.outcomes()) == (["held unknown_card"], ["booked"])
