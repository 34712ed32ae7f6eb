"""Rule 2."""

import pytest

from tests.office import SHOP


def test_a_record_sent_again_is_paid_once(office):
    card = office.card()
    sale = office.sell(card, 850)
    office.upload(sale, sale)
    office.upload(sale)
    assert office.outcomes() == ["booked", "duplicate", "duplicate"]
    assert (office.balance(card), office.account("merchant:M01"), office.cases()) == (9150, 850, [])


def test_the_case_of_hex_makes_no_new_record(office):
    sale = office.sell(office.card(number="2026000000000000ABCD"), 850)
    office.upload(sale, sale | {"card": sale["card"].lower(), "tac": sale["tac"].lower()})
    assert (office.outcomes(), office.cases()) == (["booked", "duplicate"], [])


def test_a_terminal_that_restarts_its_numbers_loses_no_sale(office):
    card = office.card()
    first = office.sell(card, 500)
    office.till(first["terminal"]).seq = first["seq"]
    office.upload(first, office.sell(card, 500))
    assert (office.outcomes(), office.cases()) == (["booked", "booked"], [])


def test_two_cards_with_their_own_keys_can_sign_the_same_bytes(office):
    first = office.sell(office.card(), 500, "20260302120000")
    office.till(first["terminal"]).seq = first["seq"]
    office.upload(first, office.sell(office.card(), 500, "20260302120000"))
    assert office.outcomes() == ["booked", "booked"]


@pytest.mark.parametrize("change", [{"counter": 7}, {"balance": 5}, {"pin": True}, {"subsidy": 3}])
def test_copies_that_differ_in_an_unsigned_field_are_paid_once_and_raise_a_case(office, change):
    card = office.card()
    sale = office.sell(card, 850)
    for twin in office.every_order(sale, sale | change):
        assert twin.outcomes() == ["booked", "duplicate"]
        assert (twin.balance(card), twin.cases()) == (9150, ["copies_differ"])


def test_a_load_under_another_seq_is_credited_once(office):
    card = office.card()
    load = office.top_up(card, 5000)
    office.upload(load, load | {"seq": 2})
    assert (office.outcomes(), office.balance(card)) == (["booked", "duplicate"], 15_000)
    assert office.cases() == ["copies_differ"]


def test_naming_the_first_purse_is_the_same_as_naming_none(office):
    sale = office.sell(office.card(purse=3), 850)
    office.upload(sale, sale | {"purse": 3})
    assert (office.cases(), office.account("suspense")) == ([], 0)


def test_suspense_pays_where_copies_name_different_purses(office):
    card = office.card(purse=1)
    office.card(2000, number=card.number, purse=2)
    sale = office.sell(card, 850)
    for twin in office.every_order(sale | {"purse": 1}, sale | {"purse": 2}):
        assert (twin.balance(card, 1), twin.balance(card, 2)) == (10_000, 2000)
        assert (twin.account("suspense"), twin.account("merchant:M01")) == (-850, 850)
        assert twin.cases() == ["payer_disputed"]


def test_suspense_pays_where_copies_under_a_shared_key_name_different_cards(office):
    card, other = office.card(shared=True), office.card(shared=True)
    sale = office.sell(card, 850)
    for twin in office.every_order(sale, sale | {"card": other.number}):
        assert twin.outcomes() == ["booked", "duplicate"]
        assert (twin.balance(card), twin.balance(other)) == (10_000, 10_000)
        assert (twin.account("suspense"), twin.account("merchant:M01")) == (-850, 850)
        assert twin.cases() == ["payer_disputed", "payer_disputed"]


def test_a_forged_or_grey_record_never_shuts_out_the_signed_one(office):
    card = office.card()
    sale = office.sell(card, 850, till=SHOP)
    grey, forged = sale | {"tac": None}, sale | {"tac": "00000000"}
    for twin in office.every_order(sale, grey, forged):
        assert [twin.status(record) for record in (sale, grey, forged)] == ["booked", "duplicate", "refused"]
        assert (twin.balance(card), twin.account("merchant:M02")) == (9150, 850)


def test_both_cards_that_greys_under_a_shared_key_name_get_a_case(office):
    grey = office.tear(office.card(shared=True), 850, debited=True)
    office.upload(grey, grey | {"card": office.card(shared=True).number})
    assert office.cases() == ["grey", "grey", "payer_disputed", "payer_disputed"]
