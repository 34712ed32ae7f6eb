"""What can be refunded to payees, and the turns in which an approved run is set aside."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from cardsys.bank_refunds import _payees
from cardsys.bank_refunds._events import BankRefundSetAside, Part, RunAdvanced
from cardsys.bank_refunds._terms import SET_ASIDE
from cardsys.bank_refunds.models import Run
from cardsys.card_office import _refund_runs, card_closing, positions, refunds
from cardsys.card_office.models import Batch
from cardsys.card_office.positions import Position
from cardsys.desk.daybook import Daybook, require_amount
from cardsys.desk.terms import EntryKind
from cardsys.errors import Refusal
from cardsys.issuance import _overtaken
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.ledger.events import Booking
from cardsys.money import yuan
from cardsys.registry.models import Holder
from cardsys.restricted import _payable

Whom = Holder | Batch | None


class Preview(NamedTuple):
    """`without_payee` are those who could be refunded too, if they had one."""

    parts: list[Part]
    without_payee: list[Position]

    @property
    def total_fen(self) -> int:
        return sum(part.amount_fen for part in self.parts)


def preview(organisation: Organisation, whom: Whom, amount_fen: int | None = None) -> Preview:
    """For one holder, a batch's closed accounts, or all closed accounts. Only one holder can be refunded in part."""
    found = refunds.positions_for(organisation, whom)
    if isinstance(whom, Holder):
        due = [(found[0], _amount_of(found[0], amount_fen))]
    elif amount_fen is not None:
        raise Refusal(_("An amount is for one holder. Name the holder, or leave the amount out."))
    else:
        due = [(each, each.refund_fen) for each in found]
    due = [(each, fen) for each, fen in due if fen > 0]
    payees = _payees.current([each.holder.id for each, _fen in due])
    return Preview(
        [Part(each.holder.id, payees[each.holder.id].payee, fen) for each, fen in due if each.holder.id in payees],
        [each for each, _fen in due if each.holder.id not in payees],
    )


def free_fen(position: Position) -> int:
    """The holder's own money that can leave now. An open account keeps its deposit, and what is on its cards."""
    return position.refund_fen if position.is_closed else max(_payable.from_account(position.holder), 0)


def has_work(run: Run) -> bool:
    """Whether any of its parts can still be refunded. The first turn's nearly always can."""
    parts, size = run.parts, card_closing.MOST_IN_A_TURN
    turns = (parts[start : start + size] for start in range(0, len(parts), size))
    return any(next(_standing(run.organisation, turn), None) for turn in turns)


def take_turn(log: Log, run: Run, approval: int, left: int) -> None:
    """Set aside the next of a run's last `left` parts. A closed account's deposit goes into its account first."""
    turn = run.parts[-left:][: card_closing.MOST_IN_A_TURN]
    standing = list(_standing(log.organisation, turn))
    leavers = [part.holder for part, position in standing if position.is_closed]
    card_closing.return_subsidies(log, leavers)  # This takes the waiting deductions.
    daybook = Daybook(log, approval=approval)
    for part, position in standing:
        holder, account = position.holder, accounts.holder(position.holder.number)
        deposit_fen = position.deposit_fen if position.is_closed else 0
        daybook.book(EntryKind.DEPOSIT_RETURNED, holder, accounts.deposit(holder.number), account, deposit_fen)
        booking = Booking(SET_ASIDE, account, accounts._refund(holder.number), part.amount_fen, daybook.day)
        log.append(BankRefundSetAside(run.id, holder.id, part.payee, part.amount_fen, approval, booking=booking))
        if not position.is_closed:
            _overtaken.by_shortfall(log, holder)
    log.append(RunAdvanced(run.id, approval, left - len(turn)))


def finish(organisation: Organisation) -> None:
    """Set aside what is left of approved runs."""
    _refund_runs.finish(organisation, Run.objects.all(), take_turn)


def _amount_of(position: Position, asked_fen: int | None) -> int:
    most_fen = free_fen(position)
    if asked_fen is None:
        return most_fen
    require_amount(asked_fen)
    if asked_fen > most_fen:
        raise Refusal(
            _("At most %(amount)s is the holder's own, and can be refunded now.") % {"amount": yuan(most_fen)}
        )
    return asked_fen


def _standing(organisation: Organisation, parts: Sequence[Part]) -> Iterator[tuple[Part, Position]]:
    """The parts that can still be refunded just as they were shown. Any other is passed over, not adjusted."""
    holders = [part.holder for part in parts]
    found, payees = {each.holder.id: each for each in positions.of(organisation, holders)}, _payees.current(holders)
    for part in parts:
        position, now = found[part.holder], payees.get(part.holder)
        if now and now.payee == part.payee and part.amount_fen <= free_fen(position):
            yield part, position
