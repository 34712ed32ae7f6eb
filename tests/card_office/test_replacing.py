import pytest

from cardsys.card_office import replacing
from cardsys.desk.methods import Method
from cardsys.errors import Refusal
from cardsys.registry import policies
from cardsys.registry.terms import Retirement


def test_the_policys_fee_is_taken_once_however_often_it_is_asked_for(office, staff):
    policies.change(office.organisation, "test", replacement_fee_fen=1500)
    staff.open_shift()
    card, once = office.card(), staff.once()
    for _twice in range(2):
        staff.replace(card, fee_fen=None, method=Method.CASH, **once)
    with pytest.raises(Refusal, match="replaced already"):
        staff.replace(card, fee_fen=1500)
    assert staff.books("fees", "cashier:first") == [1500, -1500]
    assert office.registered(card).lost_at is not None


def test_a_refused_fee_leaves_the_card_in_use_and_a_waived_one_needs_no_shift(office, staff):
    card = office.card()
    with pytest.raises(Refusal, match="no open shift"):
        staff.replace(card, fee_fen=1, method=Method.CASH)
    assert office.registered(card).state == "in_use"
    staff.replace(card, Retirement.DAMAGED, 0, Method.CASH)
    assert (office.registered(card).retired_for, office.registered(card).lost_at) == ("damaged", None)


def test_the_account_pays_ahead_of_what_the_old_card_will_bring_to_the_fen(office, staff):
    card = office.card(1500)
    with pytest.raises(Refusal, match=r"has only 15\.00"):
        staff.replace(card, fee_fen=1501, method=Method.ACCOUNT)
    staff.replace(card, fee_fen=1500, method=Method.ACCOUNT)
    staff.catch_up()
    assert staff.books("fees", "holder:0001") == [1500, 0]


def test_a_forfeited_balance_pays_no_fee(staff):
    with pytest.raises(Refusal, match=r"has only 0\.00"):
        staff.replace(staff.mifare(), fee_fen=1, method=Method.ACCOUNT)


def test_a_deposit_is_the_policys_unless_given(office, staff):
    with pytest.raises(Refusal, match="Give from"):
        replacing.take_deposit(office.holder(), None, Method.BANK, **staff.once())
    policies.change(office.organisation, "test", deposit_fen=2000)
    once = staff.once()
    for _twice in range(2):
        replacing.take_deposit(office.holder(), None, Method.BANK, **once)
    assert staff.books("deposit:0001", "bank") == [2000, -2000]
