"""Doors and clocks with each family's virtual card, command by command."""

import pytest

from cardsys.cards.errors import WrongCard
from cardsys.cards.orders import Part, PartKind
from terminals.virtual.chips.factory import FACTORIES
from terminals.virtual.slot import Slot
from tests.access.site import Site
from tests.front_desk import PARTS, FrontDesk
from tests.office import Office

ALL_PARTS = (*PARTS, Part(0, PartKind.ATTENDANCE, "考勤"))


@pytest.fixture
def site(desk):
    site = Site(desk.office, keys=None)
    site.group("一班")
    return site


def listed(site, desk, chip):
    site.sync()
    return site.front.downloads.admits(desk.card(chip).number, desk.now())


@pytest.mark.parametrize("family", FACTORIES)
def test_a_card_proves_itself_offline_and_the_server_verifies_that(desk, site, family):
    parts = {"parts": ALL_PARTS} if family == "rfidsim" else {}
    chip, strangers = desk.issue(family, **parts), FrontDesk(Office()).issue(family, **parts)
    site.sync()
    assert [gate.swipe(Slot(chip), desk.now()) for gate in (site.front, site.lab, site.clock)] == [True, False, True]
    for other in strangers, FACTORIES[family]():
        with pytest.raises(WrongCard):
            site.front.swipe(Slot(other), desk.now())
    site.upload()
    assert [(row["status"], row["holder"], row["granted"]) for row in desk.office.report("swipes")] == [
        ("booked", "0001", granted) for granted in (True, False, True)
    ]
    assert desk.office.cases() == []


def test_a_paused_door_sub_application_leaves_the_list_until_it_is_resumed(desk, site):
    chip = desk.issue("rfidsim", parts=ALL_PARTS)
    desk.do(chip, "pause", part=1)
    assert listed(site, desk, chip)
    desk.do(chip, "pause", part=2)
    assert not listed(site, desk, chip)
    with pytest.raises(WrongCard, match="paused"):
        site.front.swipe(Slot(chip), desk.now())
    assert site.clock.swipe(Slot(chip), desk.now())
    desk.do(chip, "resume")
    assert listed(site, desk, chip)
    desk.do(chip, "wipe")
    assert not listed(site, desk, chip)


def test_a_card_with_no_attendance_sub_application_cannot_punch(desk, site):
    with pytest.raises(WrongCard, match="no sub-application for this terminal"):
        site.clock.swipe(Slot(desk.issue("rfidsim")), desk.now())
