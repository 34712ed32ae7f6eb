"""A card's chain as a person sees it, and what is suggested on the strength of it."""

from datetime import UTC, datetime, timedelta

import pytest

from cardsys.clearing.cases.explanations import justify
from cardsys.clearing.events import Claim, Verdict
from cardsys.clearing.rules.chain import chain_of
from cardsys.clearing.rules.links import links_of
from cardsys.clearing.rules.moves import moves_of
from cardsys.clearing.rules.permits import Permits
from cardsys.clearing.rules.records import Record
from cardsys.clearing.rules.suggestions import PATIENCE, Ground, Situation, suggest
from cardsys.clearing.terms import CaseKind, Reason, Status
from cardsys.registry.facts import KnownCard, Opening

CARD, TILL = "20260000000000000001", "310000000001"
SALE, LOAD, GREY = "sale", "load", "grey"


def links(*transactions, first_counter=0):
    """Each is a kind, a counter, a balance before and an amount. The card opens at 1000, and ids count from 0."""
    records = []
    for number, (kind, counter, balance, amount) in enumerate(transactions):
        moment = datetime(2026, 3, 2, 12, number, tzinfo=UTC)
        its_type, tac = "02" if kind == LOAD else "06", None if kind == GREY else "00000000"
        claim = Claim(number, CARD, its_type, amount, balance, counter, f"{moment:%Y%m%d%H%M%S}", 1, tac)
        verdict = Verdict(Status.BOOKED) if tac else Verdict(Status.HELD, Reason.GREY)
        records.append(Record(number, TILL, claim, moment, True, verdict))
    card = KnownCard(1, CARD, {1: Opening(1000, first_counter)})
    return links_of(chain_of(card, 1, moves_of(card, records, Permits(()))))


def shown(*transactions, **options):
    return [
        (link.move.lead.id, *["reuse"] * link.is_reuse, *link.missing_counters, *[link.missing_fen] * link.is_break)
        for link in links(*transactions, **options)
    ]


def test_the_order_is_that_of_counters_and_balances_whatever_the_clocks_say():
    assert shown((LOAD, 0, 900, 500), (SALE, 1, 1400, 50), (SALE, 0, 1000, 100)) == [(2,), (0,), (1,)]
    assert shown((SALE, 0, 900, 50), (SALE, 0xFFFF, 1000, 100), first_counter=0xFFFF) == [(1,), (0,)]


@pytest.mark.parametrize(
    ("transactions", "expected"),
    [
        ([(SALE, 0, 1000, 100), (SALE, 3, 650, 50)], [(0,), (1, 1, 2, 250)]),
        ([(SALE, 0, 1000, 100), (SALE, 1, 1400, 50)], [(0,), (1, -500)]),
        ([(LOAD, 0, 900, 500), (SALE, 1, 1400, 50)], [(0, 100), (1, 0, 0)]),
        ([(LOAD, 4, 1000, 10), (LOAD, 6, 1030, 10)], [(0,), (1, 5, -20)]),
        ([(SALE, 0, 1000, 100), (SALE, 0, 1000, 70), (SALE, 1, 900, 5)], [(1,), (0, "reuse", 0), (2,)]),
        ([(GREY, 0, 1000, 100), (SALE, 1, 900, 50)], [(0,), (1,)]),
        ([(GREY, 0, 1000, 100), (SALE, 2, 880, 50)], [(0,), (1, 1, 20)]),
    ],
    ids=["purchases", "a load", "before a load", "between loads", "a clone", "nothing after a grey", "beside a grey"],
)
def test_a_break_shows_what_is_missing(transactions, expected):
    assert shown(*transactions) == expected


@pytest.mark.parametrize(
    ("others", "ground", "choice"),
    [
        ([], Ground.CARD_UNUSED, None),
        ([(SALE, 1, 900, 50)], Ground.BALANCE_FELL, "happened"),
        ([(LOAD, 0, 900, 500), (SALE, 1, 1400, 50)], Ground.BALANCE_FELL, "happened"),
        ([(LOAD, 0, 1000, 500)], Ground.BALANCE_STAYED, "did_not_happen"),
        ([(SALE, 0, 990, 50)], Ground.COUNTER_TAKEN, "did_not_happen"),
        ([(SALE, 2, 900, 50)], Ground.TERMINAL_BEHIND, None),
        ([(GREY, 0, 1000, 100), (SALE, 1, 900, 50)], Ground.TERMINAL_BEHIND, None),
    ],
)
def test_a_grey_is_judged_by_the_next_signed_record_or_not_at_all(others, ground, choice):
    chain = links((GREY, 0, 1000, 100), *others)
    situation = Situation(CaseKind.GREY, ["happened", "did_not_happen"], record=0, links=chain, behind=[TILL])
    assert suggest(situation)[:2] == (ground, choice)


def test_a_gap_is_accepted_only_when_no_terminal_can_still_fill_it():
    gap = Situation(CaseKind.COUNTER_GAP, ["accepted"], age=timedelta(days=90))
    assert suggest(gap._replace(behind=[TILL])) == (Ground.TERMINAL_BEHIND, None, [TILL])
    assert suggest(gap) == (Ground.NONE_BEHIND, "accepted", ())
    assert suggest(gap._replace(has_unchecked=True)) == (Ground.RECORD_UNBOOKED, None, ())
    skipped = Situation(CaseKind.TERMINAL_GAP, ["accepted"], terminal=TILL)
    assert (suggest(skipped).wait_for, suggest(skipped._replace(age=PATIENCE)).choice) == ([TILL], "accepted")


@pytest.mark.parametrize(
    ("kind", "known", "choice"),
    [
        (CaseKind.NO_MERCHANT, {}, None),
        (CaseKind.NO_MERCHANT, {"merchant": "M01"}, "merchant:M01"),
        (CaseKind.UNMATCHED_REVERSAL, {"merchant": "M01", "behind": [TILL]}, None),
        (CaseKind.PAYER_DISPUTED, {"fitting": ["purse:A/1"]}, "purse:A/1"),
        (CaseKind.PAYER_DISPUTED, {"fitting": ["purse:A/1", "purse:B/1"]}, None),
        (CaseKind.BLACKLISTED_SALE, {"merchant": "M01"}, "losses"),
        (CaseKind.UNAUTHORISED_LOAD, {}, f"cash:{TILL}"),
        (CaseKind.OVER_DAILY_CAP, {}, "accepted"),
    ],
)
def test_money_is_suggested_for_an_account_only_on_evidence(kind, known, choice):
    choices = ["accepted", "losses", "merchant:M01", "purse:A/1", "purse:B/1", f"cash:{TILL}"]
    assert suggest(Situation(kind, choices, terminal=TILL, **known)).choice == choice


def test_nothing_is_suggested_that_cannot_be_chosen_and_every_ground_has_its_own_words():
    assert {suggest(Situation(kind, [], merchant="M01")).choice for kind in CaseKind} == {None}
    assert len({justify(ground) for ground in Ground}) == len(Ground)
