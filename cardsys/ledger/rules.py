"""Making bookings, with no I/O."""

from datetime import date

from cardsys.ledger.events import Booking


def reversal(booking_id: int, booking: Booking, first_open_day: date) -> Booking:
    """Return the booking that undoes another: on the same day or, if that is closed, on the first open one."""
    return Booking(
        kind=booking.kind,
        debit=booking.credit,
        credit=booking.debit,
        amount_fen=booking.amount_fen,
        day=max(booking.day, first_open_day),
        subject=booking.subject or booking_id,
        reverses=booking_id,
    )


def transfer(kind: str, debit: str, credit: str, amount_fen: int, day: date) -> Booking | None:
    """Return a booking of the amount, with the sides swapped if it is negative, or None if it is zero."""
    if amount_fen < 0:
        return Booking(kind, credit, debit, -amount_fen, day)
    return Booking(kind, debit, credit, amount_fen, day) if amount_fen else None
