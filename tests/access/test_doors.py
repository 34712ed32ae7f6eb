from datetime import date, time
from itertools import permutations

import pytest

from cardsys.access import groups
from cardsys.card_office import blacklisting
from cardsys.cards.opening_hours import HOLIDAY, WORKING_WEEK, Hours, Opening
from cardsys.clearing.models import Case, Swipe, Upload
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.uploads import outcomes
from cardsys.errors import Refusal
from cardsys.journal.replay import rebuild
from cardsys.operating.audit import audit
from terminals.downloads.messages import OF_A_DOOR, Query
from terminals.downloads.source import NotOffered, TerminalSource
from terminals.virtual.downloads import Downloads
from tests.access.site import FRONT, KEYS, LAB, TERMINALS, Site, march, once
from tests.office import CANTEEN, Office

OFFICE_HOURS = (Hours(WORKING_WEEK, time(8), time(18)),)


def test_a_group_opens_its_doors_at_its_hours_but_not_on_holidays_or_after_its_end(site, now):
    office = site.office
    student, guard = office.card(), office.card(holder="0003")
    site.group("一班", hours=OFFICE_HOURS, last_day=date(2026, 3, 9))
    site.group("0003", doors=(FRONT, LAB), hours=(Hours((5, HOLIDAY), time(22), time(6)),))
    site.mark(4, HOLIDAY), site.mark(7, 1)
    site.sync()
    by_day = {"2 07:59": 0, "2 08:00": 1, "2 17:59": 1, "2 18:00": 0, "4 12:00": 0, "7 12:00": 1, "8 12:00": 0}
    by_day |= {"9 17:00": 1, "10 12:00": 0}
    by_night = {"3 23:00": 0, "4 05:00": 0, "4 22:00": 1, "5 05:59": 1, "7 03:00": 1, "7 06:00": 0}
    assert {when: site.swipe(site.front, student, when) for when in by_day} == by_day
    assert {when: site.swipe(site.lab, guard, when) for when in by_night} == by_night
    assert not site.swipe(site.lab, student, "2 12:00")
    now("11 09:00")
    site.upload()
    assert (set(site.outcomes()), office.cases()) == ({"booked"}, [])


def test_a_door_that_follows_the_changes_has_the_list_of_one_that_starts_anew(site):
    office, cards = site.office, [site.office.card(holder=f"000{1 + place % 3}") for place in range(7)]
    source, follower = TerminalSource(office.terminal(FRONT)), Downloads(OF_A_DOOR, page_size=2)

    def admitted():
        newcomer = Downloads(OF_A_DOOR, page_size=3)
        follower.sync(source), newcomer.sync(source)
        found = [
            [at for at, card in enumerate(cards) if each.admits(card.number, march("2 12:00"))]
            for each in (follower, newcomer)
        ]
        assert found[0] == found[1]
        return found[0]

    assert admitted() == []
    key = site.group("一班")
    assert admitted() == [0, 1, 3, 4, 6]
    blacklisting.report_loss(office.registered(cards[0]), actor="test")
    blacklisting.freeze(office.registered(cards[1]), "A test", actor="test")
    office.load("holders", "number,name,department\n0003,学生3,一班")
    cards.append(office.card())
    site.group("二班", doors=(LAB,))
    changes = source.page("access", Query(follower.versions["access"]))
    assert (len(changes.put), len(changes.remove)) == (3, 2)
    assert admitted() == [2, 3, 4, 5, 6, 7]
    blacklisting.cancel_loss(office.registered(cards[0]), actor="test")
    site.group("0001", key=key)
    assert admitted() == [0, 3, 6, 7]
    site.mark(2, HOLIDAY), site.group("0001", key=key, hours=OFFICE_HOURS)
    assert admitted() == []
    site.mark(2, None)
    assert admitted() == [0, 3, 6, 7]
    groups.set_group(site.organisation, key, "Gone", None, **once())
    assert admitted() == []
    with pytest.raises(NotOffered):
        TerminalSource(office.terminal(CANTEEN)).page("access", Query())


def test_a_swipe_is_stored_once_in_any_order_even_before_its_terminal_card_and_key_are_known(site):
    card = site.office.card()
    site.swipe(site.clock, card, "1 08:00"), site.swipe(site.clock, card, "1 08:00")
    first, second = site.records()
    steps = {
        "terminals": lambda twin: twin.load("terminals", TERMINALS),
        "keys": lambda twin: twin.load("keys", KEYS),
        "card": lambda twin: twin.card(),
        "upload": lambda twin: twin.upload(second, first, second | {"tac": second["tac"].lower()}),
    }
    for order in [*permutations(steps)][::5]:
        twin = Office()
        for step in order:
            steps[step](twin)
        twin.upload(first)
        assert sorted(row["status"] for row in twin.report("swipes")) == ["booked"] * 2 + ["duplicate"] * 2, order
        assert (twin.cases(), audit(twin.organisation)) == ([], [])


def test_a_faulty_swipe_is_refused_and_stops_no_neighbour(site):
    office, card = site.office, site.office.card()
    site.swipe(site.front, card, "1 08:00")
    site.swipe(site.front, card, march("1 08:00").replace(year=2099))
    genuine, ahead = site.records()
    forgeries = {"granted": True}, {"at": "20260301080001"}, {"type": "a1", "seq": 9}
    sale = office.sell(card, 100, at=march("1 08:00"), till=FRONT)
    office.upload(*(genuine | each for each in forgeries), genuine | {"random": 5}, genuine, sale, ahead)
    assert [" ".join(filter(None, each.values())) for each in outcomes.in_order(Upload.objects.get().id)] == [
        *["refused bad_tac"] * 3,
        "refused malformed",
        "booked",
        "booked",
        "booked",
    ]
    assert office.cases() == ["forged_swipe", "no_merchant", "swipe_clock"]
    office.upload(genuine | {"terminal": CANTEEN})
    assert site.outcomes()[-1] == "held unknown_terminal"


def test_a_passage_is_judged_by_the_rights_of_its_time(site, now):
    office, mover, stayer = site.office, site.office.card(), site.office.card(holder="0002")
    key = site.group("一班")
    site.sync()
    now("2 12:00")
    office.load("holders", "number,name,department\n0001,学生1,二班")
    for when in "2 11:00", "2 13:00":
        assert site.swipe(site.front, mover, when) is site.swipe(site.front, stayer, when) is True
    now("3 12:00")
    site.group("二班", key=key)
    site.upload()
    case = Case.objects.get()
    assert (case.kind, case.card, Swipe.objects.get(pk=case.found).at) == (
        "ungranted_passage",
        mover.number,
        "20260302130000",
    )
    office.upload(office.sell(mover, 100))
    rebuild(site.organisation)
    assert office.cases() == ["ungranted_passage"]
    office.enact(DecideCase(case.id, "accepted"))
    assert office.cases() == []


def test_a_lost_card_raises_cases_until_the_gates_know_and_none_once_it_is_found(site, now):
    office, card = site.office, site.office.card()
    site.group("0001"), site.sync()
    site.swipe(site.front, card, "2 08:00")
    now("2 09:00")
    blacklisting.report_loss(office.registered(card), actor="test")
    assert site.swipe(site.front, card, "2 10:00") is site.swipe(site.clock, card, "2 10:00") is True
    now("2 12:00")
    site.sync()
    assert site.swipe(site.front, card, "2 12:00") is site.swipe(site.clock, card, "2 12:00") is False
    site.upload()
    assert office.cases() == ["barred_swipe"] * 2
    blacklisting.cancel_loss(office.registered(card), actor="test")
    site.upload()
    assert office.cases() == []


def test_a_group_needs_people_doors_hours_and_a_name_of_its_own(site):
    site.group("一班", name="All")
    for cause, wrong in {
        "at least one of the doors": {"doors": (CANTEEN,)},
        "span of hours": {"hours": (Hours((), time(8), time(9)),)},
        "before the first": {"first_day": date(2026, 3, 2), "last_day": date(2026, 3, 1)},
        "Another group is called All": {"name": "All"},
    }.items():
        with pytest.raises(Refusal, match=cause):
            site.group("一班", **wrong)
    with pytest.raises(Refusal, match="one holder or department"):
        site.group()


def test_the_audit_checks_swipes_against_the_keys(damaged_office, monkeypatch):
    site = Site(damaged_office)
    site.swipe(site.clock, damaged_office.card(), "2 08:00")
    [genuine] = site.records()
    with monkeypatch.context() as patch:
        patch.setattr("cardsys.cards.gates.tac_of", lambda *given: "00000000")
        damaged_office.upload(genuine | {"tac": "00000000"})
    assert "contradicts its verdict" in audit(site.organisation)[0]


def test_a_night_span_belongs_to_the_day_on_which_it_starts():
    nights = Opening((Hours(tuple(range(8)), time(22), time(6)),), date(2026, 3, 5), date(2026, 3, 9))
    times = "5 02:00", "5 22:00", "10 05:59", "10 22:00"
    assert [nights.admits(march(each), {}) for each in times] == [False, True, True, False]
