"""A lost MIFARE card's money."""

from datetime import timedelta

import pytest
from django.utils import timezone

from cardsys.card_office import account_closing, blacklisting
from cardsys.card_office.proposals import WaiveForfeit
from cardsys.errors import Refusal
from cardsys.registry import policies
from cardsys.registry.terms import Retirement


@pytest.mark.parametrize(
    ("cause", "is_refunded", "expected"),
    [("lost", False, [0, 10_000]), ("lost", True, [10_000, 0]), ("damaged", False, [10_000, 0])],
)
def test_it_goes_to_losses_unless_the_policy_refunds_it(office, staff, cause, is_refunded, expected):
    policies.change(office.organisation, "test", refunds_lost_mifare=is_refunded)
    staff.replace(staff.mifare(), Retirement(cause))
    staff.catch_up()
    assert staff.books("holder:0001", "losses") == expected


def test_a_reported_card_cannot_leave_as_damaged_or_with_its_account(office, staff):
    card = staff.mifare()
    blacklisting.report_loss(office.registered(card), actor="user:first")
    with pytest.raises(Refusal, match="Replace it as lost"):
        staff.replace(card, Retirement.DAMAGED)
    account_closing.close_account(office.holder(), actor="user:first")
    staff.catch_up()
    assert staff.books("holder:0001", "losses") == [0, 10_000]


def test_a_refund_that_is_approved_before_the_card_closes_spares_it(office, staff):
    card = staff.mifare()
    policies.change(office.organisation, "test", needs_second_person=False)
    staff.replace(card, refund_reason="Hardship")
    staff.catch_up()
    assert staff.books("holder:0001", "losses") == [10_000, 0]


def test_a_subsidy_collected_from_the_second_of_the_loss_is_the_holders_even_if_it_shows_late(office, staff):
    card = staff.mifare()
    for number, amount_fen in enumerate([1, 20, 300], start=1):
        staff.grant(card, amount_fen, number)
    staff.replace(card)
    staff.clock("14:00")
    office.upload(staff.collection(card, 1, "11:59:59"), staff.collection(card, 20, "12:00:00", 2))
    staff.catch_up()
    assert staff.books("holder:0001", "losses") == [20, 10_001]
    office.upload(staff.collection(card, 300, "13:00", 3))
    assert staff.books("holder:0001", "losses", "subsidy:3") == [320, 10_001, 0]

    earlier = timezone.now() - timedelta(hours=3)
    staff.approve(blacklisting.report_earlier_loss(office.registered(card), earlier, "A test", **staff.once()))
    assert staff.books("holder:0001", "losses") == [321, 10_000]


def test_a_refund_after_the_card_has_closed_pays_the_rest_once_and_late_purchases_follow_it(office, staff):
    card = staff.mifare()
    late = office.sell(card, 7, staff.at("11:00"))
    staff.grant(card, 500)
    staff.replace(card)
    office.upload(staff.collection(card, 500, "12:00"))
    staff.catch_up()
    office.enact(WaiveForfeit(office.registered(card).id))
    assert staff.books("holder:0001", "losses") == [10_500, 0]
    with pytest.raises(Refusal, match="refunded already"):
        office.enact(WaiveForfeit(office.registered(card).id))
    office.upload(late)
    staff.sweep()
    assert staff.books("holder:0001", "losses") == [10_493, 0]
