"""Records from before `as_of`, and rule 8's counter order."""

from random import Random

import pytest

from tests.office import SHOP, TOPUP, virtual_card

NUMBER = "20260000000000000001"


def take_over(office, card, *, knows_counter=True):
    counter = card.purchase_counter if knows_counter else None
    office.card(card.balance_fen, counter, number=card.number, as_of="2026-03-02 12:00:00")


@pytest.mark.parametrize("knows_counter", [True, False])
def test_an_earlier_record_pays_its_merchant_and_leaves_the_purse_alone(office, knows_counter):
    card = virtual_card(NUMBER, counter=65535)
    earlier = office.top_up(card, 5000, "20260302110000"), office.sell(card, 100, "20260302115959")
    take_over(office, card, knows_counter=knows_counter)
    for twin in office.every_order(*earlier, office.sell(card, 200, "20260302120000")):
        assert (twin.balance(card), twin.cases()) == (card.balance_fen, [])
        assert (twin.account("merchant:M01"), twin.account(f"cash:{TOPUP}")) == (300, -5000)


@pytest.mark.parametrize("knows_counter", [True, False])
@pytest.mark.parametrize(
    ("before", "after"),
    [("20260305120000", "20260302130000"), ("20260302110000", "20260101000000"), ("20261399000000", "0" * 14)],
)
def test_the_counter_order_overrules_a_wrong_clock(office, knows_counter, before, after):
    card = virtual_card(NUMBER)
    records = [office.sell(card, 100, "20260302100000"), office.sell(card, 200, before, SHOP)]
    take_over(office, card, knows_counter=knows_counter)
    records += [office.sell(card, 400, after, SHOP), office.sell(card, 800, "20260302140000")]
    office.upload(*records)
    assert (office.balance(card), set(office.cases())) == (card.balance_fen, {"wrong_clock"})


def test_a_load_with_a_wrong_clock_is_placed_by_its_balances(office):
    card = virtual_card(NUMBER)
    take_over(office, card)
    office.upload(office.top_up(card, 5000, "20260101000000"), office.sell(card, 100))
    assert (office.balance(card), office.cases()) == (14_900, ["wrong_clock"])


def test_an_earlier_load_that_happens_to_fit_later_stays_earlier(office):
    card = virtual_card(NUMBER, 0)
    earlier = office.top_up(card, 5000, "20260301100000")
    office.sell(card, 5000, "20260301110000", SHOP)
    take_over(office, card)
    office.upload(earlier, office.top_up(card, 5000), office.sell(card, 100))
    assert office.balance(card) == 4900


@pytest.mark.parametrize("knows_counter", [True, False])
def test_an_earlier_grey_is_not_charged_and_holds_up_no_later_one(office, knows_counter):
    card = virtual_card(NUMBER)
    earlier = office.tear(card, 300, "20260302110000", debited=True)
    take_over(office, card, knows_counter=knows_counter)
    later = office.tear(card, 200, debited=True)
    office.upload(earlier, later, office.sell(card, 100))
    assert (office.status(earlier), office.status(later), office.balance(card)) == ("held", "booked", 9400)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("counters", ["known", "unknown", "null"])
def test_balances_that_repeat_never_overrule_a_true_clock(office, counters, seed):
    random = Random(seed)
    cards, records = [virtual_card(f"2026{number:016}", 3000) for number in range(40)], []

    def transact(card, at):
        if card.balance_fen < 1000 or random.random() < 0.4:
            return office.top_up(card, 1000, at)
        return office.sell(card, 1000, at) | ({"counter": None} if counters == "null" else {})

    rows = ["number,kind,holder,balance,counter,as_of"]
    for card in cards:
        records += random.sample([transact(card, f"2026030210{minute:02}00") for minute in range(6)], 3)
        counter = card.purchase_counter if counters == "known" else ""
        rows.append(f"{card.number},fmcos,0001,{card.balance_fen // 100},{counter},2026-03-02 12:00")
        records += [transact(card, f"2026030213{minute:02}00") for minute in range(4)]
    office.load("cards", "\n".join(rows))
    office.upload(*records)
    assert [row["balance"] for row in office.report("balances")] == [card.balance_fen for card in cards]


def test_a_clock_that_was_reset_to_the_year_2000_is_not_believed(office):
    card = virtual_card(NUMBER)
    take_over(office, card, knows_counter=False)
    office.upload(office.sell(card, 500, "20000101000500"))
    assert (office.balance(card), office.cases()) == (9500, ["wrong_clock"])


def test_a_till_cannot_move_a_true_purchase_before_the_takeover_and_be_paid_for_a_grey_in_its_place(office):
    card = virtual_card(NUMBER, counter=10)
    take_over(office, card)
    sale = office.sell(card, 850)
    grey = sale | {"seq": 2, "tac": None}
    office.upload(sale | {"counter": 3, "balance": 7}, grey, office.sell(card, 100, till=SHOP))
    assert (office.status(grey), office.account("merchant:M01")) == ("held", 850)
