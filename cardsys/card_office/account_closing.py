"""Closing holders' accounts."""

from collections.abc import Collection

from cardsys.card_office import card_closing, retiring
from cardsys.card_office.events import AccountClosed
from cardsys.card_office.models import Closure
from cardsys.issuance.models import Job
from cardsys.journal.log import Log, writing
from cardsys.registry.models import Holder
from cardsys.registry.terms import Retirement


def close_account(holder: Holder, *, actor: str) -> None:
    """Safe to repeat. The refund follows once the holder's cards are closed."""
    with writing(holder.organisation, actor) as log:
        close_accounts(log, [holder.id])


def close_accounts(log: Log, holder_ids: Collection[int], batch: int | None = None) -> None:
    """Those that are closed already are passed over."""
    closed = Closure.objects.standing(log.organisation).values("holder")
    holders = Holder.objects.filter(organisation=log.organisation, id__in=holder_ids).exclude(id__in=closed)
    leavers = list(holders.order_by("id").values_list("id", flat=True))
    for holder in leavers:
        log.append(AccountClosed(holder, batch))
    # A card that is still to be issued would open the account again.
    retiring.cancel_waiting(log, Job.objects.filter(holder__in=leavers))
    retiring.retire(log, retiring.held(log.organisation).filter(holder__in=leavers), Retirement.LEFT)
    card_closing.return_subsidies(log, leavers)
