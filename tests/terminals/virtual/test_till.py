import csv
import json
from datetime import datetime

import pytest

from terminals.virtual.card import MAX_BALANCE_FEN, Card, CardRefusal
from terminals.virtual.till import Till, upload_body

KEY = b"a key for a test"
NOON = datetime(2026, 3, 2, 12, 5, 1)


def new_card(balance_fen: int = 12_000, **counters: int) -> Card:
    return Card("20260000000000000017", "fmcos", KEY, 1, balance_fen, **counters)


def new_till(seq: int = 41) -> Till:
    return Till("310000000001", seq)


def test_a_virtual_card_reproduces_the_records_of_a_real_one(samples):
    upload = json.loads((samples / "real-card" / "upload.json").read_bytes())
    [key] = csv.DictReader((samples / "real-card" / "keys.csv").read_text().splitlines())
    load, purchase = upload["records"]
    card = Card(load["card"], "fmcos", bytes.fromhex(key["key"]), int(key["version"]), load["balance"])

    assert Till(upload["terminal"], load["seq"]).load(card, load["amount"], load["at"]) == load
    assert Till(upload["terminal"], purchase["seq"]).sell(card, purchase["amount"], purchase["at"]) == purchase


def test_a_record_shows_the_card_as_it_was_before():
    card = new_card(purchase_counter=17)

    record = new_till().sell(card, 850, NOON, type="09")

    assert record == {
        "seq": 41,
        "card": card.number,
        "type": "09",
        "amount": 850,
        "balance": 12_000,
        "counter": 17,
        "at": "20260302120501",
        "key_version": 1,
        "tac": record["tac"],
    }
    assert (card.balance_fen, card.purchase_counter) == (11_150, 18)


def test_purchases_and_loads_count_separately_and_wrap():
    card, till = new_card(purchase_counter=0xFFFF, load_counter=0xFFFF), new_till(0xFFFFFFFF)

    records = [action(card, 100, NOON) for action in (till.sell, till.load, till.sell, till.load)]

    assert [record["counter"] for record in records] == [0xFFFF, 0xFFFF, 0, 0]
    assert [record["seq"] for record in records] == [0xFFFFFFFF, 0, 1, 2]


def test_a_card_can_be_emptied_but_not_overdrawn():
    card, till = new_card(500), new_till()

    with pytest.raises(CardRefusal, match="holds 500 fen"):
        till.sell(card, 501, NOON)
    with pytest.raises(CardRefusal):
        till.sell_torn(card, 501, NOON, debited=False)

    assert (card.history, till.take_records()) == ([], [])
    assert till.sell(card, 500, NOON)["seq"] == 41
    assert card.balance_fen == 0


def test_a_full_card_refuses_a_load():
    with pytest.raises(CardRefusal, match="cannot hold"):
        new_till().load(new_card(MAX_BALANCE_FEN), 1, NOON)


def test_a_grey_record_does_not_show_whether_the_card_paid():
    paid, unpaid = new_card(), new_card()

    grey = new_till().sell_torn(paid, 850, NOON, debited=True)

    assert grey == new_till().sell_torn(unpaid, 850, NOON, debited=False)
    assert grey["tac"] is None
    assert (paid.balance_fen, paid.purchase_counter) == (11_150, 1)
    assert (unpaid.balance_fen, unpaid.purchase_counter) == (12_000, 0)


def test_a_recovered_purchase_is_the_record_that_the_tear_prevented():
    card, till = new_card(), new_till()
    grey = till.sell_torn(card, 850, NOON, debited=True)

    recovered = till.recover(card, grey)

    assert recovered == new_till().sell(new_card(), 850, NOON)
    assert till.take_records() == [grey, recovered]
    assert card.balance_fen == 11_150


def test_a_card_proves_no_purchase_that_it_did_not_pay():
    card, till = new_card(), new_till()
    grey = till.sell_torn(card, 850, NOON, debited=False)
    till.sell_torn(card, 850, NOON, debited=True)

    with pytest.raises(CardRefusal, match="no torn purchase"):
        till.recover(card, grey)


def test_an_impossible_time_is_signed_as_given():
    assert new_till().sell(new_card(), 850, "20261399256161")["at"] == "20261399256161"


def test_what_does_not_fit_the_signed_bytes_is_refused():
    with pytest.raises(ValueError, match="14 digits"):
        new_till().sell(new_card(), 850, "202603021205")
    with pytest.raises(ValueError, match="negative"):
        new_till().sell_torn(new_card(), -1, NOON, debited=True)
    with pytest.raises(ValueError, match="12 hex digits"):
        Till("3100")


def test_records_are_taken_once_and_uploaded_as_json():
    till = new_till()
    record = till.sell_torn(new_card(), 850, NOON, debited=True)

    body = upload_body(till.number, till.take_records())

    assert json.loads(body) == {"terminal": "310000000001", "records": [record]}
    assert till.take_records() == []


def test_a_card_keeps_its_key_out_of_its_repr():
    assert repr(new_card()) == "<Card 20260000000000000017: 12000 fen>"
