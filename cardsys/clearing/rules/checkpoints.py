"""Judging a card's latest records without its old ones, to exactly the same result.

A checkpoint stands for the moves up to some day, which are called settled. `cuts.py` makes one. It holds what the
rules need of them, and tells where a later move could bear on them, or they on it. The card is then judged whole.
A new rule that looks further back than the day and the counter before must be provided for in both files.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import msgspec
from msgspec.structs import replace

from cardsys.cards.spending import Rule
from cardsys.clearing.events import Authorisation, Finding
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.cards import Judgement
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.dossier import Dossier
from cardsys.clearing.rules.limits import rule_at
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.records import CLOCK_TOLERANCE, Record, signed_time
from cardsys.clearing.terms import OVERDRAFT_TYPE, REVERSAL_TYPE, CaseKind, Status
from cardsys.registry.facts import KnownCard, Opening

_NONE: frozenset[Any] = frozenset()  # Only this very object is left out of a stored checkpoint.
_LONGEST_SITTING = timedelta(days=1)
# The rules look for a reversal's purchase, and for the overdraft limit before, all through a card's history.
_FAR_REACHING_TYPES = REVERSAL_TYPE, OVERDRAFT_TYPE
_FAR_REACHING_CASES = CaseKind.COUNTER_REUSED, CaseKind.WRONG_CLOCK


class Series(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Where a card's counter stands: its `next` value, and how many values (`room`) may follow in a sure order."""

    next: int
    room: int

    def step_of(self, counter: int) -> int:
        """Return how far a counter is past the next value, allowing for the wrap."""
        return (counter - self.next) % WRAP

    def allows(self, counter: int | None) -> bool:
        """Whether a counter is sure to come after those of the settled moves."""
        return counter is not None and self.step_of(counter) < self.room


class Mark(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One purse's balance and counters after its settled moves."""

    balance_fen: int
    purchases: Series | None  # None where no purchase has had a counter
    loads: Series | None
    is_whole: bool  # whether no grey purchase is held, and no purchase's counter is missing
    has_gap: bool = False  # whether a record is missing
    unbooked_fen: int = 0  # how much more the card holds than the books show


class Checkpoint(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A summary that stands in for a card's old (settled) moves, so that a review need not read them."""

    until: datetime  # the latest signed time of a settled move
    marks: dict[int, Mark]  # by purse
    grey_limit_fen: int
    # The purse, counter and balance of each grey that is booked. A purchase that claims either would undo that.
    paid_greys: frozenset[tuple[int, int | None, int]] = _NONE
    # The starting balances of the loads that the rules did not place, and would still try to, and those in gaps.
    loose_balances: frozenset[int] = _NONE
    # A load that starts from one of these could change the verdict on a grey that follows a gap.
    sought_balances: frozenset[int] = _NONE

    def resume(self, card: KnownCard) -> KnownCard:
        """Return the card with the checkpoint's balances and counters as its purses' opening ones."""
        purses = dict(card.purses)
        for purse, mark in self.marks.items():
            counter, kind = mark.purchases.next if mark.purchases else None, purses[purse]
            purses[purse] = Opening(mark.balance_fen, counter, None, None, kind.is_counted, kind.is_limited)
        return KnownCard(card.id, card.number, purses)

    def admits(self, card: KnownCard, moves: Sequence[Move], schedule: Sequence[Rule]) -> bool:
        """Whether these moves can be judged without the settled ones: they come later in every way the rules see."""
        return (
            all(self._follows(card, move, schedule) for move in moves)
            and all(self._loads_follow(purse, mark, moves) for purse, mark in self.marks.items())
            and not self._is_watched(moves)
        )

    def _follows(self, card: KnownCard, move: Move, schedule: Sequence[Rule]) -> bool:
        lead = move.lead
        if move.purse not in card.purses or not move.is_placed or lead.claim.type in _FAR_REACHING_TYPES:
            return False
        if not all(copy.clock_ok for copy in move.copies) or not _shares_no_total(self, lead.claim.at, schedule):
            return False
        if (mark := self.marks.get(move.purse)) is None:
            return True
        if (as_of := card.purses[move.purse].as_of) and lead.moment < as_of:
            return False
        if move.is_online:
            return mark.loads is None or mark.loads.allows(move.counter)
        return mark.purchases.allows(move.counter) if mark.purchases else move.counter is None

    @staticmethod
    def _loads_follow(purse: int, mark: Mark, moves: Sequence[Move]) -> bool:
        counters = [move.counter for move in moves if move.is_online and move.purse == purse and move.is_signed]
        has_grey = any(move.is_online and not move.is_signed for move in moves)
        return mark.loads is None or mark.loads.next in counters or not (counters or has_grey)

    def _is_watched(self, moves: Sequence[Move]) -> bool:
        if not (self.paid_greys or self.loose_balances):
            return False
        if any(move.opens_fen in self.sought_balances for move in moves if move.is_online):
            return True
        met = {mark.balance_fen for mark in self.marks.values()}
        met.update(fen for move in moves for fen in (move.opens_fen, move.closes_fen) if fen is not None)
        return not met.isdisjoint(self.loose_balances) or any(
            move.lead.claim.balance_fen == balance_fen or (move.counter == counter and move.purse != purse)
            for purse, counter, balance_fen in self.paid_greys
            for move in moves
        )


def _shares_no_total(checkpoint: Checkpoint, signed: str, schedule: Sequence[Rule]) -> bool:
    """Whether a signed time's day and meal period began after the settled moves, so no limit adds up both."""
    at, until = signed_time(signed), checkpoint.until
    if at - until > _LONGEST_SITTING:
        return True
    return (
        at.date() > until.date()
        and at - until > CLOCK_TOLERANCE
        and (not schedule or rule_at(schedule, at).period_start(at) > until)
    )


def judge_from(
    checkpoint: Checkpoint,
    card: KnownCard,
    records: Sequence[Record],
    setting: Setting,
    authorisations: Iterable[Authorisation],
    dossier: Dossier,
    schedule: Sequence[Rule],
) -> Judgement | None:
    """Judge only the records that the checkpoint does not stand for. Returns None if all the card's are needed."""
    if dossier.bar or checkpoint.grey_limit_fen != setting.grey_limit_fen:
        return None
    if dossier.grants:
        ids = {record.id for record in records}
        settled = [grant for grant in dossier.grants if grant.collected_by == card.number and grant.record not in ids]
        named = {record.claim.subsidy for record in records}
        if any(named.intersection(grant.numbers) for grant in settled):
            return None
        dossier = replace(dossier, grants=[grant for grant in dossier.grants if grant not in settled])

    judgement = Judgement(checkpoint.resume(card), records, setting, authorisations, dossier)
    if (
        not checkpoint.admits(card, judgement.moves, schedule)
        or any(finding.kind in _FAR_REACHING_CASES for finding in judgement.findings)
        or any(_needs_all(move, judgement, checkpoint) for move in judgement.moves)
        or _shares_a_load_counter(judgement)
    ):
        return None
    judgement.findings = [finding for finding in judgement.findings if not _is_excused(finding, checkpoint)]
    judgement.findings += _overdrawn(judgement, checkpoint)
    return judgement


def _needs_all(move: Move, judgement: Judgement, checkpoint: Checkpoint) -> bool:
    """Whether this move is or was a grey that takes the card's whole history.

    Any purchase that the card ever made could speak against booking it. After a gap, its verdict depends on what is
    missing, and while it is held it excuses some old breaks.
    """
    if move.is_signed and all(copy.claim.is_signed for copy in move.copies):
        return False
    if any(mark.has_gap for mark in checkpoint.marks.values()):
        return True
    return not move.is_signed and judgement.status_of(move) == Status.BOOKED != move.lead.verdict.status


def _shares_a_load_counter(judgement: Judgement) -> bool:
    """Whether two loads have one counter, which puts old greys in doubt. If staff vouched for one, no case shows it."""
    return any(len(loads) > 1 for chain in judgement.chains for loads in chain.loads.values())


def _overdrawn(judgement: Judgement, checkpoint: Checkpoint) -> Iterator[Finding]:
    """Yield a finding for each of the checkpoint's purses that is below zero, on the card or in the books."""
    for chain in judgement.chains:
        mark = checkpoint.marks.get(chain.purse)
        if mark and chain.opening.is_limited and (mark.unbooked_fen > 0 or not chain.is_plain):
            booked = [move for move in chain.moves if judgement.status_of(move) == Status.BOOKED]
            books_fen = mark.balance_fen - mark.unbooked_fen + sum(move.change_fen for move in booked)
            if books_fen < 0 or any((move.closes_fen or 0) < 0 for move in booked):
                yield Finding(CaseKind.NEGATIVE_BALANCE, chain.card, purse=chain.purse)


def _is_excused(finding: Finding, checkpoint: Checkpoint) -> bool:
    """Whether the settled moves overrule this finding.

    A gap or a held grey among them excuses a move that starts where none ends. `_overdrawn` counts them in a balance.
    """
    if finding.purse is None or (mark := checkpoint.marks.get(finding.purse)) is None:
        return False
    is_loose_start = finding.kind == CaseKind.BALANCE_BREAK and finding.expected is None
    return finding.kind == CaseKind.NEGATIVE_BALANCE or (is_loose_start and not mark.is_whole)
