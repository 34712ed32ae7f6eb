"""Changing a layout. A bank file's takes two people, since its fixed rows and constants could add a transfer."""

from cardsys.approvals import _waiting
from cardsys.approvals import services as approvals
from cardsys.approvals.events import ApprovalAnswered
from cardsys.approvals.models import Approval
from cardsys.approvals.rules import is_one_person
from cardsys.approvals.terms import ApprovalState
from cardsys.journal.log import writing
from cardsys.journal.models import Organisation
from cardsys.treasury import _layouts
from cardsys.treasury.proposals import _LayOutBankFile
from cardsys.treasury.rules._layout import Layout
from cardsys.treasury.terms import FileKind

BANK_FILES = FileKind.TRANSFERS, FileKind.REFUNDS


def change(organisation: Organisation, kind: str, layout: Layout | None, reason: str, actor: str) -> Approval | None:
    """Set the vouchers' layout, or propose a bank file's. Returns None if there is nothing to approve.

    A person has one proposal for a file: a repeat returns it, and any other change takes its place.
    """
    if kind not in BANK_FILES:
        _layouts.lay_out(organisation, kind, layout, actor)
        return None
    with writing(organisation, actor) as log:
        if earlier := own_waiting(organisation, kind, actor):
            approval, proposal = earlier
            if proposal.layout == layout:
                return approval
            log.append(ApprovalAnswered(approval.id, ApprovalState.WITHDRAWN, actor))
        if layout == _layouts.stored(organisation, kind):
            return None
        approval_id = approvals.ask(log, _LayOutBankFile(kind, layout), reason.strip() or str(_LayOutBankFile.TITLE))
    return Approval.objects.get(pk=approval_id)


def waiting(organisation: Organisation, kind: str) -> list[tuple[Approval, _LayOutBankFile]]:
    """The proposals for this file that could still be approved."""
    found = _waiting.of_kind(organisation, _LayOutBankFile)
    return [(each, its) for each, its in found if its.file == kind and not _waiting.is_overtaken(each)]


def own_waiting(organisation: Organisation, kind: str, actor: str) -> tuple[Approval, _LayOutBankFile] | None:
    return next((each for each in waiting(organisation, kind) if is_one_person(actor, each[0].asked_by)), None)


def drafted(organisation: Organisation, kind: str, actor: str) -> Layout | None:
    """The layout that this person has proposed, from which their next change goes on."""
    own = own_waiting(organisation, kind, actor)
    return own[1].layout if own else None
