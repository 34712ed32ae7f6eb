"""Type 22: a till gives a card its last purchase back, offline."""

import pytest

from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import Outcome
from terminals.virtual.card import CardRefusal
from tests.clearing.review.test_losses import at
from tests.office import CANTEEN, SHOP

LINES = "count", "gross", "fee", "net"


def reverse(office, card, purchase, time=None):
    terminal = purchase["terminal"]
    return office.till(terminal).reverse(card, purchase["amount"], time or at("12:30")) | {"terminal": terminal}


def books(office, card, *codes):
    return office.balance(card), *map(office.account, codes)


def test_in_any_order_the_purse_is_repaid_by_the_merchant_and_the_chain_is_whole(office):
    card = office.card()
    wrong = office.sell(card, 8500)
    for twin in office.every_order(wrong, reverse(office, card, wrong), office.sell(card, 850, at("12:31"))):
        assert (books(twin, card, "merchant:M01", "suspense"), twin.cases()) == ((9150, 850, 0), [])


def test_it_is_a_negative_line_on_the_first_open_day_and_gives_the_fee_back(office):
    card = office.card()
    purchase = office.sell(card, 4000, till=SHOP)
    office.upload(purchase)
    office.settle("2026-03-02")
    office.upload(reverse(office, card, purchase), office.sell(card, 800, at("12:00", day=3), till=SHOP))
    office.settle("2026-03-03")
    assert office.statement("2026-03-02", *LINES) == {"M02": (1, 4000, 50, 3950)}
    assert office.statement("2026-03-03", *LINES, "late_count") == {"M02": (2, -3200, -40, -3160, 0)}


def test_suspense_pays_until_the_purchase_comes_whatever_staff_have_decided(office):
    card = office.card()
    purchase = office.sell(card, 850)
    office.upload(reverse(office, card, purchase))
    assert (books(office, card, "merchant:M01", "suspense"), office.cases()) == (
        (10_850, 0, -850),
        ["counter_gap", "unmatched_reversal"],
    )
    office.enact(DecideCase(Case.objects.get(kind="unmatched_reversal").id, Outcome.REBOOKED, "losses"))
    assert books(office, card, "losses", "suspense") == (10_850, -850, 0)
    office.upload(purchase)
    assert (books(office, card, "merchant:M01", "losses", "suspense"), office.cases()) == ((10_000, 0, 0, 0), [])


def test_a_copy_or_a_forgery_repays_nothing(office):
    card = office.card()
    purchase = office.sell(card, 850)
    reversal = reverse(office, card, purchase)
    office.upload(purchase, reversal, reversal, purchase | {"type": "22"}, reversal | {"type": "06"})
    assert office.outcomes() == ["booked", "booked", "duplicate", "refused bad_tac", "refused bad_tac"]
    assert books(office, card, "merchant:M01") == (10_000, 0)


@pytest.mark.parametrize("lie", [{"counter": 9}, {"balance": 1}, {"counter": None}])
def test_a_till_keeps_nothing_by_mislabelling_the_unsigned_fields(office, lie):
    card = office.card()
    purchase = office.sell(card, 850)
    office.upload(purchase, reverse(office, card, purchase) | lie)
    assert books(office, card, "merchant:M01", "suspense") == (10_000, 0, 0)


def test_a_desks_payout_is_no_purchase_to_give_back(office):
    card = office.card()
    payout = office.sell(card, 850)
    office.authorise(office.authorisation(payout))
    office.upload(payout, reverse(office, card, payout))
    assert (office.account("suspense"), office.cases()) == (-850, ["unmatched_reversal"])


def test_it_is_taken_from_the_merchant_that_made_the_sale(office):
    card = office.card()
    purchase = office.sell(card, 850)
    office.load("terminals", f"number,name,kind,merchant,since\n{CANTEEN},Canteen,till,M02,2026-03-02 12:20:00")
    office.upload(purchase, reverse(office, card, purchase))
    assert books(office, card, "merchant:M01", "merchant:M02") == (10_000, 0, 0)


@pytest.mark.parametrize("lost_at", ["12:00:00", "12:00:01"])
def test_whoever_bore_a_lost_cards_purchase_is_repaid(office, lost_at):
    card = office.card(lost_at=f"2026-03-02 {lost_at}")
    purchase = office.sell(card, 850, at("12:00:00"))
    office.upload(purchase, reverse(office, card, purchase))
    assert books(office, card, "merchant:M01", "losses") == (10_000, 0, 0)


def test_a_reversal_proves_its_grey_purchase_above_the_limit_too(office):
    card = office.card(50_000)
    grey = office.tear(card, 20_000, debited=True)
    office.upload(grey, reverse(office, card, grey), office.sell(card, 850, at("12:31")))
    assert (office.outcomes(), office.cases()) == (["booked"] * 3, [])
    assert books(office, card, "merchant:M01") == (49_150, 850)


def test_a_grey_reversal_waits_for_the_cards_next_purchase(office):
    card = office.card()
    purchase = office.sell(card, 850)
    office.upload(purchase, reverse(office, card, purchase) | {"tac": None})
    assert (books(office, card, "merchant:M01"), office.cases()) == ((9150, 850), ["grey"])
    office.upload(office.sell(card, 100, at("12:31"), till=SHOP))
    assert (books(office, card, "merchant:M01"), office.cases()) == ((9900, 0), [])


def test_a_grey_reversal_that_did_not_happen_is_void(office):
    card = office.card()
    purchase = office.sell(card, 850)
    following = office.sell(card, 100, till=SHOP)
    grey = following | {"terminal": CANTEEN, "seq": 2, "type": "22", "amount": 850, "tac": None}
    office.upload(purchase, grey, following)
    assert (office.status(grey), books(office, card, "merchant:M01")) == ("void", (9050, 850))


@pytest.mark.parametrize(("kind", "merchant"), [("counted", "count:merchant:M01"), ("unlimited", "merchant:M01")])
def test_counted_and_unlimited_purses_are_repaid_in_their_own_way(office, kind, merchant):
    card = office.card(20, **{kind: "yes"})
    before = office.balance(card)
    purchase = office.sell(card, 3)
    office.upload(purchase, reverse(office, card, purchase))
    assert (books(office, card, merchant), office.cases()) == ((before, 0), [])


def test_the_virtual_card_gives_back_only_its_last_purchase_once_at_that_till(office):
    card = office.card()
    first, last = office.sell(card, 100), office.sell(card, 200)
    for wrong in (first, last | {"terminal": SHOP}):
        with pytest.raises(CardRefusal):
            reverse(office, card, wrong)
    reverse(office, card, last)
    with pytest.raises(CardRefusal):
        reverse(office, card, last)
