"""Rule 7, and the purses that a record can name."""

from cardsys.registry.terms import PASSBOOK
from tests.office import CANTEEN, SPARE, TOPUP, virtual_card


def move(office, terminal, merchant, since="", kind="till"):
    office.load("terminals", f"number,name,kind,merchant,since\n{terminal},Moved,{kind},{merchant},{since}")


def test_a_load_at_a_top_up_terminal_is_cash_that_it_owes(office):
    card = office.card()
    office.upload(office.top_up(card, 5000))
    assert (office.balance(card), office.account(f"cash:{TOPUP}"), office.cases()) == (15_000, -5000, [])


def test_a_load_anywhere_else_is_booked_against_suspense(office):
    card = office.card()
    office.upload(office.top_up(card, 5000, till=CANTEEN))
    assert (office.balance(card), office.account("suspense")) == (15_000, -5000)
    assert (office.account("merchant:M01"), office.cases()) == (0, ["unauthorised_load"])


def test_a_purchase_with_no_merchant_waits_in_suspense_until_the_terminal_is_placed(office):
    card = office.card()
    office.upload(office.sell(card, 850, till=SPARE))
    assert (office.balance(card), office.account("suspense"), office.cases()) == (9150, 850, ["no_merchant"])
    move(office, SPARE, "M02", since="2026-03-01")
    assert (office.account("merchant:M02"), office.account("suspense"), office.cases()) == (850, 0, [])


def test_a_purchase_is_owed_to_the_merchant_that_had_the_terminal_at_that_second(office):
    card = office.card()
    move(office, CANTEEN, "M02", since="2026-03-02 13:00:00")
    office.upload(office.sell(card, 100, "20260302125959"), office.sell(card, 200, "20260302130000"))
    assert (office.account("merchant:M01"), office.account("merchant:M02")) == (100, 200)


def test_a_move_with_no_date_counts_from_its_import(office, set_clock):
    card = office.card()
    set_clock("2026-03-02 13:00+08:00")
    move(office, CANTEEN, "M02")
    set_clock("2026-03-02 15:00+08:00")
    office.upload(office.sell(card, 100, "20260302120000"), office.sell(card, 200, "20260302140000"))
    assert (office.account("merchant:M01"), office.account("merchant:M02")) == (100, 200)


def test_the_passbook_has_its_own_balance_and_counters(office):
    card = office.card()
    passbook = virtual_card(card.number, 0)
    office.upload(
        office.sell(card, 100), office.top_up(passbook, 5000, type="01"), office.sell(passbook, 700, type="05")
    )
    assert (office.balance(card), office.balance(card, PASSBOOK), office.cases()) == (9900, 4300, [])


def test_a_passbook_can_be_taken_over_after_its_first_record(office):
    card = office.card()
    office.upload(office.sell(virtual_card(card.number, 3000), 700, type="05"))
    assert office.cases() == ["balance_break", "negative_balance"]
    office.card(3000, number=card.number, purse="passbook")
    assert (office.balance(card, PASSBOOK), office.cases()) == (2300, [])


def test_suspense_stands_in_for_a_purse_until_it_is_imported(office):
    card = office.card()
    office.upload(office.sell(virtual_card(card.number, 3000), 700) | {"purse": 2})
    assert (office.outcomes(), office.account("suspense"), office.cases()) == (["booked"], -700, ["unknown_purse"])
    office.card(3000, number=card.number, purse=2)
    assert (office.balance(card, 1), office.balance(card, 2)) == (10_000, 2300)
    assert (office.account("suspense"), office.cases()) == (0, [])


def test_a_purse_imported_with_no_balance_takes_its_records_from_suspense(office):
    card = office.card()
    office.upload(office.top_up(virtual_card(card.number, 0), 5000) | {"purse": 2})
    office.load("cards", f"number,kind,holder,purse\n{card.number},fmcos,0001,2")
    assert (office.balance(card, 2), office.account("suspense"), office.cases()) == (5000, 0, [])
