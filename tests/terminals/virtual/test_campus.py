import csv
import json
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

import pytest

from keys import des
from keys.diversification import diversify, factor_of
from keys.tac import load_message, purchase_message, tac
from terminals.virtual import delivery
from terminals.virtual.campus import Campus
from terminals.virtual.card import Outcome
from terminals.virtual.delivery import Upload
from terminals.virtual.faults import Faults
from terminals.virtual.truth import Verdict, verdicts

FIRST_DAY = date(2026, 3, 2)
NO_FAULTS = Faults.none()


def new_campus(seed: int = 1, faults: Faults = NO_FAULTS, cards: int = 300, tills: int = 8) -> Campus:
    return Campus(seed, cards=cards, tills=tills, first_day=FIRST_DAY, faults=faults)


def rows(campus: Campus, kind: str) -> list[dict[str, str]]:
    return list(csv.DictReader(campus.import_files()[kind].decode().splitlines()))


def records_of(uploads: list[Upload]) -> list[dict]:
    bodies = [json.loads(upload.body()) for upload in uploads]
    return [{**record, "terminal": body["terminal"]} for body in bodies for record in body["records"]]


def verifies(record: dict, keys: list[dict[str, str]]) -> bool:
    [master] = [key["key"] for key in keys if int(key["version"]) == record["key_version"]]
    key = diversify(bytes.fromhex(master), factor_of(bytes.fromhex(record["card"])))
    amount_fen, type_code = record["amount"], int(record["type"], 16)
    terminal, at = bytes.fromhex(record["terminal"]), bytes.fromhex(record["at"])
    if record["type"] == "02":
        new_balance_fen = record["balance"] + amount_fen
        message = load_message(new_balance_fen, record["counter"], amount_fen, type_code, terminal, at)
    else:
        message = purchase_message(amount_fen, type_code, terminal, record["seq"], at)
    return tac(key, message).hex().upper() == record["tac"]


def test_the_seed_decides_every_byte():
    def everything(seed: int) -> list[bytes]:
        campus = new_campus(seed, Faults())
        uploads = campus.run_day(300) + campus.run_day(300) + campus.flush()
        return [*campus.import_files().values(), *(upload.body() for upload in uploads)]

    assert everything(1) == everything(1) != everything(2)


def test_the_import_files_come_in_order_and_refer_to_each_other():
    campus = new_campus()
    tills = [terminal for terminal in rows(campus, "terminals") if terminal["kind"] == "till"]

    assert list(campus.import_files()) == ["keys", "merchants", "terminals", "holders", "cards"]
    assert len(tills) == 8
    assert {till["merchant"] for till in tills} == {each["code"] for each in rows(campus, "merchants")}
    assert [card["holder"] for card in rows(campus, "cards")] == [h["number"] for h in rows(campus, "holders")]
    for key in rows(campus, "keys"):
        assert des.check_value(bytes.fromhex(key["key"])) == bytes.fromhex(key["check"])


def test_cards_are_of_every_kind_and_share_no_factor():
    cards = rows(new_campus(cards=3000), "cards")

    lengths = {(card["kind"], len(card["number"])) for card in cards}
    assert lengths == {("fmcos", 20), ("rfidsim", 16), ("mifare", 8)}
    assert len({factor_of(bytes.fromhex(card["number"])) for card in cards}) == 3000
    assert {card["as_of"] for card in cards} == {"2026-03-02 00:00:00"}


def test_the_import_files_keep_the_opening_state():
    campus = new_campus()
    before = campus.import_files()

    campus.run_day(600)

    assert campus.import_files() == before


def test_without_faults_every_record_verifies_under_the_imported_keys():
    campus = new_campus()
    keys = rows(campus, "keys")

    records = records_of(campus.run_day(600))

    assert all(verifies(record, keys) for record in records)
    assert {record["type"] for record in records} == {"02", "06", "09"}
    assert {record["key_version"] for record in records} == {1, 2}
    assert {0xFFFF, 0} <= {record["counter"] for record in records if record["type"] != "02"}
    assert campus.flush() == []


def test_without_faults_the_records_add_up_to_the_balances_and_takings():
    campus = new_campus()
    balances_fen = {card["number"]: int(Decimal(card["balance"]) * 100) for card in rows(campus, "cards")}
    terminals = {terminal["number"]: terminal for terminal in rows(campus, "terminals")}
    takings_fen = Counter()

    for record in records_of(campus.run_day(600) + campus.run_day(600)):
        terminal = terminals[record["terminal"]]
        if terminal["kind"] == "topup":
            balances_fen[record["card"]] += record["amount"]
        else:
            balances_fen[record["card"]] -= record["amount"]
            takings_fen[terminal["merchant"]] += record["amount"]

    assert campus.true_balances() == campus.provable_balances() == balances_fen
    assert campus.provable_takings() == takings_fen


@pytest.mark.parametrize("purchases", [0, 1, 777])
def test_a_day_has_exactly_the_attempts_asked_for(purchases):
    campus = new_campus(faults=Faults(grey=0.5))

    campus.run_day(purchases)

    assert sum(each.outcome is not Outcome.LOADED for card in campus.cards for each in card.history) == purchases


def test_times_rise_strictly_for_each_card_and_terminal_even_in_a_crowd():
    campus = new_campus(cards=3, tills=2)
    times = defaultdict(list)

    for day in (2, 3):
        for record in records_of(campus.run_day(4000)):
            assert datetime.strptime(record["at"], "%Y%m%d%H%M%S").date() == date(2026, 3, day)
            times[record["terminal"]].append(record["at"])
    times.update({card.number: [each.request.at for each in card.history] for card in campus.cards})

    assert all(earlier < later for series in times.values() for earlier, later in pairwise(series))


def test_more_purchases_than_fit_in_a_day_are_refused():
    with pytest.raises(ValueError, match="past midnight"):
        new_campus(faults=Faults(grey=1, debited=0), cards=1, tills=1).run_day(70_000)


@pytest.mark.parametrize("seed", range(10))
def test_a_campus_of_the_demos_size_meets_every_fault(seed):
    campus = new_campus(seed, Faults())
    keys = rows(campus, "keys")

    nights = [records_of(campus.run_day(600)) for _ in range(3)]

    records = [record for night in nights for record in night]
    readable = [record for record in records if isinstance(record["amount"], int)]
    good = Counter((each["terminal"], each["seq"]) for each in readable if verifies(each, keys))
    forged = {(each["terminal"], each["seq"]) for each in readable if each["tac"] and not verifies(each, keys)}
    greys = {(each["terminal"], each["seq"]) for each in readable if each["tac"] is None}
    verdicts_met = {verdict for card in campus.cards for _, verdict in verdicts(card)}
    assert len(readable) < len(records), "unreadable"
    assert forged & good.keys(), "raised"
    assert forged - good.keys(), "invented"
    assert max(good.values()) > 1, "resent"
    assert greys & good.keys(), "recovered"
    assert {Verdict.PROVED_BY_NEXT, Verdict.NOT_DEBITED} <= verdicts_met
    on_time = {
        (each["terminal"], each["at"][:8])
        for day, night in enumerate(nights, start=FIRST_DAY.day)
        for each in night
        if each["at"].startswith(f"202603{day:02d}")
    }
    assert {(each["terminal"], each["at"][:8]) for each in records} - on_time, "late"


def test_a_late_upload_comes_the_next_night():
    campus = new_campus(faults=replace(NO_FAULTS, late=1))

    nights = [campus.run_day(50), campus.run_day(50), campus.flush(), campus.flush()]

    days = [{record["at"][:8] for record in records_of(night)} for night in nights]
    assert days == [set(), {"20260302"}, {"20260303"}, set()]


def test_records_are_sent_again_inside_a_different_upload():
    campus = new_campus(faults=replace(NO_FAULTS, resent=1), tills=1)

    first, second = campus.run_day(50)[0], campus.run_day(50)[0]

    assert second.records[:20] == first.records[-20:]
    assert len(second.records) == 70


def test_whatever_the_faults_every_true_record_arrives():
    campus = new_campus(faults=Faults(*[0.5] * 8), cards=5, tills=3)
    keys = rows(campus, "keys")

    records = records_of(campus.run_day(200) + campus.run_day(200) + campus.flush())

    signed = [each for each in records if isinstance(each["amount"], int) and verifies(each, keys)]
    history = [each for card in campus.cards for each in card.history]
    assert {(each["terminal"], each["seq"]) for each in signed} == {
        (each.request.terminal, each.request.seq)
        for each in history
        if each.outcome in (Outcome.SIGNED, Outcome.LOADED)
    }


def test_a_day_too_long_for_one_upload_is_split(monkeypatch):
    monkeypatch.setattr(delivery, "MAX_RECORDS", 40)

    uploads = new_campus(tills=1).run_day(100)

    assert [len(upload.records) for upload in uploads if upload.terminal == "310000000001"] == [40, 40, 20]
