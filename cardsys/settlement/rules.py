from datetime import date, datetime, time, timedelta, tzinfo
from decimal import ROUND_HALF_UP, Decimal


def fee_fen(gross_fen: int, percent: Decimal) -> int:
    """Taken once for each statement, and rounded to a fen with halves away from zero (rule 10)."""
    return int((gross_fen * percent / 100).to_integral_value(ROUND_HALF_UP))


def seal_message(organisation_id: int, day: date, position: int, head_hash: bytes) -> bytes:
    """What a seal signs. This is a stored format."""
    return f"seal\n{organisation_id}\n{day.isoformat()}\n{position}\n{head_hash.hex()}".encode()


def day_due(now: datetime, added_at: datetime, zone: tzinfo, close_at: time) -> date | None:
    """The day that the latest night should have closed.

    A new organisation has had no night yet, so it can bring in past days and close them one by one.
    """
    local_now = now.astimezone(zone)
    night = local_now.date() if local_now.time() >= close_at else local_now.date() - timedelta(days=1)
    if datetime.combine(night, close_at, zone) < added_at:
        return None
    return night - timedelta(days=1)
