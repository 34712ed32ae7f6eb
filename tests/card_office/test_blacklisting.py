from datetime import timedelta

import pytest
from django.utils import timezone

from cardsys.card_office import blacklisting
from cardsys.errors import Refusal
from cardsys.registry import policies


def test_a_report_and_its_cancelling_rebook_at_once_and_are_safe_to_repeat(office, staff):
    card = office.card()
    stored = office.registered(card)
    blacklisting.report_loss(stored, actor="user:first")
    staff.clock("13:00")
    blacklisting.report_loss(stored, actor="user:first")
    office.upload(office.sell(card, 100, staff.at("11:59:59")), office.sell(card, 20, staff.at("12:00:00")))
    assert (office.balance(card), office.account("losses"), blacklisting.spared_fen(stored)) == (9900, -20, 20)
    assert [(row["state"], row["lost_at"]) for row in office.report("blacklist")] == [("lost", "2026-03-02 12:00:00")]
    for _twice in range(2):
        blacklisting.cancel_loss(stored, actor="user:first")
    assert (office.balance(card), office.account("losses"), office.report("blacklist")) == (9880, 0, [])


def test_a_report_has_the_policys_grace(office, staff):
    policies.change(office.organisation, "test", loss_grace_minutes=10)
    card = office.card()
    blacklisting.report_loss(office.registered(card), actor="user:first")
    staff.clock("13:00")
    office.upload(office.sell(card, 100, staff.at("12:09:59")), office.sell(card, 20, staff.at("12:10:00")))
    assert (office.balance(card), office.account("losses")) == (9900, -20)


def test_an_earlier_time_bars_the_card_at_once_but_moves_purchases_only_when_approved(office, staff):
    card = office.card()
    office.upload(office.sell(card, 100, staff.at("10:59:59")), office.sell(card, 20, staff.at("11:00:00")))
    stored, lost_at, once = office.registered(card), timezone.now() - timedelta(hours=1), staff.once()
    approval = blacklisting.report_earlier_loss(stored, lost_at, "Rang at eleven", **once)
    assert blacklisting.report_earlier_loss(stored, lost_at, "Rang at eleven", **once) == approval
    assert (stored.state, office.balance(card)) == ("lost", 9880)
    staff.approve(approval)
    assert (office.balance(card), office.account("losses")) == (9900, -20)


def test_a_time_in_the_future_or_with_no_reason_changes_nothing(office, staff):
    stored, second = office.registered(office.card()), timedelta(seconds=1)
    with pytest.raises(Refusal, match="future"):
        blacklisting.report_earlier_loss(stored, timezone.now() + second, "A test", **staff.once())
    with pytest.raises(Refusal, match="reason"):
        blacklisting.report_earlier_loss(stored, timezone.now() - second, " ", **staff.once())
    assert office.report("blacklist") == []


def test_an_earlier_time_lapses_with_its_report(office, staff):
    stored = office.registered(office.card())
    approval = blacklisting.report_earlier_loss(stored, timezone.now() - timedelta(hours=1), "A test", **staff.once())
    blacklisting.cancel_loss(stored, actor="user:first")
    staff.clock("13:00")
    blacklisting.report_loss(stored, actor="user:first")
    with pytest.raises(Refusal, match="cancelled or changed"):
        staff.approve(approval)


def test_a_thawed_card_stays_listed_while_it_is_lost(office, staff):
    stored = office.registered(office.card())
    with pytest.raises(Refusal, match="reason"):
        blacklisting.freeze(stored, "", actor="user:first")
    blacklisting.freeze(stored, "A dispute", actor="user:first")
    assert stored.state == "frozen"
    blacklisting.report_loss(stored, actor="user:first")
    blacklisting.thaw(stored, actor="user:first")
    assert (stored.frozen_at, bool(stored.listed_by)) == (None, True)


def test_a_retired_cards_report_cannot_be_cancelled(office, staff):
    card = office.card()
    stale = office.registered(card)
    staff.replace(card)
    with pytest.raises(Refusal, match="for good"):
        blacklisting.cancel_loss(stale, actor="user:first")


def test_importing_the_first_list_again_does_not_charge_a_replaced_cards_holder_for_the_thief(office, staff):
    card = office.card()
    staff.replace(card)
    staff.catch_up()
    staff.clock("14:00")
    office.upload(office.sell(card, 300, staff.at("12:00:00")))
    assert office.load("cards", f"number,kind,holder,lost_at\n{card.number},fmcos,0001,")["unchanged"] == 1
    assert [row["lost_at"] for row in office.report("blacklist")] == ["2026-03-02 12:00:00"]
    assert staff.books("holder:0001", "losses") == [10_000, -300]
