"""Refunding closed accounts to their payers, such as a leaving class's: the preview, and the turns that book it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cardsys.card_office import _refund_runs, card_closing, positions, refunds
from cardsys.card_office.models import Batch
from cardsys.card_office.positions import Position
from cardsys.desk.daybook import Daybook
from cardsys.desk.terms import EntryKind
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.online.models import PlatformCredit
from cardsys.payer_refunds import _booking, _refundable
from cardsys.payer_refunds._events import Part, RunAdvanced
from cardsys.payer_refunds.models import Run
from cardsys.registry.models import Holder


class Preview(NamedTuple):
    """`rest_fen` is what the accounts have beyond the parts, and is left for the bank or the counter."""

    parts: list[Part]
    rest_fen: int

    @property
    def total_fen(self) -> int:
        return _refundable.total_of(self.parts)


class _Share(NamedTuple):
    position: Position
    credit: PlatformCredit
    amount_fen: int


def preview(organisation: Organisation, whom: Holder | Batch | None) -> Preview:
    """For one closed account, a batch's, or all. It takes no lock."""
    due = {each.holder.number: each.refund_fen for each in refunds.positions_for(organisation, whom) if each.refund_fen}
    credits = PlatformCredit.objects.filter(holder__any=list(due))
    parts = _refundable.spread(_refundable.top_ups(organisation, credits), due)
    return Preview(parts, sum(due.values()) - _refundable.total_of(parts))


def has_work(run: Run) -> bool:
    """Whether any of its parts can still be refunded. The first turn's nearly always can."""
    return any(next(_shares(run.organisation, turn), None) for turn in _turns(run.parts))


def take_turn(log: Log, run: Run, approval: int, left: int) -> None:
    """Set aside the next of a run's last `left` parts. A closed account's deposit goes into its account first."""
    turn = next(_turns(run.parts[-left:]))
    shares = list(_shares(log.organisation, turn))
    leavers = {share.position.holder: share.position.deposit_fen for share in shares}
    card_closing.return_subsidies(log, [holder.id for holder in leavers])  # This takes the waiting deductions.
    daybook = Daybook(log, approval=approval)
    for holder, deposit_fen in leavers.items():
        sides = accounts.deposit(holder.number), accounts.holder(holder.number)
        daybook.book(EntryKind.DEPOSIT_RETURNED, holder, *sides, deposit_fen)
    for share in shares:
        _booking.set_aside(log, share.credit, share.amount_fen, approval, daybook.day)
    log.append(RunAdvanced(run.id, approval, left - len(turn)))


def finish(organisation: Organisation) -> None:
    """Set aside what is left of approved runs."""
    _refund_runs.finish(organisation, Run.objects.all(), take_turn)


def _turns(parts: Sequence[Part]) -> Iterator[Sequence[Part]]:
    size = card_closing.MOST_IN_A_TURN
    return (parts[start : start + size] for start in range(0, len(parts), size))


def _shares(organisation: Organisation, parts: Sequence[Part]) -> Iterator[_Share]:
    """The parts that can still be refunded just as they were previewed. Any other is passed over, not cut down."""
    credits = PlatformCredit.objects.filter(id__in=[part.credit for part in parts])
    top_ups = {each.credit.id: each for each in _refundable.top_ups(organisation, credits)}
    holders = Holder.objects.filter(organisation=organisation, number__in=credits.values("holder"))
    found = {each.holder.number: each for each in positions.of(organisation, [*holders.values_list("id", flat=True)])}
    taken_fen = Counter[str]()
    for part in parts:
        top_up = top_ups[part.credit]
        position = found[number := top_up.credit.holder]
        if part.amount_fen <= min(top_up.refundable_fen, position.refund_fen - taken_fen[number]):
            taken_fen[number] += part.amount_fen
            yield _Share(position, top_up.credit, part.amount_fen)
