"""Rule 7: a transaction is first matched to what authorised it."""

from copy import deepcopy

import pytest

from cardsys.clearing.authorisations import authorise, available_fen, next_seq
from cardsys.journal.log import writing
from cardsys.ledger.models import StoredBooking
from tests.office import CANTEEN, DESK

CASH = f"cash:{DESK}"


@pytest.fixture
def office(office):
    """With a desk that sells too, so that a payout could be taken for a sale."""
    office.load("terminals", f"number,name,kind,merchant\n{DESK},Desk,desk,M02")
    return office


@pytest.mark.parametrize(("transact", "change"), [("top_up", 5000), ("sell", -5000)])
def test_an_authorised_transaction_is_booked_against_its_account_and_is_no_sale(office, transact, change):
    card = office.card()
    record = getattr(office, transact)(card, 5000, till=DESK)
    for twin in office.every_order(office.authorisation(record), record):
        assert (twin.balance(card), twin.account(CASH), twin.cases()) == (10_000 + change, -change, [])
        assert (twin.account("suspense"), twin.report("statements", "2026-03-02")) == (0, [])


def test_a_record_that_follows_its_authorisation_is_booked_once(office):
    load = office.top_up(office.card(), 5000, till=DESK)
    office.authorise(office.authorisation(load, account="subsidy:7"))
    office.upload(load)
    assert (StoredBooking.objects.filter(kind="load").count(), office.account("subsidy:7")) == (1, -5000)


def test_a_payout_to_a_merchants_own_account_is_on_no_statement(office):
    payout = office.sell(office.card(), 5000, till=DESK)
    for twin in office.every_order(office.authorisation(payout, account="merchant:M02"), payout):
        assert (twin.account("merchant:M02"), twin.report("statements", "2026-03-02")) == (5000, [])


@pytest.mark.parametrize(
    "change",
    [
        {"amount_fen": 5001},
        {"counter": 1},
        {"at": "20260302120102"},
        {"type": "01"},
        {"terminal": CANTEEN},
        {"card": "0A0B0C0D"},
    ],
)
def test_a_load_that_differs_in_a_signed_field_is_not_authorised(office, change):
    load = office.top_up(office.card(), 5000, till=DESK)
    office.authorise(office.authorisation(load, **change))
    office.upload(load)
    assert (office.account("suspense"), office.cases()) == (-5000, ["unauthorised_load"])


@pytest.mark.parametrize(
    ("transact", "change", "cash"),
    [("top_up", {"seq": 9}, -100), ("sell", {"counter": None}, 100), ("sell", {"seq": 9}, 0)],
)
def test_only_the_number_that_the_tac_covers_must_match(office, transact, change, cash):
    record = getattr(office, transact)(office.card(), 100, till=DESK)
    office.authorise(office.authorisation(record, **change))
    office.upload(record)
    assert office.account(CASH) == cash


def test_an_authorisation_pays_for_one_transaction_however_often_it_is_given(office):
    card = office.card()
    clone = deepcopy(card)
    clone.balance_fen = 9000
    load = office.top_up(card, 5000, till=DESK)
    authorisation = office.authorisation(load)
    assert office.authorise(authorisation) == office.authorise(authorisation)
    for twin in office.every_order(authorisation, load, office.top_up(clone, 5000, load["at"], DESK)):
        assert (twin.account(CASH), twin.account("suspense")) == (-5000, -5000)
        assert "unauthorised_load" in twin.cases()


def test_of_two_authorisations_that_fit_the_later_pays(office):
    load = office.top_up(office.card(), 5000, till=DESK) | {"seq": 2}
    for twin in office.every_order(office.authorisation(load, seq=1, account="bank"), office.authorisation(load), load):
        assert (twin.account(CASH), twin.account("bank")) == (-5000, 0)


@pytest.mark.parametrize("account", [CASH, f"count:{CASH}"])
def test_a_counted_purse_is_booked_against_the_accounts_twin(office, account):
    card = office.card(0, counted="yes")
    load = office.top_up(card, 20, till=DESK)
    for twin in office.every_order(office.authorisation(load, account=account), load):
        assert (twin.balance(card), twin.account(f"count:{CASH}"), twin.account(CASH)) == (20, -20, 0)


def test_a_record_cannot_move_an_authorised_load_to_another_purse(office):
    card = office.card()
    office.card(0, number=card.number, purse=2, counted="yes")
    load = office.top_up(card, 5000, till=DESK)
    for records in ([load | {"purse": 2}], [load | {"purse": 2}, load]):
        for twin in office.every_order(office.authorisation(load), *records):
            assert (twin.balance(card, 1), twin.balance(card, 2), twin.cases()) == (15_000, 0, ["copies_differ"])


def test_an_unused_authorisation_books_nothing_and_leaves_no_gap(office):
    card = office.card()
    first = office.top_up(card, 100, till=DESK)
    unused = office.authorisation(office.top_up(deepcopy(card), 200, till=DESK))
    last = office.top_up(card, 300, till=DESK)
    office.upload(first, last)
    for record in (first, last):
        office.authorise(office.authorisation(record))
    assert office.cases() == ["terminal_gap"]
    office.authorise(unused)
    assert (office.balance(card), office.cases()) == (10_400, [])


def test_a_missing_number_that_was_not_authorised_is_still_a_gap(office):
    first, unused, _lost, last = (office.sell(office.card(), 100, till=DESK) for _ in range(4))
    for twin in office.every_order(first, office.authorisation(unused), last):
        [case] = [case for case in twin.report("cases") if case["state"] == "open"]
        assert "jump to 4. Records from 3 on" in case["explanation"]


def test_the_next_number_follows_all_that_were_authorised_or_uploaded(office):
    sale = office.sell(office.card(), 100, till=DESK)
    numbers = [next_seq(office.organisation, DESK)]
    office.upload(sale, sale | {"seq": 2**32 - 1})
    numbers.append(next_seq(office.organisation, DESK))
    with writing(office.organisation, "test") as log:
        authorise(log, office.authorisation(sale, seq=7))
        numbers.append(next_seq(office.organisation, DESK))
    assert (numbers, next_seq(office.organisation, CANTEEN)) == ([1, 2, 8], 1)


@pytest.mark.parametrize("debited", [True, False])
def test_an_authorised_grey_stays_held_whatever_the_card_does_next(office, debited):
    card = office.card()
    grey = office.tear(card, 200, till=DESK, debited=debited)
    for twin in office.every_order(office.authorisation(grey), grey, office.sell(card, 300)):
        assert (twin.status(grey), twin.balance(card), twin.cases()) == ("held", 9700, ["grey"])
        assert (twin.account(CASH), twin.account("merchant:M02")) == (0, 0)


def test_a_grey_leaves_its_authorisation_to_the_signed_record(office):
    card = office.card()
    load = office.top_up(card, 5000, till=DESK)
    for twin in office.every_order(office.authorisation(load), load | {"tac": None, "balance": 0}, load):
        assert (twin.balance(card), twin.account(CASH), twin.cases()) == (15_000, -5000, ["grey"])


def test_a_load_holds_a_holders_money_until_it_is_booked_or_its_counter_goes_to_another(office):
    card, other = office.card(), office.card()
    made, displaced = office.top_up(card, 500), office.top_up(other, 70)
    for record, changes in (made, {}), (displaced, {"amount_fen": 30, "terminal": DESK}):
        office.authorise(office.authorisation(record, account="holder:0001", **changes))
    assert available_fen(office.organisation, "0001") == -530
    office.upload(made)
    assert (available_fen(office.organisation, "0001"), office.account("holders")) == (-530, -500)
    office.upload(displaced)
    assert available_fen(office.organisation, "0001") == -500
