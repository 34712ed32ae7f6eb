"""Unloads, cash withdrawals and overdraft limits."""

import csv
import io
from datetime import datetime

import pytest

from cardsys.cards import sam
from cardsys.cards.cardkeys import CardKeys, Purpose
from cardsys.cards.payments import Ask, Attempt, Offer, TransactionType
from cardsys.clearing import history, services
from cardsys.clearing.intake import tac_checks
from cardsys.clearing.models import StoredRecord
from cardsys.clearing.uploads import files, parsing
from cardsys.operating.audit import audit
from cardsys.registry.terms import PASSBOOK
from cardsys.sheets.problems import FaultyRows
from keys.diversification import diversify, factor_of
from tests.office import CANTEEN, DESK, MASTER_KEY, TOPUP, UNLOAD_KEY, Office

UNLOAD_KEYS = f"purpose,version,levels,key\nunload,1,1,{UNLOAD_KEY}"
CASH = f"cash:{TOPUP}"


@pytest.fixture
def office(office):
    office.load("keys", UNLOAD_KEYS)
    office.load("terminals", f"number,name,kind\n{DESK},Desk,desk")
    return office


@pytest.fixture
def card(office):
    return office.card(purse="passbook")


def standing(office, card):
    return office.balance(card, PASSBOOK), office.cases()


def understated(record, by_fen):
    """With a lower old limit, and the same TAC."""
    return record | {"overdraft": record["overdraft"] - by_fen, "balance": record["balance"] - by_fen}


def test_the_three_types_take_their_places_in_the_chain_and_are_no_sales(office, card):
    records = [office.set_overdraft(card, 5000), office.withdraw(card, 12_000), office.unload(card, 1000)]
    for twin in office.every_order(*records):
        assert standing(twin, card) == (card.balance_fen, []) == (2000, [])
        assert (twin.account(CASH), twin.account("overdraft")) == (13_000, -5000)
        assert twin.report("statements", "2026-03-02") == []


def test_a_balance_that_comes_back_to_where_it_was_breaks_nothing(office, card):
    office.upload(
        *(office.top_up(card, 500, type="01"), office.unload(card, 500), office.withdraw(card, 100)),
        *(office.set_overdraft(card, 100), office.set_overdraft(card, 100), office.withdraw(card, 300)),
        office.set_overdraft(card, 0),
    )
    assert (standing(office, card), office.account("overdraft")) == ((9600, []), 0)


@pytest.mark.parametrize(("kind", "balance"), [("UNLOAD", 9300), ("WITHDRAWAL", 9300), ("OVERDRAFT", 10_500)])
def test_what_the_sam_signs_is_booked(office, card, kind, balance):
    factor = factor_of(bytes.fromhex(card.number))
    masters = {Purpose.TAC: MASTER_KEY, Purpose.UNLOAD: UNLOAD_KEY}
    keys = CardKeys({purpose: {1: diversify(bytes.fromhex(key), factor)} for purpose, key in masters.items()})
    ask, offer = (
        Ask(TransactionType[kind], 700, bytes.fromhex(TOPUP)),
        Offer(10_000, 0, 1, b"\xabcde", overdraft_fen=200),
    )
    attempt = Attempt(card.number, ask, offer, 1, datetime(2026, 3, 2, 12))
    office.upload(sam.record(attempt, sam.signature(attempt, keys)) | {"terminal": TOPUP})
    assert standing(office, card) == (balance, [])


@pytest.mark.parametrize(
    ("transact", "till", "account", "cases"),
    [
        ("withdraw", DESK, f"cash:{DESK}", []),
        ("withdraw", CANTEEN, "suspense", ["unauthorised_payout"]),
        ("unload", DESK, "suspense", ["unauthorised_payout"]),
        ("unload", CANTEEN, "suspense", ["unauthorised_payout"]),
        ("set_overdraft", CANTEEN, "suspense", ["unauthorised_overdraft"]),
    ],
)
def test_suspense_stands_in_where_the_terminal_does_not_fit(office, card, transact, till, account, cases):
    office.upload(getattr(office, transact)(card, 700, till))
    assert (standing(office, card), office.account(account)) == ((card.balance_fen, cases), 10_000 - card.balance_fen)


@pytest.mark.parametrize(
    ("transact", "account"), [("withdraw", "bank"), ("unload", "bank"), ("set_overdraft", "overdraft")]
)
def test_an_authorisation_makes_any_terminal_fit(office, card, transact, account):
    record = getattr(office, transact)(card, 700, CANTEEN)
    for twin in office.every_order(office.authorisation(record, account="bank"), record):
        assert (standing(twin, card), twin.account(account)) == ((card.balance_fen, []), 10_000 - card.balance_fen)


def test_a_record_that_was_changed_is_refused(office, card):
    withdrawal, unload, limit = office.withdraw(card, 1), office.unload(card, 1), office.set_overdraft(card, 9)
    office.upload(
        *(withdrawal | change for change in ({"amount": 2}, {"type": "05"})),
        *(unload | change for change in ({"amount": 2}, {"balance": 5}, {"counter": 7}, {"random": "00000000"})),
        *(limit | change for change in ({"amount": 2}, {"balance": 5}, {"counter": 7}, {"overdraft": 1})),
    )
    assert office.outcomes() == ["refused bad_tac"] * 10


def test_a_record_that_no_card_could_sign_is_unreadable(office, card):
    unload, limit = office.unload(card, 700), office.set_overdraft(card, 700)
    faults = [
        (unload, "counter", None),
        (unload, "balance", 699),
        (unload, "random", "123"),
        (limit, "amount", 2**24),
        (limit, "overdraft", 2**24),
        (limit, "balance", 2**32 - 1),
    ]
    office.upload(*(record | {field: value} for record, field, value in faults))
    stored = StoredRecord.objects.filter(reason="malformed").order_by("id")
    assert [record.faulty_field for record in stored] == [field for _, field, _ in faults]


def test_other_types_may_carry_anything_as_random_or_overdraft(office, card):
    office.upload(*(office.withdraw(card, 1) | {"random": each, "overdraft": each} for each in ("?", "0A0B0C0D", 5)))
    assert (office.outcomes(), standing(office, card)) == (["booked"] * 3, (9997, []))


def test_an_unload_without_its_random_number_waits_and_shuts_out_no_copy(office, card):
    unload = office.unload(card, 700)
    bare = unload | {"random": None}
    for twin in office.every_order(bare, unload):
        assert (sorted(twin.outcomes()), standing(twin, card)) == (["booked", "duplicate"], (9300, []))
        assert audit(twin.organisation) == []
    office.upload(bare)
    assert (office.outcomes(), standing(office, card)) == (["held no_random"], (10_000, ["no_random"]))


def test_an_unload_waits_for_the_unload_key(db):
    office = Office()
    office.upload(office.unload(office.card(purse="passbook"), 700))
    assert office.outcomes() == ["held unknown_key"]
    office.load("keys", UNLOAD_KEYS)
    assert office.outcomes() == ["booked"]


def test_an_understated_old_limit_creates_no_money(office, card):
    first, second = office.set_overdraft(card, 5000), office.set_overdraft(card, 2000)
    for twin in office.every_order(first, understated(second, 5000)):
        assert (standing(twin, card), twin.account("overdraft")) == ((12_000, ["overdraft_break"]), -2000)


@pytest.mark.parametrize(
    ("imported", "expected"), [("50", (7000, ["overdraft_break"])), ("", (12_000, ["balance_break"]))]
)
def test_the_first_old_limit_is_checked_by_the_import_or_else_by_the_balance(office, imported, expected):
    card = office.card(purse="passbook", overdraft=imported)
    card.overdraft_fen = 5000
    office.upload(understated(office.set_overdraft(card, 2000), 5000))
    assert standing(office, card) == expected


def test_of_copies_that_differ_in_the_old_limit_the_modest_one_counts(office, card):
    card.overdraft_fen = 5000
    limit = office.set_overdraft(card, 2000)
    for twin in office.every_order(limit, understated(limit, 5000)):
        assert standing(twin, card) == (7000, ["copies_differ"])


def test_limits_that_come_late_leave_the_books_equal_to_the_card(office, card):
    for twin in office.every_order(*(office.set_overdraft(card, limit) for limit in (5000, 2000, 3000))):
        assert (standing(twin, card), twin.account("overdraft")) == ((13_000, []), -3000)


@pytest.mark.parametrize(("purse", "fault"), [("1", "applies only to a passbook"), ("passbook", "more or less than")])
def test_an_opening_limit_that_no_card_could_have_is_refused(office, purse, fault):
    with pytest.raises(FaultyRows, match=fault):
        office.card(purse=purse, overdraft="167772.16")


@pytest.mark.parametrize(("debited", "status", "cash"), [(True, "booked", 1000), (False, "void", 300)])
def test_a_grey_withdrawal_is_decided_like_a_purchase(office, card, debited, status, cash):
    unload, grey = office.unload(card, 300), office.tear(card, 700, till=TOPUP, debited=debited, type="04")
    for twin in office.every_order(unload, grey, office.sell(card, 100, type="05")):
        assert (twin.status(grey), twin.account(CASH), standing(twin, card)) == (status, cash, (card.balance_fen, []))


def test_a_grey_is_not_paid_for_a_fall_that_an_unload_explains(office, card):
    grey = office.tear(card, 700, debited=False, type="05")
    for twin in office.every_order(grey, office.unload(card, 700), office.sell(card, 100, type="05") | {"counter": 1}):
        assert (twin.status(grey), standing(twin, card)) == ("held", (9200, ["grey"]))


@pytest.mark.parametrize("transact", ["unload", "set_overdraft"])
def test_a_grey_online_transaction_stays_held_and_fills_its_place_in_the_load_counter(office, card, transact):
    first, signed = office.top_up(card, 100, type="01"), getattr(office, transact)(card, 700)
    office.upload(first, signed | {"tac": None}, office.top_up(card, 200, type="01"))
    assert standing(office, card) == (10_300, ["balance_break", "grey"])
    office.upload(signed)
    assert standing(office, card) == (card.balance_fen, [])


def test_a_spreadsheet_carries_the_random_number_and_the_old_limit(office, card):
    card.overdraft_fen = 300
    unload, limit = office.unload(card, 700), office.set_overdraft(card, 200)
    sheet = io.StringIO()
    writer = csv.DictWriter(sheet, list(unload | limit))
    writer.writeheader()
    writer.writerows([unload | {"random": unload["random"].lstrip("0")}, limit])
    [part] = files.parts_of(sheet.getvalue().encode(), "desk.csv", pytest.fail)
    office.receive(part.body)
    services.clear(office.organisation)
    assert standing(office, card) == (9200, [])


def test_records_held_before_their_type_was_supported_get_a_new_verdict(office, card, monkeypatch):
    withdrawal, limit, unload = office.withdraw(card, 100), office.set_overdraft(card, 500), office.unload(card, 200)
    unload |= {"random": None}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(tac_checks, "provers", lambda organisation: {"06": {}})
        earlier_release.setattr(history, "SUPPORTED_TYPES", {"06"})
        earlier_release.setattr(parsing, "unsignable_field", lambda claim: None)
        office.upload(
            withdrawal, limit, unload, unload | {"key_version": 0}, unload | {"balance": 0}, limit | {"counter": None}
        )
    assert set(office.outcomes()) == {"held unsupported_type"}
    services.clear(office.organisation)
    assert office.outcomes() == ["booked", "booked", "held no_random", "held unknown_key", *["refused malformed"] * 2]
