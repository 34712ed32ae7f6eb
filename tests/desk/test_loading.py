"""Money between the account and a card, through the real bridge."""

import pytest

from cardsys.cards.orders import Part, PartKind
from cardsys.cards.spending import Terms
from cardsys.clearing import services as clearing
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import Outcome
from cardsys.desk import loading
from cardsys.desk.models import Entry
from cardsys.desk.proposals import Adjust
from cardsys.errors import Refusal
from cardsys.issuance import ordering
from cardsys.issuance.models import Job
from cardsys.limits.services import Draft, set_rule
from cardsys.registry.events import CardFrozen
from tests.desk.cashier import Cashier
from tests.front_desk import state_of
from tests.issuance.test_transfers import losing, tear_at_the_credit


@pytest.fixture
def li(office):
    return Cashier(office, float_fen=0)


def purse(desk, chip, index=1):
    return loading.PurseAtDesk(desk.terminal, desk.card(chip).purses.get(index=index))


def test_a_top_up_waits_for_its_card_pays_a_debt_first_and_comes_back_as_a_refund(desk, li):
    chip = desk.issue("mifare")
    desk.office.enact(Adjust(desk.office.holder().id, -300))
    for _ in range(2):
        entry = li.top_up(5000, load_to=purse(desk, chip), request="click")
    assert li.available() == 4700
    desk.lay(chip)
    assert (desk.read(chip)[0][1], desk.books(chip), li.books("holder:0001"), desk.cash()) == (4700, 4700, (0,), 0)
    with pytest.raises(Refusal, match=r"only 0\.00 available"):
        li.reverse(entry)
    loading.take_off(purse(desk, chip), 4700, **li.who())
    desk.lay(chip)
    li.refund(4700)
    assert (desk.books(chip), li.books("holder:0001", "cashier:li"), desk.office.cases()) == (0, (0, -300), [])


def test_two_loads_of_the_same_money_put_it_on_the_card_once_though_neither_is_booked_yet(desk, li):
    chip = desk.issue("mifare")
    li.top_up(1000)
    with pytest.raises(Refusal, match=r"only 10\.00 available"):
        li.load(purse(desk, chip), 1001)
    jobs = [li.load(purse(desk, chip), fen) for fen in (600, 401, 400)]
    desk.lay(chip)
    assert ([state_of(job) for job in jobs], desk.books(chip), li.available()) == (["done", "failed", "done"], 1000, 0)


def test_an_attempt_holds_its_money_until_the_card_shows_that_it_did_not_happen(desk, li):
    chip = desk.issue("mifare")
    li.top_up(1000)
    for is_undone, left_fen in (True, 1000), (False, 0):
        job, desk.network = li.load(purse(desk, chip), 1000), losing("/attempts/", after=True)
        desk.run(chip)
        assert (li.available(), li.books("holder:0001")) == (0, (1000,))
        if is_undone:
            desk.cancel(job)
        desk.lay(chip)
        assert (li.available(), desk.books(chip)) == (left_fen, 1000 - left_fen)


@pytest.mark.parametrize(("outcome", "left_fen"), [(Outcome.HAPPENED, 0), (Outcome.DID_NOT_HAPPEN, 1000)])
def test_a_torn_load_whose_card_never_comes_back_holds_its_money_until_staff_decide(desk, li, outcome, left_fen):
    chip = desk.issue("fmcos")
    li.top_up(1000, load_to=purse(desk, chip))
    tear_at_the_credit(desk, chip)
    job = Job.objects.get(kind="load")
    for step in ordering.cancel, ordering.give_up:
        step(desk.organisation, [job.id], "test")
    clearing.clear(desk.organisation)
    assert (state_of(job), li.available()) == ("in_doubt", 0)
    desk.office.enact(DecideCase(Case.objects.get(kind="grey").id, outcome))
    assert (li.available(), li.books("holder:0001"), desk.books(chip)) == (left_fen, (left_fen,), 1000 - left_fen)


def test_a_load_stops_at_the_highest_balance_to_the_fen(desk, li):
    chip = desk.issue("mifare")
    set_rule(desk.organisation, Draft(Terms(highest_balance_fen=1000)), **li.who())
    li.top_up(2000)
    jobs = [li.load(purse(desk, chip), fen) for fen in (600, 401, 400)]
    desk.lay(chip)
    assert ([state_of(job) for job in jobs], li.available()) == (["done", "failed", "done"], 1000)
    assert "Load no more than 4.00" in jobs[1].note.text


def test_no_money_moves_on_a_card_that_was_frozen_after_its_job_was_ordered(desk, li):
    chip = desk.issue("mifare")
    stale = purse(desk, chip)
    li.top_up(500, load_to=stale)
    desk.office.append(CardFrozen(stale.purse.card_id, "Disputed"))
    with pytest.raises(Refusal, match="is frozen"):
        li.top_up(100, load_to=stale)
    desk.lay(chip)
    assert (desk.books(chip), li.available(), Entry.objects.count()) == (0, 500, 1)


def test_counts_that_wait_load_onto_a_counted_purse_and_money_does_not(desk, li):
    chip = desk.issue("rfidsim", parts=(Part(0, PartKind.PURSE, "餐次", is_counted=True),))
    desk.office.enact(Adjust(desk.office.holder().id, 12, is_counted=True))
    with pytest.raises(Refusal, match="purse of money"):
        li.top_up(100, load_to=purse(desk, chip))
    li.top_up(100)
    li.load(purse(desk, chip), 12)
    desk.network = losing("/reports/", after=False)
    desk.run(chip)
    assert (li.available(is_counted=True), li.available()) == (0, 100)
    desk.lay(chip)
    assert (desk.books(chip), li.books("count:holder:0001", "holder:0001")) == (12, (0, 100))
