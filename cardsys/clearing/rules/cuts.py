"""Making a card's checkpoint. A cut is the start of a day, before which the checkpoint stands in for the moves.

Before the cut, every counter must be used exactly once, and every balance must follow from the one before. Only then
are those verdicts safe from later records. So a card gets no checkpoint past a clone's record. A record that is missing
holds the checkpoint back for `_PATIENCE`. After that, the checkpoint notes the balances by which a later record could
bear on the gap.
"""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta

from cardsys.cards.spending import Rule
from cardsys.clearing.rules.cards import Judgement
from cardsys.clearing.rules.chain import Chain, Floating
from cardsys.clearing.rules.checkpoints import _NONE, Checkpoint, Mark, Series
from cardsys.clearing.rules.counters import WRAP, against_the_order
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.records import signed_time
from cardsys.clearing.rules.reversals import gives_back
from cardsys.clearing.rules.takeover import clock_side
from cardsys.clearing.terms import OVERDRAFT_TYPE, REVERSAL_TYPE, Status
from cardsys.registry.facts import KnownCard

# Most missing records come within days, and one that comes from before a checkpoint has its card read whole.
_PATIENCE = timedelta(days=7)


class _Unsettled(Exception):
    """The moves before this cut could still be judged otherwise."""


def cut(
    card: KnownCard, judgement: Judgement, former: Checkpoint | None, schedule: Sequence[Rule], grey_limit_fen: int
) -> tuple[Checkpoint, list[Move]] | None:
    """Return a new checkpoint for the card, and the moves after it, or None if no day that was tried is safe.

    `former` is the checkpoint from which the judgement was made, if any. The new one is later, and includes it.
    """
    moves = judgement.moves
    if not _are_placed(card, moves):
        return None
    for day in _days_to_try(moves):
        settled = {move for move in moves if move.lead.claim.at < day}
        rest = [move for move in moves if move not in settled]
        try:
            checkpoint = _checkpoint(judgement, settled, former, grey_limit_fen)
        except _Unsettled:
            continue
        if checkpoint.admits(card, rest, schedule):
            return checkpoint, rest
    return None


def _cut_after_all(
    card: KnownCard, judgement: Judgement, former: Checkpoint | None, limit_fen: int
) -> Checkpoint | None:
    """Return a checkpoint that stands for all the judged moves, if they have no anomaly. It admits only later days."""
    if judgement.moves and not judgement.findings and _are_placed(card, judgement.moves):
        with suppress(_Unsettled):
            return _checkpoint(judgement, set(judgement.moves), former, limit_fen)
    return None


def _are_placed(card: KnownCard, moves: list[Move]) -> bool:
    return all(move.is_placed and move.purse in card.purses for move in moves)


def _days_to_try(moves: list[Move]) -> Iterator[str]:
    """The latest day, and then earlier ones in strides that double."""
    days = sorted({move.lead.claim.at[:8] for move in moves if move.lead.clock_ok}, reverse=True)
    back = 0
    while back < len(days) - 1:
        yield days[back]
        back = 2 * back or 1


def _checkpoint(judgement: Judgement, settled: set[Move], former: Checkpoint | None, limit_fen: int) -> Checkpoint:
    marks = dict(former.marks) if former else {}
    paid_greys = set(former.paid_greys if former else ())
    loose_balances = set(former.loose_balances if former else ())
    sought_balances = set(former.sought_balances if former else ())
    for chain in judgement.chains:
        if moves := [move for move in chain.moves if move in settled]:
            before = marks.get(chain.purse)
            marks[chain.purse] = _Walk(chain, moves, judgement, loose_balances, sought_balances).mark(before)
            paid = (move for move in moves if not move.is_signed and judgement.status_of(move) == Status.BOOKED)
            paid_greys.update((chain.purse, move.counter, move.lead.claim.balance_fen) for move in paid)
    try:
        until = signed_time(max(move.lead.claim.at for move in settled))
    except ValueError:
        raise _Unsettled from None
    loose, sought = frozenset(loose_balances) or _NONE, frozenset(sought_balances) or _NONE
    return Checkpoint(until, marks, limit_fen, frozenset(paid_greys) or _NONE, loose, sought)


class _Walk:
    """Follows one purse's settled moves in the order in which the card made them. It adds to the two sets."""

    def __init__(
        self, chain: Chain, moves: list[Move], judgement: Judgement, loose: set[int], sought: set[int]
    ) -> None:
        self._chain, self._moves, self._status_of = chain, moves, judgement.status_of
        self._judgement, self._loose, self._sought = judgement, loose, sought
        self._has_gap, self._is_whole = False, True
        self._balance_fen = chain.opening.balance_fen
        self._ahead = {move for move in moves if chain.is_settled(move)} - chain.earlier
        self._loads = deque(move for group in chain.loads.values() for move in group if move in self._ahead)

    def mark(self, former: Mark | None) -> Mark:
        """Return where the purse stands after the moves. Raises `_Unsettled` if their verdicts could still change."""
        self._require_plain_moves()
        purchases = [move for move in self._moves if not move.is_online]
        has_held = any(self._status_of(move) == Status.HELD for move in purchases)
        self._is_whole = not has_held and (not former or former.is_whole)
        last_load = self._last_load()
        if counted := [move for move in purchases if move.counter is not None]:
            series = _series(self._by_counters(), counted, former.purchases if former else None)
        else:
            _require(not (former and former.purchases))
            self._by_times()
            series = None
        _require(not self._ahead)
        if self._has_gap:
            self._seek_what_would_pay_greys()

        loads = former.loads if former else None
        if online := [move for move in self._moves if move.is_online]:
            loads = _series(last_load, online, loads)
        booked = (move for move in self._moves if self._status_of(move) == Status.BOOKED)
        books_fen = self._chain.opening.balance_fen + sum(
            move.change_fen for move in booked if move not in self._chain.earlier
        )
        unbooked_fen = self._balance_fen - books_fen + (former.unbooked_fen if former else 0)
        has_gap = self._has_gap or bool(former and former.has_gap)
        return Mark(self._balance_fen, series, loads, self._is_whole, has_gap, unbooked_fen)

    def _require_plain_moves(self) -> None:
        chain = self._chain
        for move in self._moves:
            is_booked = chain.is_settled(move) or self._status_of(move) == Status.BOOKED
            _require(move.lead.claim.type != OVERDRAFT_TYPE)
            _require(not (move.lead.claim.type == REVERSAL_TYPE and move in chain.earlier))
            _require(not (is_booked and chain.opening.is_limited and (move.closes_fen or 0) < 0))
            _require(not (is_booked and move.grant is None and any(copy.claim.subsidy for copy in move.copies)))
        for group in (*chain.purchases.values(), *chain.loads.values()):
            _require(len(group) == 1 or sum(map(chain.is_settled, group)) < 2)
        if chain.opening.as_of:
            self._require_a_plain_takeover()

    def _require_a_plain_takeover(self) -> None:
        """Where no opening counter decides, each move's own clock must: otherwise later moves have a vote."""
        chain = self._chain
        doubted = {*against_the_order(chain.purchases), *against_the_order(chain.loads)}
        for move in filter(chain.is_settled, self._moves):
            if move.is_online or move.counter is None or chain.opening.counter is None:
                side = clock_side(move.lead, chain.opening)
                _require(move not in doubted and side == (-1 if move in chain.earlier else 1))
                if side < 0 and move.is_online and move.opens_fen is not None:
                    self._loose.add(move.opens_fen)

    def _last_load(self) -> Move | None:
        own = set(self._moves)
        return next((group[0] for group in reversed(self._chain.loads.values()) if group[0] in own), None)

    def _by_counters(self) -> Move:
        """Follow the purchases by their counters, and return the last.

        The rules place no load next to a held grey, or before they know a counter.
        """
        own, last = set(self._moves), None
        next_step = self._chain.opening.counter
        was_held = next_step is None
        for step, (move, *_greys) in self._chain.since_opening().items():
            if move not in own:
                break
            status = self._status_of(move)
            _require(status != Status.VOID)
            if next_step not in (None, step):
                self._is_whole = False
                self._pass_gap(move)
            elif not self._load_until(move.opens_fen, are_loose=was_held or status == Status.HELD):
                self._pass_gap(move)
            if move.lead.claim.type == REVERSAL_TYPE:
                _require(last is not None and last.is_signed and move.is_signed and gives_back(move, last))
            self._take(move)
            last, next_step, was_held = move, step + 1, status == Status.HELD
        if last is None or not last.is_signed:
            raise _Unsettled
        return last

    def _load_until(self, balance_fen: int | None, *, are_loose: bool) -> bool:
        """Take the next loads, and return whether they lead to this balance as surely as the rules would find."""
        while self._balance_fen != balance_fen:
            if not self._loads or self._loads[0].opens_fen != self._balance_fen or self._balance_fen in self._loose:
                return False
            if are_loose:
                self._loose.add(self._balance_fen)
            self._take(self._loads.popleft())
        return True

    def _pass_gap(self, after: Move) -> None:
        """Go on from a move that does not follow. The rules may try to place a load at any balance in the gap."""
        latest = max(move.lead.moment for move in self._judgement.moves if move.lead.clock_ok)
        _require(latest - after.lead.moment >= _PATIENCE and after.lead.claim.type != REVERSAL_TYPE)
        self._loose.add(self._balance_fen)
        while self._loads and self._loads[0].lead.claim.at < after.lead.claim.at:
            load = self._loads.popleft()
            _require(not self._is_whole)  # Otherwise its case would depend on whether a later counter is missing.
            self._loose.add(load.opens_fen or 0)
            self._ahead.discard(load)
        # The rules may also place a loose load here, and then look for one that follows it.
        loose_loads = [move for move in self._moves if move.is_online and move.opens_fen in self._loose]
        self._loose.update(move.closes_fen for move in loose_loads if move.closes_fen is not None)
        self._balance_fen, self._has_gap = after.opens_fen or 0, True

    def _seek_what_would_pay_greys(self) -> None:
        """Greys are decided by the booked amounts, which a gap puts out of step. Note where a load could mend that."""
        chain, own = self._chain, set(self._moves)
        purchases = [move for move, *_greys in chain.since_opening().values() if move in own]
        while purchases and chain.is_settled(purchases[-1]):
            purchases.pop()
        _require(not purchases or chain.opening.counter is not None or chain.is_settled(purchases[0]))
        floating = Floating([move for move in chain.floating().left() if move in own])
        balance_fen = chain.opening.balance_fen
        for move in purchases:
            if (balance_fen := floating.place(balance_fen, move.opens_fen)) != move.opens_fen:
                self._sought.add(balance_fen)
            if self._status_of(move) == Status.HELD:
                break
            balance_fen += move.change_fen

    def _by_times(self) -> None:
        """Follow a card that keeps no counter by its times. After a held grey, its balances need not follow."""
        self._loads.clear()
        for move in sorted(self._ahead, key=lambda move: move.lead.claim.at):
            _require(move.lead.claim.type != REVERSAL_TYPE)
            if move.opens_fen != self._balance_fen and self._is_whole:
                self._pass_gap(move)
                self._loose.add(self._balance_fen)
            self._take(move)

    def _take(self, move: Move) -> None:
        self._balance_fen += move.change_fen
        self._ahead.discard(move)


def _series(last: Move | None, moves: Collection[Move], former: Series | None) -> Series:
    """Return where a counter stands after `last`. Counters keep their order while all lie within half of the range."""
    if last is None or last.counter is None:
        raise _Unsettled
    used = max((last.counter - move.counter) % WRAP for move in moves if move.counter is not None) + 1
    room = min(WRAP // 2 - used, former.room - former.step_of(last.counter) - 1 if former else WRAP)
    _require(room > 0)
    return Series((last.counter + 1) % WRAP, room)


def _require(holds: bool) -> None:
    if not holds:
        raise _Unsettled
