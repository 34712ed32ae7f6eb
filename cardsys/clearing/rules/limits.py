"""Which of a card's booked transactions broke its spending rules, across all tills (rule 5). None is refused.

Days, meal periods and rules go by the time that the terminal signed, as the terminal itself had to.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from operator import attrgetter

import msgspec

from cardsys.cards.spending import Breach, Limit, Rule, judge_meal
from cardsys.clearing.events import Claim, Finding
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.cards import Ruling
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.records import CLOCK_TOLERANCE, Record, signed_time
from cardsys.clearing.terms import LOAD, PURCHASE, REVERSAL_TYPE, CaseKind, Status
from cardsys.ledger import accounts
from cardsys.registry.rules import in_force

_since = attrgetter("since")
_by_the_clock = attrgetter("at", "record.terminal", "record.claim.seq", "amount_fen")
# While the payer is in dispute, whichever copy came first names the card.
_NOBODY = accounts.SUSPENSE, accounts.counted(accounts.SUSPENSE)


class _Sale(msgspec.Struct, eq=False, gc=False):
    """A booked purchase or reversal, as the limits count it. On a counted purse its `amount_fen` is 0."""

    record: Record
    at: datetime
    amount_fen: int
    payer: str
    counter: int | None
    has_pin: bool


def breaches(card: str, rulings: Sequence[Ruling], schedule: Sequence[Rule], setting: Setting) -> Iterator[Finding]:
    """Yield a finding for each spending limit that the card's booked purchases and loads broke.

    `schedule` is the card's spending rules in order of time, starting with one that has always held.
    """
    sales: list[_Sale] = []
    reversals: list[_Sale] = []
    for ruling in rulings:
        if ruling.entry is None:
            continue
        record, (kind, debit, credit, amount_fen) = ruling.record, ruling.entry
        if kind == PURCHASE:
            claim = record.claim
            payer, among = (credit, reversals) if claim.type == REVERSAL_TYPE else (debit, sales)
            if payer not in _NOBODY:
                money_fen = 0 if accounts.is_counted(payer) else amount_fen
                among.append(_Sale(record, _local(record, setting), money_fen, payer, claim.counter, claim.pin))
        elif kind == LOAD and credit not in _NOBODY and not accounts.is_counted(credit):
            for breach in rule_at(schedule, _local(record, setting)).judge_load(record.claim.balance_fen, amount_fen):
                yield _finding(card, record, breach)

    if copies := [ruling.record for ruling in rulings if ruling.status == Status.DUPLICATE]:
        _merge_copies(copies, sales + reversals)
    sales.sort(key=_by_the_clock)
    for reversal in sorted(reversals, key=_by_the_clock):
        _strike_out(reversal, sales)
    for sale, breach in _broken(_in_order([sale for sale in sales if sale.record.clock_ok]), schedule, setting):
        yield _finding(card, sale.record, breach)
    for sale in sales:
        if not sale.record.clock_ok:
            for breach in _judge_sale(rule_at(schedule, sale.at), sale, 0, setting):
                yield _finding(card, sale.record, breach)


def _broken(sales: list[_Sale], schedule: Sequence[Rule], setting: Setting) -> Iterator[tuple[_Sale, Breach]]:
    """Yield each sale with the limit that it broke.

    A cap is reported only for the first sale to break it in its day or period, with the total up to that sale, so that
    later ones change no case.
    """
    days: dict[date, int] = {}
    sittings: dict[tuple[datetime, datetime], tuple[int, int]] = {}
    reported: set[tuple[Limit, date | None]] = set()
    for number, sale in enumerate(sales):
        at, day, start = sale.at, sale.at.date(), None
        rule = rule_at(schedule, at)
        days[day] = day_fen = days.get(day, 0) + sale.amount_fen
        found = _judge_sale(rule, sale, day_fen, setting)
        if period := rule.meal_period(at):
            start = period.began(at)
            # A rule that begins within a sitting finds the earlier purchases in the card's totals.
            period_fen, count = sittings.get((start, rule.since)) or (
                _spent_since(start, sales[:number]) if start < rule.since else (0, 0)
            )
            sittings[start, rule.since] = totals = period_fen + sale.amount_fen, count + 1
            found += judge_meal(period, sale.amount_fen, *totals)
        for breach in found:
            cap = breach.limit, day if breach.limit == Limit.DAILY_CAP else start
            if breach.limit in (Limit.PIN, Limit.PLACE) or cap not in reported:
                reported.add(cap)
                yield sale, breach


def _judge_sale(rule: Rule, sale: _Sale, day_fen: int, setting: Setting) -> list[Breach]:
    record = sale.record
    merchant = in_force(setting.posts[record.terminal], record.moment).merchant if rule.merchants else None
    return rule.judge_sale(sale.amount_fen, day_fen, merchant, has_pin=sale.has_pin)


def _spent_since(start: datetime, sales: list[_Sale]) -> tuple[int, int]:
    amounts = [sale.amount_fen for sale in sales if sale.at >= start]
    return sum(amounts), len(amounts)


def _merge_copies(copies: list[Record], sales: list[_Sale]) -> None:
    """Merge the duplicates into their sales: a PIN in any copy counts, and a counter that differs is dropped.

    No TAC covers the PIN flag or the counter, and which copy came first must not matter.
    """
    by_signature: dict[tuple[object, ...], list[Claim]] = {}
    for copy in copies:
        by_signature.setdefault(_signature(copy), []).append(copy.claim)
    for sale in sales:
        for claim in by_signature.get(_signature(sale.record), ()):
            sale.has_pin |= claim.pin
            if claim.counter != sale.counter:
                sale.counter = None


def _signature(record: Record) -> tuple[object, ...]:
    return record.terminal, record.claim.seq, record.claim.at, record.claim.amount_fen


def _strike_out(reversal: _Sale, sales: list[_Sale]) -> None:
    """Remove the reversed sale: the till's own of that amount at the counter before, or else the nearest in time."""
    given_back = attrgetter("record.terminal", "record.claim.amount_fen", "amount_fen")
    before = -1 if reversal.counter is None else (reversal.counter - 1) % WRAP
    if alike := [sale for sale in sales if given_back(sale) == given_back(reversal)]:
        sales.remove(min(alike, key=lambda sale: (sale.counter != before, abs(sale.at - reversal.at))))


def _in_order(sales: list[_Sale]) -> list[_Sale]:
    """Reorder sales from their clocks' order to the card's, where two tills differ by more than the time between."""
    for last in range(1, len(sales)):
        place = last
        while place and _came_after(sales[place - 1], sales[place]):
            sales[place - 1], sales[place] = sales[place], sales[place - 1]
            place -= 1
    return sales


def _came_after(sale: _Sale, other: _Sale) -> bool:
    if sale.counter is None or other.counter is None or (other.counter - sale.counter) % WRAP < WRAP // 2:
        return False
    return sale.payer == other.payer and other.at - sale.at <= CLOCK_TOLERANCE


def _local(record: Record, setting: Setting) -> datetime:
    """Return the record's local time. With an impossible one it is in no day or period, and its receipt's is used."""
    if not record.clock_ok:
        return record.moment.astimezone(setting.zone).replace(tzinfo=None)
    return signed_time(record.claim.at)


def rule_at(schedule: Sequence[Rule], at: datetime) -> Rule:
    """Return the spending rule of a schedule that is in force at a local time."""
    latest = schedule[-1]
    return latest if latest.since <= at else schedule[bisect_right(schedule, at, key=_since) - 1]


def _finding(card: str, record: Record, breach: Breach) -> Finding:
    return Finding(CaseKind(breach.limit), card, record.terminal, record.id, None, breach.allowed, breach.found)
