"""The hash that ties each event to all before it. This is a stored format."""

from datetime import UTC, datetime
from hashlib import sha256

START = bytes(32)


def stamp(at: datetime) -> str:
    """Format an event's time as it is hashed: ISO 8601 in UTC, with microseconds."""
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def link(previous: bytes, event_id: int, name: str, version: int, at: str, actor: str, device: str, body: str) -> bytes:
    """Return an event's hash: SHA-256 of the previous hash and its fields, one a line. `at` comes from `stamp`."""
    return sha256(previous + f"{event_id}\n{name}\n{version}\n{at}\n{actor}\n{device}\n{body}".encode()).digest()
