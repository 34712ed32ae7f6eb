"""What the desk tells the cashier once an operation is done, on a page or at the command line."""

from django.db.models import Model
from django.utils.translation import gettext as _

from cardsys.approvals.models import Approval
from cardsys.approvals.terms import ApprovalState
from cardsys.desk.models import Entry, Shift
from cardsys.desk.terminal_cash import CashBox
from cardsys.issuance.models import Job
from cardsys.journal.models import position_of
from cardsys.money import yuan
from cardsys.registry.models import Holder
from cardsys.registry.purses import amount_text


def receipt(done: Model) -> str:
    details: dict[str, object] = {"number": position_of(done.pk)}
    match done:
        case Entry():
            kind = _("reversal") if done.reverses_id else done.get_kind_display()
            details |= {"kind": kind, "amount": amount_text(done.amount_fen, is_counted=done.is_counted)}
            message = _("Entry %(number)s is booked: %(kind)s, %(amount)s.")
        case Shift(counted_fen=None):
            details["amount"] = yuan(done.float_fen)
            message = _("Shift %(number)s is open, with %(amount)s in the drawer.")
        case Shift():
            details |= {"amount": yuan(done.counted_fen or 0), "difference": yuan(done.difference_fen or 0)}
            message = _("Shift %(number)s is closed, with a difference of %(difference)s. Hand over %(amount)s.")
        case Job():
            details |= {"card": done.card, "desk": done.desk.name}
            message = _("Lay card %(card)s on the reader at %(desk)s.")
        case Approval(state=ApprovalState.WAITING):
            message = _("Proposal %(number)s waits for a second person to approve it.")
        case Approval():
            details["state"] = done.get_state_display()
            message = _("Proposal %(number)s is %(state)s.")
    return message % details


def _receipt_for_scripts(done: Model) -> str:
    """What the command prints. Scripts read a waiting proposal's number after "proposal", at the end of the line."""
    if isinstance(done, Approval) and done.state == ApprovalState.WAITING:
        message = _("Nothing is booked yet. A second person must approve proposal %(number)s.")
        return message % {"number": position_of(done.id)}
    return receipt(done)


def comparison(box: CashBox) -> str:
    if box.collection is None:
        return _("No cash has been collected from this terminal yet.")
    if box.difference_fen > 0:
        message = _("Up to the last collection, %(amount)s more was collected than the records show.")
    elif box.difference_fen < 0:
        message = _("Up to the last collection, %(amount)s less was collected than the records show.")
    else:
        message = _("Up to the last collection, the cash agrees with the records.")
    caution = _("Records from before it may still come. Have the terminal upload before booking a difference.")
    return " ".join([message % {"amount": yuan(abs(box.difference_fen))}, *([] if box.has_reported else [caution])])


def erasure_terms() -> list[str]:
    return [
        _("The name and all other personal details are erased. This cannot be undone."),
        _(
            "The holder number, department, category, card numbers and all transactions stay in the books. "
            "So does whatever staff have typed as a note or a reason."
        ),
        _("Backups, files that were downloaded and the cards themselves keep what they have."),
    ]


def erased(holder: Holder) -> str:
    return _("The personal details of holder %(number)s are erased.") % {"number": holder.number}


def next_step(approval: Approval) -> str:
    if approval.state == ApprovalState.WAITING:
        message = _("Proposal %(number)s waits for a second person to approve it.")
        return message % {"number": position_of(approval.id)}
    return f"{approval.summary} ({approval.get_state_display()})"
