"""Withdrawing the loads and pay-outs that something has overtaken while their card was away.

Otherwise the desk would carry out an order that no longer stands, ahead of one that does.
"""

from collections.abc import Collection, Iterable

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from cardsys.cards.orders import JobKind
from cardsys.clearing.authorisations import available_fen
from cardsys.clearing.models import StoredAuthorisation
from cardsys.issuance.events import JobSetAside, UndoAsked
from cardsys.issuance.models import Job, JobNote
from cardsys.issuance.terms import MONEY_JOBS, OPEN_STATES, JobState
from cardsys.journal.log import Log
from cardsys.registry.models import Holder, Purse


def by_shortfall(log: Log, holder: Holder) -> None:
    """Cancel the loads that the holder's account no longer covers. The latest orders are the ones that stand."""
    jobs = _open(log).filter(holder=holder, kind=JobKind.LOAD, attempt_json=None).order_by("-id")
    left: dict[bool, int] = {}
    uncovered = []
    for job in (job for job in jobs if job.terms.on_account):
        is_counted = Purse.objects.filter(card=job.card_id, index=job.terms.purse or 0, is_counted=True).exists()
        if is_counted not in left:
            left[is_counted] = available_fen(log.organisation, holder.number, is_counted=is_counted)
        if (amount := job.terms.amount_fen or 0) <= left[is_counted]:
            left[is_counted] -= amount
        else:
            uncovered.append(job)
    _withdraw(log, uncovered, _("The account no longer has this money."))


def by_reversal(log: Log, top_up: int) -> None:
    """Cancel the load that was ordered with the top-up of this id. That order is the journal's very next event."""
    _withdraw(log, _open(log).filter(id=top_up + 1), _("Its top-up was reversed."))


def by_standing(log: Log, cards: Collection[str]) -> None:
    """Cancel the loads and pay-outs of those of these cards that are lost or frozen. It follows each card's review."""
    barred = _open(log).filter(card__number__any=set(cards)).exclude(card__lost_at=None, card__frozen_at=None)
    _withdraw(log, barred, _("The card was put on the blacklist."))


def by_restore(log: Log) -> None:
    """Cancel every open load and pay-out, since a desk may have done it after the backup was made."""
    _withdraw(log, _open(log), _("It may have been done since the backup. Read the card before ordering it again."))


def by_release(log: Log, given: StoredAuthorisation) -> None:
    """Set aside the unfinished job, if any, whose attempt staff have released.

    Nothing waits for it any more. Should its card come back, the desk still learns what happened, and tries no more.
    """
    for job in _open(log).filter(number=given.card, state=JobState.STARTED):
        if (it := job.attempt) and (it.ask.terminal.hex().upper(), it.seq) == (given.terminal, given.seq):
            if not job.undo:
                log.append(UndoAsked(job.id))
            log.append(JobSetAside(job.id))


def _open(log: Log) -> QuerySet[Job]:
    log.flush()
    return Job.objects.filter(organisation=log.organisation, state__in=OPEN_STATES, kind__in=MONEY_JOBS).order_by("id")


def _withdraw(log: Log, jobs: Iterable[Job], why: str) -> None:
    if not (jobs := list(jobs)):
        return
    from cardsys.issuance import ordering  # It loads every card family, and most reviews withdraw nothing.

    for job in filter(ordering.can_cancel, jobs):
        ordering.cancel_within(log, job)
        if job.attempt is None:  # Else its note asks for the card, which alone can tell what happened.
            JobNote.objects.update_or_create(job=job, defaults={"text": why})
