"""What staff decide, and what later records make of it."""

import pytest

from cardsys.clearing.cases.choices import Choice, choices_for
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import Outcome
from cardsys.errors import Refusal
from tests.clearing.review.test_losses import NOON, acknowledge, at
from tests.office import CANTEEN, SPARE


def case(kind):
    return Case.objects.filter(kind=kind).latest("id")


def decide(office, kind, outcome=Outcome.REBOOKED, account=None):
    office.enact(DecideCase(case(kind).id, outcome, account))


def test_a_grey_is_booked_on_staffs_word_and_once_when_its_tac_comes(office):
    card = office.card()
    grey = office.tear(card, 850, debited=True)
    office.upload(grey)
    decide(office, "grey", Outcome.HAPPENED)
    assert (office.balance(card), office.outcomes(), office.cases()) == (9150, ["booked"], [])
    office.upload(office.recover(card, grey))
    assert (office.balance(card), office.account("merchant:M01")) == (9150, 850)
    assert (office.outcomes(), choices_for(case("grey"))) == (["duplicate", "booked"], [])


@pytest.mark.parametrize(("debited", "outcome"), [(True, Outcome.DID_NOT_HAPPEN), (False, Outcome.HAPPENED)])
def test_the_cards_next_signed_purchase_replaces_a_wrong_decision(office, debited, outcome):
    card = office.card()
    office.upload(office.tear(card, 850, debited=debited))
    decide(office, "grey", outcome)
    office.upload(office.sell(card, 100))
    assert (office.balance(card), office.cases()) == (card.balance_fen, [])


def test_a_decision_can_be_taken_anew(office):
    card = office.card()
    office.upload(office.tear(card, 850, debited=True))
    decide(office, "grey", Outcome.HAPPENED)
    decide(office, "grey", Outcome.DID_NOT_HAPPEN)
    assert (office.balance(card), office.outcomes(), office.cases()) == (10_000, ["void"], [])


def test_a_decided_grey_lets_the_rules_decide_the_next(office):
    card = office.card(50_000)
    large, between = office.tear(card, 20_000, debited=True), office.sell(card, 1)
    office.upload(large, between, office.tear(card, 300, debited=True), office.sell(card, 2))
    office.enact(DecideCase(Case.objects.get(record__amount_fen=20_000).id, Outcome.HAPPENED))
    assert (office.balance(card), office.cases()) == (card.balance_fen, [])


def test_a_decided_grey_load_takes_its_place_in_the_chain(office):
    card = office.card()
    office.upload(office.top_up(card, 500) | {"tac": None}, office.sell(card, 100))
    decide(office, "grey", Outcome.HAPPENED)
    assert (office.balance(card), office.cases()) == (10_400, [])


def test_a_grey_load_is_void_again_when_a_signed_one_has_its_place(office):
    card = office.card()
    load = office.top_up(card, 500)
    office.upload(load | {"tac": None, "at": "20260302110000"})
    decide(office, "grey", Outcome.HAPPENED)
    office.upload(load)
    assert (office.balance(card), office.outcomes()) == (10_500, ["void", "booked"])


def test_a_sale_in_suspense_goes_on_the_chosen_merchants_statement(office):
    office.upload(office.sell(office.card(), 850, till=SPARE))
    with pytest.raises(Refusal, match="cannot be decided that way"):
        decide(office, "no_merchant", Outcome.ACCEPTED)
    decide(office, "no_merchant", account="merchant:M02")
    assert (office.account("suspense"), office.cases()) == (0, [])
    assert office.statement("2026-03-02", "gross") == {"M02": (850,)}


def test_an_unauthorised_load_is_charged_where_staff_say(office):
    office.upload(office.top_up(office.card(), 500, till=CANTEEN))
    decide(office, "unauthorised_load", account=f"cash:{CANTEEN}")
    assert (office.account("suspense"), office.account(f"cash:{CANTEEN}"), office.cases()) == (0, -500, [])


def test_deciding_who_pays_under_a_shared_key_closes_both_cards_cases(office):
    first, second = office.card(shared=True), office.card(shared=True)
    sale = office.sell(second, 850)
    office.upload(sale | {"card": first.number}, sale)
    assert office.cases() == ["payer_disputed"] * 2
    decide(office, "payer_disputed", account=f"purse:{second.number}/1")
    assert (office.balance(first), office.balance(second), office.cases()) == (10_000, 9150, [])


def test_a_purse_that_is_imported_later_replaces_the_decision(office):
    card = office.card()
    office.upload(office.sell(card, 850) | {"purse": 2})
    decide(office, "unknown_purse", account="losses")
    assert office.account("losses") == -850
    office.load("cards", f"number,kind,holder,purse,balance\n{card.number},fmcos,0001,2,100")
    assert (office.account("losses"), office.balance(card, purse=2)) == (0, 9150)


@pytest.mark.parametrize(("account", "borne_fen"), [("merchant:M01", -850), ("losses", 0)])
def test_staff_decide_whether_a_till_that_knew_of_the_loss_is_paid(office, set_clock, account, borne_fen):
    set_clock("2026-03-02T12:30:00+08:00")
    card = office.card(lost_at=NOON)
    acknowledge(office, CANTEEN)
    set_clock("2026-03-02T18:00:00+08:00")
    office.upload(office.sell(card, 850, at("13:00")))
    assert [choice.account for choice in choices_for(case("blacklisted_sale"))] == ["merchant:M01", "losses"]
    decide(office, "blacklisted_sale", account=account)
    assert (office.account("losses"), office.account("suspense"), office.cases()) == (borne_fen, 0, [])


def test_an_accepted_finding_opens_no_new_case(office):
    card = office.card(100)
    card.balance_fen = 10_000
    office.upload(office.sell(card, 850) | {"balance": 100})
    assert choices_for(case("negative_balance")) == [Choice(Outcome.ACCEPTED)]
    decide(office, "negative_balance", Outcome.ACCEPTED)
    office.upload(office.sell(card, 1))
    assert "negative_balance" not in office.cases()
    assert choices_for(case("negative_balance")) == []
