from datetime import date

import pytest

from cardsys.card_office import retiring
from cardsys.errors import Refusal
from cardsys.registry.events import CardWiped
from tests.front_desk import FrontDesk
from tests.office import Office


def test_a_card_expires_after_the_last_second_of_its_day_in_the_organisations_zone(office, staff, set_clock):
    desk = FrontDesk(office)
    card = desk.card(desk.issue("fmcos", expires_on=date(2026, 3, 2)))
    office.card()
    staff.clock("23:59:59")
    assert not retiring.to_expire(office.organisation)
    set_clock("2026-03-02T16:00:00+00:00")
    assert list(retiring.to_expire(office.organisation)) == [card]


def test_chosen_cards_and_a_departments_expire_once_and_keep_their_money_for_the_holder(office, staff):
    office.load("holders", "number,name,department\n0002,B,Law\n0003,C,Art")
    chosen, _of_law, _left_alone = office.card(1), office.card(20, holder="0002"), office.card(300, holder="0003")
    office.append(CardWiped(office.registered(office.card(0, holder="0002")).id, is_wiped=True))
    with pytest.raises(Refusal, match="numbers: 77"):
        retiring.to_expire(office.organisation, [chosen.number, "77"])
    ids = [card.id for card in retiring.to_expire(office.organisation, [chosen.number], "Law")]
    assert retiring.expire(Office().organisation, ids, actor="test") == 0
    assert [retiring.expire(office.organisation, ids, actor="test") for _twice in range(2)] == [2, 0]
    staff.catch_up()
    assert staff.books("holder:0001", "holder:0002", "holder:0003") == [1, 20, 0]
