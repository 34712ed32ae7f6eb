"""Making online purchases follow a dated move of their terminal, as offline ones do (clearing rule 7).

A purchase is owed to the merchant that had its terminal at the time. With no merchant it stands in suspense and has a
case, until staff name an account. Its reversal and refunds go where it goes, whenever and wherever they were made.
"""

from collections.abc import Collection
from datetime import date

from django.db.models import Q, QuerySet

from cardsys.clearing.events import Finding
from cardsys.clearing.models import Case
from cardsys.clearing.review import reviews
from cardsys.clearing.rules.records import statement_day
from cardsys.clearing.terms import PURCHASE, CaseKind
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts, books
from cardsys.ledger.events import Booking, BookingReversed
from cardsys.ledger.models import SEQUEL, StoredBooking
from cardsys.ledger.rules import reversal
from cardsys.online.events import PayeeChanged
from cardsys.online.models import OnlineTransaction
from cardsys.registry import lookups
from cardsys.registry.rules import in_force

# An online purchase has no record, so its case names it in `found`, and has its amount in `expected`.
_OWN_CASES = Q(kind=CaseKind.NO_MERCHANT, record=None)


def rebook(log: Log, cards: Collection[str]) -> None:
    """Bring the payees of these cards' moved purchases, and their cases, into line with the terminals' placements."""
    approved = OnlineTransaction.objects.filter(organisation=log.organisation, reason=None).order_by("id")
    if not (purchases := list(approved.filter(is_moved=True, card__any=set(cards)))):
        return
    cases = Q(_OWN_CASES, card__any=list({each.card for each in purchases}))
    payees = _payees_of(log.organisation, purchases, cases)
    transactions = [*purchases, *_given_back(approved, purchases)]
    standing = standing_bookings([each.id for each in transactions])
    open_from = books.first_open_day(log.organisation.pk)
    for each in transactions:
        _move(log, each, standing.get(each.id), payees[each.purchase or each.id], open_from)

    findings = [
        Finding(CaseKind.NO_MERCHANT, each.card, each.terminal, expected=each.amount_fen, found=each.id)
        for each in purchases
        if each.standing_fen and payees[each.id] == accounts.SUSPENSE
    ]
    reviews.keep_cases(log, cases, findings)


def standing_bookings(transactions: Collection[int]) -> dict[int, StoredBooking]:
    """Return the booking in force for each of these transactions. One that was reversed in full has none."""
    bookings = StoredBooking.objects.filter(Q(id__in=transactions) | Q(SEQUEL, subject__in=transactions))
    latest = {booking.subject: booking for booking in bookings.order_by("id")}
    return {subject: booking for subject, booking in latest.items() if not booking.reverses}


def _payees_of(organisation: Organisation, purchases: list[OnlineTransaction], cases: Q) -> dict[int, str]:
    """Return the account that each purchase is owed to. Staff's latest decision counts only if it has no merchant."""
    posts = lookups.posts(organisation)
    decisions = Case.objects.filter(cases, organisation=organisation, account__isnull=False).order_by("decided_by")
    decided = dict(decisions.values_list("found", "account"))

    def payee(purchase: OnlineTransaction) -> str:
        merchant = in_force(posts[purchase.terminal], purchase.decided_at).merchant
        return accounts.merchant(merchant) if merchant else decided.get(purchase.id) or accounts.SUSPENSE

    return {purchase.id: payee(purchase) for purchase in purchases}


def _given_back(
    approved: QuerySet[OnlineTransaction], purchases: list[OnlineTransaction]
) -> Collection[OnlineTransaction]:
    """Return the purchases' reversals and refunds. They have their purchase's card, which has an index."""
    undone = [each for each in purchases if each.standing_fen != each.amount_fen]
    return approved.filter(card__in={each.card for each in undone}, purchase__in=[each.id for each in undone])


def _move(
    log: Log, transaction: OnlineTransaction, standing: StoredBooking | None, payee: str, open_from: date
) -> None:
    """Reverse a transaction's booking and book it anew, unless it has this payee already.

    The payer's side stays as it is, since a loss report moves that with bookings of its own.
    """
    merchant = payee.removeprefix(accounts.MERCHANT_PREFIX) if payee.startswith(accounts.MERCHANT_PREFIX) else None
    anew = None
    if standing:
        sides = (payee, standing.credit) if transaction.purchase else (standing.debit, payee)
        if sides != (standing.debit, standing.credit):
            former = Booking(*(getattr(standing, name) for name in Booking.__struct_fields__))
            log.append(BookingReversed(booking=reversal(standing.id, former, open_from)), transaction.terminal)
            day, is_late = statement_day(standing.day, open_from)
            anew = Booking(PURCHASE, *sides, standing.amount_fen, day, is_late or standing.late, transaction.id)
    if anew or merchant != transaction.merchant:
        log.append(PayeeChanged(transaction.id, merchant, booking=anew), transaction.terminal)
