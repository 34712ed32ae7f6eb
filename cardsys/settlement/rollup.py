"""Keeping the totals in `StoredTakings` in step with the bookings, so that pages need not add up sales.

It counts lines as `drafts` does. A line's terminal and time are those of its subject: the record that was booked,
or else the event itself, as with an online purchase. So a reversal comes off the quarter that had the sale.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from cardsys.clearing.events import RecordJudged, RecordReceived
from cardsys.clearing.terms import PURCHASE
from cardsys.journal import bulk
from cardsys.journal.events import Logged
from cardsys.journal.models import POSITIONS
from cardsys.ledger import accounts
from cardsys.ledger.events import Booking, MovesMoney

SLOT_MINUTES = 15

_MERCHANTS = accounts.MERCHANT_PREFIX, accounts.counted(accounts.MERCHANT_PREFIX)

_ZONE = "SELECT body::json ->> 'timezone' FROM journal_event WHERE id = %s"

_PLACES = f"""
    SELECT id, device, coalesce((
        SELECT moment FROM clearing_record AS record WHERE record.id =
            CASE WHEN event.type = '{RecordJudged.TYPE}' THEN (body::json ->> 'record')::bigint ELSE event.id END
    ), at)
    FROM journal_event AS event WHERE id = ANY(%s)
"""

# A transaction's first booking and its later ones. Each half of the condition has an index.
_EARLIER = """
    SELECT subject, day, debit, credit, amount_fen, late FROM ledger_booking
    WHERE (id = ANY(%(subjects)s) OR NOT (subject = id) AND subject = ANY(%(subjects)s))
        AND id < %(first)s AND kind = %(kind)s
"""

_ADD = """
    INSERT INTO settlement_takings AS old
        (organisation_id, day, is_counted, merchant, terminal, minute, count, late_count, reversal_count, gross)
    SELECT %s, day, starts_with(account, %s), substr(account, strpos(account, %s) + %s), terminal, minute,
           count, late_count, reversal_count, gross
    FROM unnest(%s::date[], %s::text[], %s::text[], %s::int[], %s::int[], %s::int[], %s::int[], %s::bigint[])
        AS new (day, account, terminal, minute, count, late_count, reversal_count, gross)
    ON CONFLICT (organisation_id, day, is_counted, merchant, terminal, minute) DO UPDATE SET
        count = old.count + excluded.count, late_count = old.late_count + excluded.late_count,
        reversal_count = old.reversal_count + excluded.reversal_count, gross = old.gross + excluded.gross
"""

# A row's day, merchant's account, terminal and minute, and what is to be added to its four figures.
Changes = defaultdict[tuple[date, str, str, int], list[int]]


class Line(NamedTuple):
    """What identifies a statement's line: the transaction (`subject`), day, merchant's account and amount."""

    subject: int
    day: date
    account: str
    amount: int


class Net(NamedTuple):
    """What a line's bookings come to: 1 for a sale, -1 for money given back, and 0 where they cancel."""

    sign: int = 0
    is_late: bool = False

    def figures(self, amount: int) -> tuple[int, int, int, int]:
        """Return what the line adds to `count`, `late_count`, `reversal_count` and `gross`."""
        return self.sign != 0, self.is_late and self.sign > 0, self.sign < 0, self.sign * amount


def roll_up(batch: list[Logged[MovesMoney]]) -> None:
    """Add a batch's purchases and their reversals to `StoredTakings`, in at most four queries.

    A sale that is booked as its record arrives, as nearly all are, needs no look-up.
    """
    purchases = [(each, booking) for each in batch if (booking := each.event.booking) and booking.kind == PURCHASE]
    if not purchases:
        return
    organisation_id = batch[0].organisation_id
    [(zone_name,)] = bulk.fetch(_ZONE, [organisation_id * POSITIONS + 1])
    zone = ZoneInfo(zone_name)
    changes: Changes = defaultdict(lambda: [0, 0, 0, 0])
    others: dict[int, Booking] = {}
    revised = {booking.subject for _logged, booking in purchases}
    for logged, booking in purchases:
        event = logged.event
        is_plain = booking.subject is None and logged.id not in revised and booking.credit.startswith(_MERCHANTS)
        if is_plain and isinstance(event, RecordReceived):
            figures = changes[booking.day, booking.credit, event.terminal, _minute(event.moment, zone)]
            figures[0] += 1
            figures[1] += booking.late
            figures[3] += booking.amount_fen
        else:
            others[logged.id] = booking
    if others:
        _revise_lines(changes, others, zone)
    if changes:
        prefix = accounts.MERCHANT_PREFIX
        columns = map(list, zip(*((*row, *figures) for row, figures in changes.items()), strict=True))
        bulk.execute(_ADD, [organisation_id, accounts.COUNT_PREFIX, prefix, len(prefix), *columns])


def _revise_lines(changes: Changes, bookings: dict[int, Booking], zone: tzinfo) -> None:
    """Take off what each of their lines came to before these bookings, and add what it comes to now."""
    before: defaultdict[Line, Net] = defaultdict(Net)
    if subjects := list({booking.subject for booking in bookings.values() if booking.subject}):
        for row in bulk.fetch(_EARLIER, {"subjects": subjects, "first": min(bookings), "kind": PURCHASE}):
            _enter(before, *row)
    after = before.copy()
    for booking_id, it in bookings.items():
        _enter(after, it.subject or booking_id, it.day, it.debit, it.credit, it.amount_fen, it.late)

    places = dict(_places(list({line.subject for line in after}), zone))
    for line, net in after.items():
        figures = changes[line.day, line.account, *places[line.subject]]
        for index, (old, new) in enumerate(
            zip(before[line].figures(line.amount), net.figures(line.amount), strict=True)
        ):
            figures[index] += new - old


def _enter(
    nets: defaultdict[Line, Net], subject: int, day: date, debit: str, credit: str, amount: int, is_late: bool
) -> None:
    account, sign = (credit, 1) if credit.startswith(_MERCHANTS) else (debit, -1)
    if account.startswith(_MERCHANTS):
        line = Line(subject, day, account, amount)
        nets[line] = Net(nets[line].sign + sign, nets[line].is_late or is_late)


def _places(subjects: list[int], zone: tzinfo) -> Iterator[tuple[int, tuple[str, int]]]:
    for subject, terminal, moment in bulk.fetch(_PLACES, [subjects]):
        yield subject, (terminal, _minute(moment, zone))


def _minute(moment: datetime, zone: tzinfo) -> int:
    local = moment.astimezone(zone)
    return local.hour * 60 + local.minute - local.minute % SLOT_MINUTES
