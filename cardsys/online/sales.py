"""Online purchases from a holder's account, and their reversals and refunds: types 21, 23 and 24."""

from datetime import datetime

from msgspec.structs import replace

from cardsys.clearing.review import reviews
from cardsys.clearing.terms import PURCHASE
from cardsys.journal.log import Log
from cardsys.ledger import accounts, books
from cardsys.ledger.events import Booking
from cardsys.online import _payees, _purchases, proofs
from cardsys.online.answering import answer, answer_once, find, forestall, post_of, refused
from cardsys.online.events import TransactionDecided, TransactionUndone
from cardsys.online.messages import Answer, OnlinePurchase, OnlineRefund, OnlineReversal
from cardsys.online.models import OnlineTransaction
from cardsys.online.terms import Denial, OnlineType
from cardsys.registry.models import Terminal


def purchase(terminal: Terminal, sent: OnlinePurchase) -> Answer:
    """The log has one writer at a time, so no other purchase can come between the check and the booking."""
    asked = _purchases.Asked(terminal, sent)
    if decided := _purchases.GROUPS.join(terminal.organisation, asked):
        return answer(decided.reason, decided.amount_fen, decided.available_fen)
    fault_of_proof = proofs.checked_ahead(terminal.organisation, terminal.number, sent)

    def decide(log: Log, decided: TransactionDecided) -> TransactionDecided:
        return _purchases.Books(log, [asked]).decide(asked, decided, fault_of_proof)

    return answer_once(terminal, OnlineType.PURCHASE, sent, decide)


def reverse(terminal: Terminal, sent: OnlineReversal) -> Answer:
    """Approved means that nothing of the purchase stands, also where it was refused, undone or never seen."""

    def decide(log: Log, decided: TransactionDecided) -> TransactionDecided:
        bought = find(log, terminal.number, sent.purchase)
        is_alike = (sent.purchase.seq, sent.purchase.at) == (sent.seq, sent.at)
        names_itself = is_alike and sent.number in (None, sent.purchase.number)
        if names_itself or (bought and bought.type != OnlineType.PURCHASE):
            return refused(decided, Denial.UNKNOWN_PURCHASE)
        if bought is None:
            return replace(decided, purchase=forestall(log, terminal.number, OnlineType.PURCHASE, sent.purchase))
        if not bought.standing_fen:
            return _about(decided, bought)
        booking = _give_back(log, bought, bought.standing_fen)
        if booking.amount_fen == bought.amount_fen:  # As one transaction, they leave no line on a day that is open.
            sale = _payees.standing_bookings([bought.id])[bought.id]
            day = max(sale.day, books.first_open_day(log.organisation.pk))
            booking = replace(booking, day=day, subject=bought.id, reverses=sale.id)
        return replace(_about(decided, bought), amount_fen=booking.amount_fen, booking=booking)

    return answer_once(terminal, OnlineType.REVERSAL, sent, decide)


def refund(terminal: Terminal, sent: OnlineRefund) -> Answer:
    def decide(log: Log, decided: TransactionDecided) -> TransactionDecided:
        bought = find(log, sent.purchase.terminal or terminal.number, sent.purchase)
        decided = replace(decided, amount_fen=sent.amount)
        if bought is None or bought.type != OnlineType.PURCHASE or bought.standing_fen is None:
            return refused(decided, Denial.UNKNOWN_PURCHASE)
        if bought.is_moved:  # The card's review may still be in the queue.
            _payees.rebook(log, [str(bought.card)])
            log.flush()
            bought.refresh_from_db(fields=["merchant"])
        decided = _about(decided, bought)
        if not _may_refund(terminal, bought, log.now):
            return refused(decided, Denial.OTHER_MERCHANT)
        if sent.amount > bought.standing_fen:
            return refused(decided, Denial.OVER_PURCHASE)
        return replace(decided, booking=_give_back(log, bought, sent.amount))

    return answer_once(terminal, OnlineType.REFUND, sent, decide)


def _may_refund(terminal: Terminal, bought: OnlineTransaction, now: datetime) -> bool:
    """Any terminal of the purchase's merchant may. If it has no merchant, only the terminal that sold it may."""
    if bought.merchant is None:
        return terminal.number == bought.terminal
    return post_of(terminal, now).merchant == bought.merchant


def _about(decided: TransactionDecided, bought: OnlineTransaction) -> TransactionDecided:
    return replace(decided, purchase=bought.id, card=bought.card, holder=bought.holder, merchant=bought.merchant)


def _give_back(log: Log, bought: OnlineTransaction, amount_fen: int) -> Booking:
    """Book from the purchase's present payee to its present payer, which after a loss report is the organisation."""
    log.append(TransactionUndone(bought.id, (bought.standing_fen or 0) - amount_fen), bought.terminal)
    payee = _payees.standing_bookings([bought.id])[bought.id].credit
    if payee == accounts.SUSPENSE:  # Its case closes once nothing of it stands.
        reviews.request(log.organisation.pk, log.next_id, [str(bought.card)], terminals=[])
    return Booking(PURCHASE, payee, str(bought.payer), amount_fen, books.booking_day(log))
