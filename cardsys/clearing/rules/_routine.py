"""The short cut for a routine card: one whose latest records are everyday purchases and loads that follow each other.

One pass proves that the full rules would correct nothing, and find nothing but purchases that are still missing. It
needs no moves or chains, and gives the card's next checkpoints too. Wherever it is unsure, it leaves the card to the
full rules. So a new rule need only make it give up, and tests compare the two.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import msgspec

from cardsys.cards.spending import Rule, judge_meal
from cardsys.clearing.events import Finding
from cardsys.clearing.rules import cuts
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.checkpoints import Checkpoint, Mark, Series, _shares_no_total
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.limits import rule_at
from cardsys.clearing.rules.records import CLOCK_TOLERANCE, signed_time
from cardsys.clearing.terms import CaseKind
from cardsys.registry.facts import KnownCard, Opening
from cardsys.registry.rules import in_force
from cardsys.registry.terms import TerminalKind, first_purse

_UNUSED = Series(0, WRAP // 2)
# Looking an enum's member up would take longer than comparing it.
_TILL, _TOPUP = TerminalKind.TILL.value, TerminalKind.TOPUP.value


class Brief(msgspec.Struct, gc=False):
    """As much of a record as the short cut reads.

    `is_everyday` means a booked purchase or load of a purse, of more than 0 fen, with a counter, a right clock, a TAC
    under the card's own key and no subsidy.
    """

    id: int
    card: str
    terminal: str
    at: str
    moment: datetime
    is_load: bool
    amount_fen: int
    balance_fen: int
    counter: int
    purse: int | None
    has_pin: bool
    is_everyday: bool


class Proof(NamedTuple):
    """What is found of a routine card, and how far checkpoints can now stand for its records."""

    gaps: list[Finding]
    checkpoint: Checkpoint | None
    settled: int  # how many of the first records that one stands for
    ahead: Checkpoint | None  # stands for all


def prove(
    card: KnownCard, start: Checkpoint | None, records: Sequence[Brief], schedule: Sequence[Rule], setting: Setting
) -> Proof | None:
    """Judge the records that `start` does not stand for, in the order of their moments, or return None.

    The card must not be on the blacklist. The records must be everyday ones with no authorisation, and nothing but
    new records may have happened since they were booked. Their bookings then stand, for the intake makes the same.
    """
    first, last = records[0], records[-1]
    purse = first_purse(card.purses) if first.purse is None else first.purse
    opening = card.purses.get(purse)
    if not (opening and _is_usual(opening, first) and (start is None or _admits(start, records, schedule, setting))):
        return None
    before = (start and start.marks.get(purse)) or _mark_at(opening)
    if not (
        _have_payees(card, purse, records, setting)
        and (gaps := _gaps(before, records)) is not None
        and (len(card.purses) == 1 or _others_are_in_credit(card, purse, start))
        and (not schedule or _keep_the_limits(records, schedule, setting))
    ):
        return None
    if gaps and last.moment - records[gaps[0][0]].moment > cuts._PATIENCE:
        return None

    def stand_for(count: int) -> Checkpoint | None:
        return _checkpoint(start, purse, before, records[:count], setting.grey_limit_fen)

    settled = _start_of_day(records, gaps[0][0] if gaps else len(records) - 1)
    earlier = stand_for(settled) if settled else None
    if earlier is None or not _shares_no_total(earlier, records[settled].at, schedule):
        earlier, settled = start, 0
    findings = [_finding(purse, records[place], expected) for place, expected in gaps]
    return Proof(findings, earlier, settled, None if gaps else stand_for(len(records)))


def _is_usual(opening: Opening, first: Brief) -> bool:
    """Whether it is a purse of money that was taken over before these records."""
    return opening.is_limited and not opening.is_counted and (opening.as_of is None or first.moment >= opening.as_of)


def _mark_at(opening: Opening) -> Mark:
    purchases = None if opening.counter is None else Series(opening.counter, _UNUSED.room)
    return Mark(opening.balance_fen, purchases, None, is_whole=True)


def _admits(start: Checkpoint, records: Sequence[Brief], schedule: Sequence[Rule], setting: Setting) -> bool:
    """Whether the records come after the checkpoint's day, and meet no balance or counter that it watches."""
    if start.grey_limit_fen != setting.grey_limit_fen or not _shares_no_total(start, records[0].at, schedule):
        return False
    if not (start.paid_greys or start.loose_balances):
        return True
    met = {mark.balance_fen for mark in start.marks.values()}
    met.update(fen for each in records for fen in (each.balance_fen, each.balance_fen + _change_of(each)))
    counters = {each.counter for each in records}
    return met.isdisjoint(start.loose_balances | start.sought_balances) and not any(
        balance_fen in met or counter in counters for _purse, counter, balance_fen in start.paid_greys
    )


def _have_payees(card: KnownCard, purse: int, records: Sequence[Brief], setting: Setting) -> bool:
    """Whether each is of this purse, and is a merchant's sale or a top-up terminal's load that no restore bears on."""
    unnamed, posts = first_purse(card.purses), setting.posts
    for each in records:
        post = in_force(posts[each.terminal], each.moment)
        if each.is_load:
            spans = setting.lost_spans
            is_usual = post.kind == _TOPUP and all(each.moment > span.until + CLOCK_TOLERANCE for span in spans)
        else:
            is_usual = post.kind == _TILL and post.merchant is not None
        if not is_usual or purse != (unnamed if each.purse is None else each.purse):
            return False
    return True


def _gaps(before: Mark, records: Sequence[Brief]) -> list[tuple[int, int]] | None:
    """Follow the counters and balances, and return the place and the expected counter of each purchase after a gap.

    Returns None where anything else is amiss. A balance need not follow across a gap, but the books stay in credit.
    """
    if (purchases := before.purchases) is None:
        return None
    gaps, next_step, loads = [], 0, []
    balance_fen, books_fen, follows, at = before.balance_fen, before.balance_fen - before.unbooked_fen, True, ""
    for place, each in enumerate(records):
        follows &= each.balance_fen == balance_fen
        if each.is_load:
            loads.append(each)
            change_fen = each.amount_fen
        else:
            step = (each.counter - purchases.next) % WRAP
            if not next_step <= step < purchases.room - 1 or (step == next_step and not follows):
                return None
            if step > next_step:
                gaps.append((place, (purchases.next + next_step) % WRAP))
            next_step, follows, change_fen = step + 1, True, -each.amount_fen
        balance_fen, books_fen = each.balance_fen + change_fen, books_fen + change_fen
        if balance_fen < 0 or each.at < at:
            return None
        at = each.at
    return gaps if follows and books_fen >= 0 and (not loads or _loads_follow(before.loads, loads)) else None


def _loads_follow(series: Series | None, loads: list[Brief]) -> bool:
    """Whether no load's counter is missing, and each starts from a balance of its own, which is what places it."""
    return (
        (series is None or (loads[0].counter == series.next and len(loads) < series.room))
        and all(later.counter == (load.counter + 1) % WRAP for load, later in pairwise(loads))
        and len({load.balance_fen for load in loads}) == len(loads)
    )


def _others_are_in_credit(card: KnownCard, purse: int, start: Checkpoint | None) -> bool:
    marks = {index: _mark_at(opening) for index, opening in card.purses.items()} | (start.marks if start else {})
    others = (mark for index, mark in marks.items() if index != purse and card.purses[index].is_limited)
    return all(mark.balance_fen >= max(0, mark.unbooked_fen) for mark in others)


def _keep_the_limits(records: Sequence[Brief], schedule: Sequence[Rule], setting: Setting) -> bool:
    """Whether one spending rule holds for all the records, and none of them breaks it."""
    rule = rule_at(schedule, signed_time(records[0].at))
    if rule is not schedule[-1] and rule is not rule_at(schedule, signed_time(records[-1].at)):
        return False
    day, sitting = "", None
    day_fen = sitting_fen = sitting_count = 0
    for each in records:
        amount_fen = each.amount_fen
        if each.is_load:
            if rule.judge_load(each.balance_fen, amount_fen):
                return False
            continue
        if each.at[:8] != day:
            day, day_fen = each.at[:8], 0
        day_fen += amount_fen
        merchant = in_force(setting.posts[each.terminal], each.moment).merchant if rule.merchants else None
        if rule.judge_sale(amount_fen, day_fen, merchant, has_pin=each.has_pin):
            return False
        if rule.meal_periods and (period := rule.meal_period(at := signed_time(each.at))):
            if (began := period.began(at)) != sitting:
                sitting, sitting_fen, sitting_count = began, 0, 0
            sitting_fen, sitting_count = sitting_fen + amount_fen, sitting_count + 1
            if judge_meal(period, amount_fen, sitting_fen, sitting_count):
                return False
    return True


def _start_of_day(records: Sequence[Brief], place: int) -> int:
    """Return the place of the first record of this one's day."""
    day = records[place].at[:8]
    while place and records[place - 1].at > day:
        place -= 1
    return place


def _checkpoint(
    start: Checkpoint | None, purse: int, before: Mark, records: Sequence[Brief], grey_limit_fen: int
) -> Checkpoint | None:
    """Return one that also stands for these records, which have no gap, unless they end with a load."""
    last = records[-1]
    if last.is_load:
        return None
    loads = [each for each in records if each.is_load]
    mark = Mark(
        last.balance_fen - last.amount_fen,
        _after(before.purchases, last, len(records) - len(loads)),
        _after(before.loads, loads[-1], len(loads)) if loads else before.loads,
        before.is_whole,
        before.has_gap,
        before.unbooked_fen,
    )
    until = signed_time(last.at)
    if start is None:
        return Checkpoint(until, {purse: mark}, grey_limit_fen)
    return msgspec.structs.replace(start, until=until, marks=start.marks | {purse: mark})


def _after(series: Series | None, last: Brief, count: int) -> Series:
    return Series((last.counter + 1) % WRAP, (series or _UNUSED).room - count)


def _change_of(record: Brief) -> int:
    return record.amount_fen if record.is_load else -record.amount_fen


def _finding(purse: int, record: Brief, expected: int) -> Finding:
    return Finding(CaseKind.COUNTER_GAP, record.card, record.terminal, record.id, purse, expected, record.counter)
