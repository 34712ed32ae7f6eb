"""What one record tells by itself: the bytes that it signs, its identity (rule 2), and its time and day (rule 9)."""

import io
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

import msgspec

from cardsys.clearing.events import Claim, Verdict
from cardsys.clearing.terms import LOAD_TYPES, ONLINE_TYPES, OVERDRAFT_TYPE, PASSBOOK_TYPES, REVERSAL_TYPE, Reason
from cardsys.ledger.events import Booking
from cardsys.registry.facts import KnownCard
from cardsys.registry.terms import HIGHEST_BALANCE_FEN, HIGHEST_OVERDRAFT_FEN, PASSBOOK, first_purse
from keys import tac

# Tills' clocks drift. Within this much, a clock is taken to be right.
CLOCK_TOLERANCE = timedelta(minutes=30)
# A clock that has lost its battery starts again in 1970 or in 2000.
FIRST_POSSIBLE_YEAR = 2001

_RISING_TYPES = LOAD_TYPES | {REVERSAL_TYPE}

Identity = tuple[str | None, bytes]


class Record(msgspec.Struct, gc=False):
    """A readable record as the rules take it: what it says (`claim`), and its present verdict and booking.

    `moment` and `clock_ok` are from `believed_time`. `record_number` is unsigned, so no rule about money may read it.
    """

    id: int
    terminal: str
    claim: Claim
    moment: datetime
    clock_ok: bool
    verdict: Verdict
    booking_id: int | None = None
    booking: Booking | None = None
    record_number: int | None = None


def change_of(claim: Claim) -> int:
    """Return by how much the record says that the card's balance rose. It is negative for a fall."""
    if claim.type == OVERDRAFT_TYPE:
        return claim.amount_fen - (claim.overdraft_fen or 0)
    return claim.amount_fen if claim.type in _RISING_TYPES else -claim.amount_fen


def unsignable_field(claim: Claim) -> str | None:
    """Return the name of a field that is missing from the signed message or too large for it, or None.

    An online transaction's proof covers its counter and its new balance, so these must fit their bytes.
    """
    if claim.type not in ONLINE_TYPES:
        return None
    if claim.counter is None:
        return "counter"
    if claim.type == OVERDRAFT_TYPE and claim.amount_fen > HIGHEST_OVERDRAFT_FEN:
        return "amount"
    return None if 0 <= claim.balance_fen + change_of(claim) <= HIGHEST_BALANCE_FEN else "balance"


def signed_message(terminal: str, claim: Claim) -> bytes:
    """Return exactly the bytes that the record's TAC, or an unload's MAC3, covers."""
    type_code, number, at = int(claim.type, 16), bytes.fromhex(terminal), bytes.fromhex(claim.at)
    if claim.type not in ONLINE_TYPES or claim.counter is None:
        return tac.purchase_message(claim.amount_fen, type_code, number, claim.seq, at)
    new_balance_fen = claim.balance_fen + change_of(claim)
    if claim.type == OVERDRAFT_TYPE:
        return tac.overdraft_message(new_balance_fen, claim.counter, claim.amount_fen, number, at)
    return tac.load_message(new_balance_fen, claim.counter, claim.amount_fen, type_code, number, at)


def signed_fields(terminal: str, claim: Claim) -> dict[str, bytes]:
    """Return the signed message, split into its fields by name."""
    if claim.type in ONLINE_TYPES:
        amount = 3 if claim.type == OVERDRAFT_TYPE else 4
        widths = {"new_balance": 4, "counter": 2, "amount": amount, "type": 1, "terminal": 6, "at": 7}
    else:
        widths = {"amount": 4, "type": 1, "terminal": 6, "seq": 4, "at": 7}
    message = io.BytesIO(signed_message(terminal, claim))
    return {name: message.read(width) for name, width in widths.items()}


def identity(record: Record) -> Identity:
    """Return what all copies of one transaction share: the card, and the signed bytes.

    Where all cards hold one key, the TAC does not prove which of them signed, so the card is None.
    """
    card = None if record.verdict.shared_key else record.claim.card
    return card, signed_message(record.terminal, record.claim)


def passed_checks(verdict: Verdict) -> bool:
    """Whether a record counts as evidence: it is verified, or lacks its proof and is otherwise in order."""
    return verdict.reason is None or verdict.reason in (Reason.GREY, Reason.NO_RANDOM)


def lack_of_proof(claim: Claim) -> Reason:
    """Return why an unsigned record is held: it has no TAC, or is an unload with no `random`. Both count as grey."""
    return Reason.GREY if claim.tac is None else Reason.NO_RANDOM


def purse_of(claim: Claim, card: KnownCard) -> int:
    """Return the index of a record's purse: the passbook if its type says so, else the one named, else the first."""
    if claim.type in PASSBOOK_TYPES:
        return PASSBOOK
    return first_purse(card.purses) if claim.purse is None else claim.purse


def signed_time(at: str) -> datetime:
    """Parse a record's YYYYMMDDhhmmss as a time with no zone. Raises ValueError where the digits are no time."""
    return datetime.fromisoformat(f"{at[:8]}T{at[8:]}")


def believed_time(at: str, received_at: datetime, zone: tzinfo) -> tuple[datetime, bool]:
    """Return when a record is taken to have been made, and whether that is by its own clock.

    The time of receipt replaces one that is impossible or later than it. The clock still counts as right if it is ahead
    by no more than `CLOCK_TOLERANCE`.
    """
    moment = _possible_moment(at, zone)
    if moment is None or moment - received_at > CLOCK_TOLERANCE:
        return received_at, False
    return min(moment, received_at), True


@lru_cache(maxsize=2**15)  # At mealtimes, many tills sign each second.
def _possible_moment(at: str, zone: tzinfo) -> datetime | None:
    try:
        local = signed_time(at)
        moment = datetime.combine(local, local.time(), zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
    return moment if local.year >= FIRST_POSSIBLE_YEAR else None


def statement_day(own_day: date, first_open_day: date) -> tuple[date, bool]:
    """The day whose statement carries a record, and whether it is late. A closed day never changes."""
    return max(own_day, first_open_day), own_day < first_open_day
