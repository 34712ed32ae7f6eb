"""Rule 6."""

from copy import deepcopy

import pytest

from tests.office import SHOP


def test_a_grey_purchase_is_held_and_unpaid_until_the_card_is_seen_again(office):
    card = office.card()
    office.upload(office.tear(card, 850, debited=True))
    assert (office.outcomes(), office.cases()) == (["held grey"], ["grey"])
    assert (office.balance(card), office.account("merchant:M01")) == (10_000, 0)


@pytest.mark.parametrize(("debited", "status", "balance_fen"), [(True, "booked", 8950), (False, "void", 9800)])
def test_the_next_purchase_decides_a_grey_in_any_order(office, debited, status, balance_fen):
    card = office.card(counter=65534)
    before, grey, after = office.sell(card, 100), office.tear(card, 850, debited=debited), office.sell(card, 100)
    for twin in office.every_order(before, grey, after):
        assert (twin.status(grey), twin.balance(card), twin.cases()) == (status, balance_fen, [])


def test_any_number_of_greys_at_one_counter_are_void(office):
    card = office.card()
    office.upload(*(office.tear(card, 850, debited=False) for _ in range(3)), office.sell(card, 850))
    assert office.outcomes() == ["void", "void", "void", "booked"]


def test_a_purchase_at_its_counter_with_another_balance_does_not_void_it(office):
    card = office.card()
    grey = office.tear(card, 850, debited=False)
    office.upload(grey, office.top_up(card, 1000), office.sell(card, 100))
    assert office.status(grey) == "held"


def test_a_grey_whose_tac_comes_is_paid_once(office):
    card = office.card()
    grey, after = office.tear(card, 850, debited=True), office.sell(card, 100, till=SHOP)
    signed = office.recover(card, grey)
    for twin in office.every_order(grey, after, signed):
        assert (twin.status(grey), twin.status(signed)) == ("duplicate", "booked")
        assert (twin.balance(card), twin.account("merchant:M01"), twin.cases()) == (9050, 850, [])


def test_a_grey_sent_twice_is_paid_once(office):
    card = office.card()
    grey = office.tear(card, 850, debited=True)
    office.upload(grey, grey, office.sell(card, 100))
    assert (office.outcomes(), office.balance(card)) == (["booked", "duplicate", "booked"], 9050)


def test_a_booked_grey_is_reversed_when_the_retry_at_another_till_comes(office):
    card = office.card()
    grey, retry = office.tear(card, 850, debited=False), office.sell(card, 850, till=SHOP)
    office.upload(grey, office.sell(card, 100))
    assert office.status(grey) == "booked"
    office.upload(retry)
    assert (office.status(grey), office.balance(card)) == ("void", 9050)
    assert (office.account("merchant:M01"), office.account("merchant:M02")) == (100, 850)


def test_loads_are_placed_by_their_balances_and_not_by_their_clocks(office):
    card = office.card()
    records = [
        office.top_up(card, 1000, "20260302230000"),
        grey := office.tear(card, 850, debited=True),
        office.top_up(card, 2000, "20260302010000"),
        office.sell(card, 100),
    ]
    for twin in office.every_order(*records):
        assert (twin.status(grey), twin.balance(card)) == ("booked", 12_050)


def test_two_greys_at_one_counter_are_no_evidence(office):
    card = office.card()
    greys = office.tear(card, 850, debited=False), office.tear(card, 850, till=SHOP, debited=True)
    for twin in office.every_order(*greys, office.sell(card, 100)):
        assert ([twin.status(grey) for grey in greys], twin.balance(card)) == (["held", "held"], 9900)
        assert twin.cases() == ["grey", "grey"]


def test_two_greys_in_a_row_and_every_later_one_stay_held(office):
    card = office.card()
    first, second = office.tear(card, 300, debited=True), office.tear(card, 700, debited=True)
    between = office.top_up(card, 1000), office.sell(card, 100)
    third = office.tear(card, 200, debited=True)
    office.upload(first, second, *between, third, office.sell(card, 100))
    assert [office.status(grey) for grey in (first, second, third)] == ["held"] * 3


def test_a_grey_follows_from_an_earlier_booked_grey(office):
    card = office.card()
    pairs = [(office.tear(card, 300, debited=True), office.sell(card, 100)) for _ in range(2)]
    office.upload(*pairs[0], *pairs[1])
    assert (office.outcomes(), office.balance(card)) == (["booked"] * 4, 9200)


@pytest.mark.parametrize(("amount_fen", "status"), [(10_000, "booked"), (10_001, "held")])
def test_a_grey_is_booked_up_to_100_yuan(office, amount_fen, status):
    card = office.card(20_000)
    grey = office.tear(card, amount_fen, debited=True)
    office.upload(grey, office.sell(card, 100))
    assert office.status(grey) == status


def test_a_grey_waits_for_the_purchases_before_it(office):
    card = office.card()
    late, grey = office.sell(card, 100, till=SHOP), office.tear(card, 850, debited=True)
    office.upload(grey, office.sell(card, 100))
    assert office.status(grey) == "held"
    office.upload(late)
    assert office.status(grey) == "booked"


def test_a_grey_with_a_raised_amount_and_balance_is_held(office):
    card = office.card()
    grey = office.tear(card, 850, debited=True) | {"amount": 1850, "balance": 11_000}
    office.upload(grey, office.sell(card, 100))
    assert office.status(grey) == "held"


@pytest.mark.parametrize(
    "disguise", [{"counter": 40}, {"counter": 2, "balance": 9050}, {"counter": None, "balance": 7}]
)
def test_a_till_cannot_move_a_true_purchase_aside_and_be_paid_for_a_grey_in_its_place(office, disguise):
    card = office.card()
    sale, after = office.sell(card, 850), office.sell(card, 100, till=SHOP)
    grey = sale | {"seq": 2, "tac": None}
    office.upload(sale | disguise, grey, after)
    assert (office.status(grey), office.account("merchant:M01")) == ("held", 850)


@pytest.mark.parametrize("change", [{"balance": 10_000}, {"pin": True}])
def test_copies_that_differ_are_no_evidence(office, change):
    card = office.card()
    grey, after = office.tear(card, 850, debited=True), office.sell(card, 100)
    for twin in office.every_order(grey, after, after | change):
        assert (twin.status(grey), twin.balance(card)) == ("held", 9900)


def test_a_counter_used_twice_puts_every_grey_of_the_card_in_doubt(office):
    card = office.card()
    grey, after = office.tear(card, 850, debited=True), office.sell(card, 100)
    clone = deepcopy(card)
    office.upload(grey, after, office.sell(card, 200))
    assert office.status(grey) == "booked"
    office.upload(office.sell(clone, 300))
    assert office.status(grey) == "held"


def test_a_later_gap_does_not_unsettle_a_booked_grey(office):
    card = office.card()
    grey, after, _missing = office.tear(card, 850, debited=True), office.sell(card, 100), office.sell(card, 850)
    office.upload(grey, after, office.sell(card, 850, till=SHOP))
    assert (office.status(grey), office.cases()) == ("booked", ["counter_gap"])


def test_a_grey_load_is_left_for_staff(office):
    card = office.card()
    grey = office.top_up(card, 5000) | {"tac": None}
    office.upload(grey, office.sell(card, 100))
    assert (office.status(grey), office.balance(card)) == ("held", 9900)


@pytest.mark.parametrize("at", ["20260302180000", "20990101000000", "20261399000000"])
def test_a_later_purchase_at_the_same_price_leaves_a_grey_booked_whatever_its_clock(office, at):
    card = office.card()
    grey = office.tear(card, 500, debited=True)
    office.upload(grey, office.sell(card, 700), office.sell(card, 500, at, SHOP))
    assert office.status(grey) == "booked"


@pytest.mark.parametrize(("counter", "status"), [(0, "held"), (9, "booked")])
def test_another_purses_purchase_matters_only_where_it_could_be_the_grey(office, counter, status):
    card = office.card()
    second_purse = office.card(3000, counter, number=card.number, purse=2)
    grey = office.tear(card, 500, debited=True)
    office.upload(grey, office.sell(second_purse, 500) | {"purse": 2}, office.sell(card, 700))
    assert office.status(grey) == status


def test_a_grey_cannot_become_another_purchase_by_naming_a_shared_key(office):
    card = office.card()
    sale = office.sell(card, 500)
    office.sell(card, 500)
    grey = sale | {"key_version": 0, "tac": None, "counter": 1, "balance": 9500}
    for twin in office.every_order(sale, grey, office.sell(card, 100, till=SHOP)):
        assert (twin.status(grey), twin.account("merchant:M01")) == ("duplicate", 500)


def test_a_grey_from_before_an_opening_with_no_counter_holds_up_no_later_one(office):
    card = office.card(counter=None)
    card.purchase_counter = 10
    first, grey = office.sell(card, 500), office.tear(card, 700, debited=True)
    old = grey | {"seq": 0, "counter": 3, "balance": 12_000}
    office.upload(old, first, grey, office.sell(card, 100))
    assert (office.status(old), office.status(grey)) == ("held", "booked")


def test_a_grey_whose_balance_a_signed_purchase_claims_is_held(office):
    card = office.card()
    grey, after = office.tear(card, 850, debited=True), office.sell(card, 150)
    office.upload(grey, after, office.top_up(card, 1000))
    assert office.status(grey) == "booked"
    office.upload(office.sell(card, 100))
    assert office.status(grey) == "held"
