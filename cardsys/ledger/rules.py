from datetime import date

from cardsys.ledger.events import Booking


def reversal(booking_id: int, booking: Booking, first_open_day: date) -> Booking:
    """The entry that undoes a booking: on the same day or, if that is closed, on the first open one."""
    return Booking(
        kind=booking.kind,
        debit=booking.credit,
        credit=booking.debit,
        amount_fen=booking.amount_fen,
        day=max(booking.day, first_open_day),
        subject=booking.subject or booking_id,
        reverses=booking_id,
    )
