"""The rules of the day close, with no I/O: the fee, what a seal signs, and which day is due."""

from datetime import date, datetime, time, timedelta, tzinfo
from decimal import ROUND_HALF_UP, Decimal


def fee_fen(gross_fen: int, percent: Decimal) -> int:
    """Return the fee on a whole statement's gross, rounded to a fen with halves away from zero (clearing rule 10)."""
    return int((gross_fen * percent / 100).to_integral_value(ROUND_HALF_UP))


def seal_message(organisation_id: int, day: date, position: int, head_hash: bytes) -> bytes:
    """Return the bytes that a seal signs. Stored seals depend on this format, so it never changes."""
    return f"seal\n{organisation_id}\n{day.isoformat()}\n{position}\n{head_hash.hex()}".encode()


def day_due(now: datetime, added_at: datetime, zone: tzinfo, close_at: time) -> date | None:
    """Return the day that the latest nightly close, at the local time `close_at`, should have closed.

    It is None until a new organisation's first nightly close, so that it can bring in past days and close them one by
    one.
    """
    local_now = now.astimezone(zone)
    night = local_now.date() if local_now.time() >= close_at else local_now.date() - timedelta(days=1)
    if datetime.combine(night, close_at, zone) < added_at:
        return None
    return night - timedelta(days=1)
