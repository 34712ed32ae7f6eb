"""Refunds of offline sales that the card could not take back. A till asks, and two people grant.

A refund mirrors its sale's booking, and goes on doing so whenever clearing books that sale anew.
"""

from collections.abc import Collection

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.cards import _till_messages
from cardsys.clearing.rules.records import believed_time
from cardsys.errors import Refusal
from cardsys.journal.log import Log, writing
from cardsys.journal.models import Organisation
from cardsys.ledger import books
from cardsys.ledger.events import Booking, BookingReversed
from cardsys.ledger.rules import reversal
from cardsys.online._payees import standing_bookings
from cardsys.registry.models import Terminal
from cardsys.tills._events import RefundDeclined, RefundGranted, RefundRebooked, RefundRequested
from cardsys.tills._sales import sale_of, sales_of
from cardsys.tills._terms import WHY_NOT, RequestState, Standing
from cardsys.tills.models import RefundRequest

# For each till. It bounds what a stolen token can write into the journal.
MOST_WAITING = 200


class TooManyWaiting(Refusal):
    pass


def waiting(organisation: Organisation) -> QuerySet[RefundRequest]:
    return RefundRequest.objects.filter(organisation=organisation, state=RequestState.WAITING)


def file(terminal: Terminal, sent: _till_messages.RefundRequest) -> bool:
    """Store a till's request, and return whether it is new. A repeat, or one too many, does not wait for the log."""
    organisation, sale = terminal.organisation, (terminal.number, sent.seq, sent.card.upper(), sent.amount, sent.at)
    fields = dict(zip(("terminal", "seq", "card", "amount_fen", "at"), sale, strict=True))

    def is_wanted() -> bool:
        if RefundRequest.objects.filter(organisation=organisation, **fields).exists():
            return False
        if waiting(organisation).filter(terminal=terminal.number).count() >= MOST_WAITING:
            message = _("%(most)s refund requests of this till are unanswered. Ask the office to answer them.")
            raise TooManyWaiting(message % {"most": MOST_WAITING})
        return True

    if not is_wanted():
        return False
    with writing(organisation, "terminal") as log:
        if is_new := is_wanted():
            moment, _is_credible = believed_time(sent.at, log.now, organisation.zone)
            log.append(RefundRequested(*sale, moment), terminal.number)
    return is_new


def due(request: RefundRequest) -> Booking:
    """The booking that granting the request would make. Raises a `Refusal` that says why there is none."""
    _require_ungranted(request)
    sale = sale_of(request)
    if sale.refund is None or sale.standing in WHY_NOT:
        raise Refusal(str(WHY_NOT[sale.standing]))
    return replace(sale.refund, day=max(sale.refund.day, books.first_open_day(request.organisation_id)))


def grant(log: Log, request: RefundRequest, approval: int) -> None:
    log.append(RefundGranted(request.id, approval, booking=due(request)), request.terminal)


def decline(request: RefundRequest, reason: str, actor: str, *, with_unfounded: bool = False) -> None:
    """`with_unfounded` also declines the till's other waiting requests whose sale has not arrived."""
    with writing(request.organisation, actor) as log:
        request.refresh_from_db()
        _require_ungranted(request)
        others = waiting(log.organisation).filter(terminal=request.terminal).exclude(pk=request.id).order_by("id")
        sales = sales_of(log.organisation, list(others)) if with_unfounded else {}
        unfounded = [request_id for request_id, sale in sales.items() if sale.standing == Standing.MISSING]
        for request_id in [request.id, *unfounded] if request.state == RequestState.WAITING else unfounded:
            log.append(RefundDeclined(request_id, reason))


def follow_sales(log: Log, cards: Collection[str]) -> None:
    """Bring these cards' refunds into line with their sales, which a review may just have booked anew."""
    granted = RefundRequest.objects.filter(organisation=log.organisation, card__any=set(cards)).exclude(refund=None)
    if not (requests := list(granted.order_by("id"))):
        return
    log.flush()
    sales, open_from = sales_of(log.organisation, requests), books.first_open_day(log.organisation.pk)
    for request in requests:
        wanted = sales[request.id].refund
        if (request.debit, request.credit) == ((wanted.debit, wanted.credit) if wanted else (None, None)):
            continue
        for standing in standing_bookings([request.refund or 0]).values():
            former = Booking(*(getattr(standing, name) for name in Booking.__struct_fields__))
            log.append(BookingReversed(booking=reversal(standing.id, former, open_from)), request.terminal)
        anew = wanted and replace(wanted, day=max(wanted.day, open_from), subject=request.refund)
        log.append(RefundRebooked(request.id, booking=anew), request.terminal)


def _require_ungranted(request: RefundRequest) -> None:
    if request.state == RequestState.GRANTED:
        raise Refusal(_("This sale is refunded already."))
