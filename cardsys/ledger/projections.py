"""Fills the tables of bookings, balances and closed days from the journal's events."""

from collections import defaultdict
from datetime import timedelta

from cardsys.journal import bulk, totals
from cardsys.journal.events import Logged
from cardsys.journal.subscribers import Projectors
from cardsys.ledger.accounts import is_counted
from cardsys.ledger.books import first_open_day
from cardsys.ledger.events import Booking, DayClosed, MovesMoney
from cardsys.ledger.models import Account, ClosedDay, StoredBooking

projectors = Projectors()

# Only the log's writer runs this, so it can do without ON CONFLICT, which takes twice as long. The organisation is a
# column of the join: as a constant that the statistics have not seen, it would get a plan fit for one account.
_MOVE = """
    UPDATE ledger_account AS account SET balance_fen = balance_fen + change.fen
    FROM unnest(%s::int[], %s::text[], %s::bigint[]) AS change (organisation_id, code, fen)
    WHERE (account.organisation_id, account.code) = (change.organisation_id, change.code) RETURNING change.code
"""


@projectors.of(MovesMoney, DayClosed)
def keep_the_books(batch: list[Logged[MovesMoney | DayClosed]]) -> None:
    """Store a batch's bookings and closed days, and update the balances unless this is a replay.

    Raises ValueError for a booking on a closed day, or between an account of money and one of counts.
    """
    organisation_id = batch[0].organisation_id
    open_from = first_open_day(organisation_id)
    bookings: dict[int, Booking] = {}
    closed: list[bulk.Row] = []
    for logged in batch:
        if isinstance(logged.event, DayClosed):
            closed.append({"id": logged.id, "organisation_id": organisation_id, "day": logged.event.day})
            open_from = logged.event.day + timedelta(days=1)
        elif booking := logged.event.booking:
            if booking.day < open_from:
                raise ValueError(f"Event {logged.id} books on {booking.day}, which is closed.")
            if is_counted(booking.debit) != is_counted(booking.credit):
                raise ValueError(f"Event {logged.id} mixes units: it books {booking.debit} against {booking.credit}.")
            bookings[logged.id] = booking
    bulk.insert(ClosedDay, closed)
    if bookings:
        _store(organisation_id, bookings)
        if not totals.are_postponed():
            _move_balances(organisation_id, bookings)


def _store(organisation_id: int, bookings: dict[int, Booking]) -> None:
    rows = (
        (
            its_id,
            organisation_id,
            it.kind,
            it.debit,
            it.credit,
            it.amount_fen,
            it.day,
            it.late,
            it.subject or its_id,
            it.reverses,
        )
        for its_id, it in bookings.items()
    )
    bulk.copy(StoredBooking, ("id", "organisation_id", *Booking.__struct_fields__), rows)


def _move_balances(organisation_id: int, bookings: dict[int, Booking]) -> None:
    changes: defaultdict[str, int] = defaultdict(int)
    for booking in bookings.values():
        changes[booking.debit] -= booking.amount_fen
        changes[booking.credit] += booking.amount_fen
    for (code,) in bulk.fetch(_MOVE, [[organisation_id] * len(changes), list(changes), list(changes.values())]):
        del changes[code]
    if changes:
        opened = ((organisation_id, code, fen) for code, fen in sorted(changes.items()))
        bulk.copy(Account, ("organisation_id", "code", "balance_fen"), opened)


def add_up_balances(organisation_id: int) -> None:
    """Work out the balance of every account from its bookings, at the end of a replay."""
    bulk.execute(
        """
        INSERT INTO ledger_account (organisation_id, code, balance_fen)
        SELECT organisation_id, code, sum(change)
        FROM ledger_booking, LATERAL (VALUES (debit, -amount_fen), (credit, amount_fen)) AS side (code, change)
        WHERE organisation_id = %s GROUP BY organisation_id, code
        """,
        [organisation_id],
    )
