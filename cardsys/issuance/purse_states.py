"""A card's purses at a moment, from the records that it had made by then, whenever they arrived."""

from collections.abc import Iterable
from datetime import datetime

from cardsys.cards.contents import PurseState
from cardsys.cards.payments import TransactionType
from cardsys.clearing.models import StoredRecord
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.records import CLOCK_TOLERANCE
from cardsys.ledger.models import StoredBooking
from cardsys.registry.models import Card, Purse
from cardsys.registry.rules import across


def at(card: Card, moment: datetime, as_read: Iterable[PurseState] = ()) -> list[PurseState]:
    """Tills' clocks drift, so near the moment of a reading, its counters tell which records came before it."""
    records = StoredRecord.objects.filter(
        organisation=card.organisation, card=card.number, moment__lte=moment + CLOCK_TOLERANCE, booking_id__isnull=False
    ).order_by("moment", "counter")
    bookings = StoredBooking.objects.in_bulk([record.booking_id for record in records])
    booked = [(record, bookings[record.booking_id]) for record in records]
    read = {purse.index: purse for purse in as_read}
    return [_state(purse, booked, moment, read.get(purse.index)) for purse in card.purses.order_by("index")]


def _state(
    purse: Purse, booked: list[tuple[StoredRecord, StoredBooking]], moment: datetime, read: PurseState | None
) -> PurseState:
    account = purse.account
    change = 0
    counters: dict[bool, int | None] = {False: purse.opening_counter, True: None}
    for record, booking in booked:
        is_online = TransactionType(int(str(record.type), 16)).is_online
        next_counter = None if read is None else read.load_counter if is_online else read.counter
        if account in (booking.debit, booking.credit) and _is_before(record, moment, next_counter):
            change += booking.amount_fen if account == booking.credit else -booking.amount_fen
            counters[is_online] = None if record.counter is None else (record.counter + 1) % WRAP
    balance = (purse.opening_fen or 0) + across(change, is_limited=purse.is_limited)
    return PurseState(purse.index, balance, counter=counters[False], load_counter=counters[True])


def _is_before(record: StoredRecord, moment: datetime, next_counter: int | None) -> bool:
    if next_counter is None or record.counter is None or record.moment < moment - CLOCK_TOLERANCE:
        return record.moment <= moment
    return (next_counter - record.counter - 1) % WRAP < WRAP // 2
