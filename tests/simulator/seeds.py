"""One seed from start to end: which faults it has, five days of them, and a second opinion."""

from collections import Counter
from datetime import timedelta

from django.db import transaction
from django.db.models import Q

from cardsys.clearing import _record_numbers
from cardsys.clearing import services as clearing
from cardsys.clearing.models import TerminalCheckpoint
from cardsys.clearing.review import _routine, judging, reviews, sequence_numbers
from cardsys.clearing.rules import cuts
from cardsys.clearing.rules.terminals import gaps
from cardsys.clearing.terms import CaseKind
from cardsys.journal.log import SYSTEM, writing
from cardsys.operating.audit import audit
from cardsys.registry import lookups
from terminals import services as terminals
from tests.simulator import mishaps, network, online, server_clock, staff, typing_mistakes
from tests.simulator.simulation import Simulation
from tests.stateful import at_terminals, at_the_card_office

DAYS, STEPS_A_DAY = 5, 40

ORDINARY = {at_terminals.sell: 130, at_terminals.load_cash: 25, network.deliver: 14, at_terminals.sync: 1}
# A seed has a few of these, or about half. With all at once, the grosser faults would hide the subtle ones,
# and no card's history would be whole enough for a checkpoint.
TROUBLES = [
    {
        at_terminals.tear: 8,
        at_terminals.tear_and_recover: 4,
        mishaps.tear_and_retry: 4,
        mishaps.tear_a_large_purchase: 1,
    },
    {at_terminals.tear: 4, staff.decide_grey: 3},
    {at_terminals.reverse_offline: 4},
    {staff.top_up_at_the_desk: 4},
    {mishaps.clone_card: 0.5, mishaps.swap_with_clone: 4, mishaps.collect_with_a_clone_too: 0.3},
    {network.lose_upload: 1.5},
    {network.mislay_upload: 2, network.find_upload: 1},
    {network.repeat_upload: 3},
    {network.send_false_copy: 0.7},
    {mishaps.reset_terminal: 1},
    {mishaps.skew_clock: 2, mishaps.set_clock_right: 3},
    {staff.rekey_cards: 0.3, staff.rotate_keys: 1},
    {
        at_the_card_office.report_loss: 1,
        staff.backdate_loss: 0.5,
        at_the_card_office.cancel_loss: 1,
        mishaps.ignore_blacklist: 0.5,
    },
    {staff.grant_subsidy: 1, at_terminals.collect: 10, staff.recall_subsidy: 0.3},
    {online.buy_online: 8, online.refund_online: 3, online.reverse_online: 1, online.move_till: 2},
    {server_clock.leap_and_return: 0.7, server_clock.stay_off: 0.2},
    {typing_mistakes.mistype_key: 0.3, typing_mistakes.correct_key: 0.8},
    {typing_mistakes.mistype_opening: 1, typing_mistakes.correct_opening: 0.5},
]
_OF_RECORDS_ALONE = {
    *("grey", "copies_differ", "payer_disputed", "wrong_clock", "terminal_gap"),
    *("counter_gap", "counter_reused", "balance_break", "negative_balance"),
}


def play(seed, monkeypatch):
    """Returns the operations, faults and causes of difference that the seed has reached."""
    with transaction.atomic(), monkeypatch.context() as patch:
        world = Simulation(seed, patch)
        _hasten_checkpoints(world, patch)
        world.operations, percent = ORDINARY.copy(), world.dice.choice([20, 55, 55])
        for trouble in TROUBLES:
            world.operations |= trouble if world.chance(percent) else {}
        with world.told_on_failure("scripts/simulate"):
            for _day in range(DAYS):
                for _ in range(STEPS_A_DAY):
                    world.step()
                world.do(staff.pass_the_night)
                _review_from_the_start(world)
            _wind_up(world)
            _review_from_the_start(world)
            assert audit(world.organisation) == []
            _compare_with_one_clearing(world)
        transaction.set_rollback(True)
    return world.reached | world.auditor.causes


def _hasten_checkpoints(world, patch):
    """These histories are short, so every review moves its card's checkpoint if it can, also past a gap."""
    judge_from, prove, extend = judging.judge_from, _routine.prove, sequence_numbers._extend

    def proved(*arguments):
        if proof := prove(*arguments):
            world.reach("a routine card has a gap" if proof.gaps else "a card proves routine")
        return proof

    def extended(*arguments):
        if has_extended := extend(*arguments):
            world.reach("a terminal's numbers follow on")
        return has_extended

    def watched(checkpoint, *arguments):
        judgement = judge_from(checkpoint, *arguments)
        if judgement and any(mark.has_gap for mark in checkpoint.marks.values()):
            world.reach("a review resumes past a gap")
        world.reach("a review resumes from a checkpoint" if judgement else "a checkpoint will not do")
        return judgement

    patch.setattr(judging, "MOST_UNSETTLED", 0)
    patch.setattr(cuts, "_PATIENCE", timedelta(0))
    patch.setattr(judging, "judge_from", watched)
    patch.setattr(_routine, "prove", proved)
    patch.setattr(sequence_numbers, "_extend", extended)


def _review_from_the_start(world):
    """With no checkpoints, it must find nothing to correct. They are put back afterwards."""
    if not reviews.is_pending(world.organisation):
        with transaction.atomic():
            with writing(world.organisation, SYSTEM) as log:
                next_id = log.next_id
                reviews.review_now(log, [card.number for card in world.oracle.cards])
                assert log.next_id == next_id, "A review from the start has found something to correct"
                _review_terminals_from_the_start(log)
            transaction.set_rollback(True)


def _review_terminals_from_the_start(log):
    numbers = lookups.terminal_numbers(log.organisation)
    runs = sequence_numbers.all_runs(log.organisation, numbers)
    used = _record_numbers.used_online(log.organisation, numbers)
    kept = sequence_numbers.runs_of(log.organisation, numbers)
    assert kept == {each: runs[each] for each in numbers}, "A terminal's numbers differ when read from the start"
    next_id, findings = log.next_id, [gap for each in numbers for gap in gaps(each, runs[each], used[each])]
    reviews.keep_cases(log, Q(kind=CaseKind.TERMINAL_GAP), findings)
    assert log.next_id == next_id, "A terminal's review from the start has found something to correct"


def _wind_up(world):
    """All that is not lost for good comes in, and onto a statement."""
    if TerminalCheckpoint.objects.filter(organisation=world.organisation).exists():
        world.reach("a terminal has a checkpoint")
    while world.mislaid:
        world.do(network.find_upload)
    world.do(network.deliver_all)
    world.attempt(typing_mistakes.correct_key)
    world.attempt(typing_mistakes.correct_opening)
    while world.missing_key_versions():
        world.do(staff.rotate_keys)
    world.do(staff.pass_the_night)
    world.do(staff.close_day)


def _compare_with_one_clearing(world):
    """A twin office gets the same uploads, and clears them all at once. Many small reviews must have come to the same.

    It has no staff, so it says nothing of the cards whose greys they decided, nor of gaps where a till went online.
    """
    world.story.append("a twin clears everything at once")
    twin = world.office.twin()
    terminals.add_desk(twin.organisation, "Desk", "test")
    twins_ids = {}
    for moment, body in world.received:
        world.now = moment
        twins_ids[twin.receive(body)] = clearing.upload_id(world.organisation, body)
    clearing.clear(twin.organisation)
    twins_uploads = {its_id: world.facts.uploads[own_id] for its_id, own_id in twins_ids.items()}
    piecemeal = _findings(world, world.books(), world.facts.uploads)
    at_once = _findings(world, world.books(twin.organisation), twins_uploads)
    assert piecemeal == at_once, f"Only piecemeal: {piecemeal - at_once}. Only at once: {at_once - piecemeal}"


def _findings(world, books, uploads):
    decided = {deed.card.number for deed in world.facts.deeds if deed.is_decided}
    online_tills = {till for till, numbers in world.facts.answered_numbers.items() if numbers}
    rows = [row for upload in uploads for row in books.rows[upload]]
    copies = [copy for copies in uploads.values() for copy in copies]
    deeds = {row.id: copy.deed for row, copy in zip(rows, copies, strict=True)}
    verdicts = [(deed, row.status) for row in rows if (deed := deeds[row.id]) and deed.card.number not in decided]
    cases = [
        (case.kind, case.card, case.terminal, deeds.get(case.record), case.expected, case.found)
        for case in books.cases
        if case.kind in _OF_RECORDS_ALONE and case.card not in decided
        if case.kind != "terminal_gap" or case.terminal not in online_tills
    ]
    return Counter(verdicts + cases)
