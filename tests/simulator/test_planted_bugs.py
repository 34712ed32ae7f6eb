"""The simulator must notice when a rule is wrong. Each bug here wraps one function of the product."""

import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from msgspec.structs import replace

from cardsys.clearing import _deliveries, _record_numbers
from cardsys.clearing.intake import corrected_keys, first_verdicts
from cardsys.clearing.models import StoredRecord
from cardsys.clearing.review import _briefs, sequence_numbers
from cardsys.clearing.rules import (
    _routine,
    bookings,
    counters,
    cuts,
    grants,
    greys,
    losses,
    oddities,
    records,
    terminals,
)
from cardsys.clearing.terms import CaseKind, Status
from cardsys.imports import _card_fixes
from cardsys.journal import _clock
from cardsys.online import _payees, answering
from tests.simulator.seeds import play

MOST_SEEDS = 20


def a_signed_copy_is_not_its_grey(identity, record):
    card, message = identity(record)
    return card, message + bytes([record.claim.is_signed])


def counters_never_wrap(in_counter_order, moves, start=None):
    return {group[0].counter: group for group in sorted(in_counter_order(moves, start).values(), key=_counter)}


def _counter(group):
    return group[0].counter


def a_clone_raises_no_case(oddities, *arguments):
    return (finding for finding in oddities(*arguments) if finding.kind != CaseKind.COUNTER_REUSED)


def a_terminals_first_gap_is_missed(gaps, *arguments):
    return list(gaps(*arguments))[1:]


def an_unproved_grey_is_paid(decide_greys, chain, *arguments):
    unproved = {move: Status.BOOKED for move in chain.moves if not (move.is_signed or move.is_online)}
    return unproved | decide_greys(chain, *arguments)


def a_paid_grey_is_never_judged_again(decide_greys, chain, *arguments):
    paid = [move for move in chain.moves if not move.is_signed and move.lead.verdict.status == Status.BOOKED]
    return decide_greys(chain, *arguments) | dict.fromkeys(paid, Status.BOOKED)


def a_grant_pays_every_claimant(match_grants, card, booked, offered):
    return {misfit for move in booked for misfit in match_grants(card, [move], offered)}


def the_shop_is_paid_for_the_canteen(terminal_account, move, setting):
    account = terminal_account(move, setting)
    return "merchant:M02" if account == "merchant:M01" and move.copies_differ else account


def the_second_of_a_loss_is_before_it(after_loss, bar, *arguments):
    return {move for move in after_loss(bar, *arguments) if move.lead.moment != bar.lost_at}


def a_late_record_goes_a_day_too_far(statement_day, own_day, first_open_day):
    day, is_late = statement_day(own_day, first_open_day)
    return day + timedelta(days=is_late), is_late


def a_checkpoint_forgets_its_greys(cut, *arguments):
    found = cut(*arguments)
    return found and (found[0], [move for move in found[1] if move.is_signed])


def a_checkpoint_forgets_its_balances(cut, *arguments):
    if found := cut(*arguments):
        marks = {purse: replace(mark, balance_fen=0) for purse, mark in found[0].marks.items()}
        return replace(found[0], marks=marks), found[1]
    return None


def the_later_checkpoint_forgets_a_counter(cut_after_all, *arguments):
    if found := cut_after_all(*arguments):
        counted = {purse: mark for purse, mark in found.marks.items() if mark.purchases}
        marks = {
            purse: replace(mark, purchases=replace(mark.purchases, next=mark.purchases.next - 1))
            for purse, mark in counted.items()
        }
        return replace(found, marks=found.marks | marks)
    return None


def a_gap_is_taken_for_a_large_load(cut, *arguments):
    if found := cut(*arguments):
        marks = {purse: replace(mark, unbooked_fen=10**7) for purse, mark in found[0].marks.items() if mark.has_gap}
        return replace(found[0], marks=found[0].marks | marks), found[1]
    return None


def a_routine_card_shows_no_gap(find_gaps, *arguments):
    return find_gaps(*arguments) and []


def a_routine_cards_balances_need_not_follow(find_gaps, *arguments):
    return find_gaps(*arguments) or []


def a_routine_checkpoint_is_a_fen_out(checkpoint, *arguments):
    if found := checkpoint(*arguments):
        marks = {purse: replace(mark, balance_fen=mark.balance_fen + 1) for purse, mark in found.marks.items()}
        return replace(found, marks=marks)
    return None


def any_copy_is_taken_for_a_resent_record(new, organisation, since):
    found = new(organisation, since)
    copies = set(StoredRecord.objects.filter(status=Status.DUPLICATE).values_list("id", flat=True))
    for own in found.values():
        own[:] = [each for each in own if each.id not in copies]
    return found


def a_usual_sale_goes_to_the_first_merchant(usual_sale, *arguments):
    booking = usual_sale(*arguments)
    return booking and replace(booking, credit="merchant:M01")


def a_terminals_new_numbers_always_follow_on(extend, recent, new):
    count = len(recent.runs)
    has_extended = extend(recent, new)
    if has_extended and len(recent.runs) > count and recent.runs[count].start > recent.runs[count - 1].stop:
        recent.runs[count].start = recent.runs[count - 1].stop
    return has_extended


def no_number_between_runs_was_used_online(holes, runs):
    return []


def every_online_purchase_is_new(unheard_of, organisation, requests):
    return list(range(len(requests)))


def an_online_purchase_stays_behind(move, *arguments):
    return None


def a_corrected_key_checks_nothing_again(recheck, *arguments):
    return None


def a_corrected_counter_is_dropped(correct_openings, log, fixes, approval):
    correct_openings(log, [fix for fix in fixes if fix.change_fen], approval)


def a_clock_that_leaps_back_is_trusted(judge, organisation, trusted_at, now):
    return judge(organisation, trusted_at, now) if now > trusted_at else None


def nobody_waits_for_the_tills(caught_up_to, organisation):
    return None


# The rule, its bug, the seed to try first, and what the auditor says.
BUGS = [
    (records.identity, a_signed_copy_is_not_its_grey, 1, "One copy must stand"),
    (counters.in_counter_order, counters_never_wrap, 1, "is wrong for|This grey must be|not due"),
    (oddities.oddities, a_clone_raises_no_case, 1, "counter_reused is wrong"),
    (terminals.gaps, a_terminals_first_gap_is_missed, 3, "terminal_gap is wrong"),
    (greys.decide_greys, an_unproved_grey_is_paid, 1, "This grey must be"),
    (greys.decide_greys, a_paid_grey_is_never_judged_again, 10, "This grey must be"),
    (grants.match_grants, a_grant_pays_every_claimant, 1, "A grant has paid twice"),
    (bookings.terminal_account, the_shop_is_paid_for_the_canteen, 10, "Nothing accounts for merchant:M02"),
    (losses.after_loss, the_second_of_a_loss_is_before_it, 3, "Nothing accounts for .*purse"),
    (records.statement_day, a_late_record_goes_a_day_too_far, 1, "This belongs on"),
    (cuts.cut, a_checkpoint_forgets_its_greys, 7, "is wrong for|This grey must be|from the start"),
    (cuts.cut, a_checkpoint_forgets_its_balances, 2, "Every balance of|negative_balance is wrong|from the start"),
    (cuts._cut_after_all, the_later_checkpoint_forgets_a_counter, 2, "counter_gap|from the start"),
    (cuts.cut, a_gap_is_taken_for_a_large_load, 2, "negative_balance|from the start"),
    (_routine._gaps, a_routine_card_shows_no_gap, 1, "counter_gap|from the start"),
    (_routine._gaps, a_routine_cards_balances_need_not_follow, 1, "is wrong for|from the start"),
    (_routine._checkpoint, a_routine_checkpoint_is_a_fen_out, 2, "Every balance of|is wrong for|from the start"),
    (_briefs.new, any_copy_is_taken_for_a_resent_record, 3, "is wrong for|from the start|copies"),
    (first_verdicts._usual_sale, a_usual_sale_goes_to_the_first_merchant, 1, "merchant:M01|from the start"),
    (sequence_numbers._extend, a_terminals_new_numbers_always_follow_on, 2, "terminal_gap is wrong|from the start"),
    (_record_numbers._holes, no_number_between_runs_was_used_online, 4, "terminal_gap is wrong|from the start"),
    (answering._unheard_of, every_online_purchase_is_new, 5, "its first answer"),
    (_payees._move, an_online_purchase_stays_behind, 5, "not accounted for"),
    (corrected_keys.recheck, a_corrected_key_checks_nothing_again, 3, "always booked|One copy must stand"),
    (_card_fixes.correct_openings, a_corrected_counter_is_dropped, 9, "is wrong for|This grey must be|Only piecemeal"),
    (_clock._judge, a_clock_that_leaps_back_is_trusted, 4, "on a false date"),
    (_deliveries.caught_up_to, nobody_waits_for_the_tills, 2, "Its day closed without"),
]


@pytest.mark.parametrize(("rule", "bug", "first_seed", "complaint"), BUGS, ids=[row[1].__name__ for row in BUGS])
def test_a_planted_bug_is_caught_with_its_seed(db, monkeypatch, rule, bug, first_seed, complaint):
    """The first seed catches it. The others are played only if a change has led that one elsewhere."""
    for name, module in list(sys.modules.items()):
        if name.startswith("cardsys.") and vars(module).get(rule.__name__) is rule:
            monkeypatch.setattr(module, rule.__name__, lambda *arguments: bug(rule, *arguments))
    played = []

    def search():
        for seed in range(first_seed, first_seed + MOST_SEEDS):
            played.append(seed)
            play(seed, monkeypatch)

    with pytest.raises(AssertionError, match=complaint) as caught:
        search()
    assert caught.value.__notes__ == [f"Replay it with: scripts/simulate --seeds {played[-1]}"]


def test_the_auditor_runs_with_no_product_code():
    program = (
        "import sys; sys.modules.update(cardsys=None, keys=None, terminals=None, django=None); "
        "import tests.simulator.auditor.auditor, tests.simulator.auditor.books"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=False).returncode == 0
