"""Limiting how many workers do one job for one organisation, on however many machines."""

from collections.abc import Iterator
from contextlib import contextmanager

from cardsys.journal import bulk


@contextmanager
def try_lock(name: str, organisation_id: int) -> Iterator[bool]:
    """Whether it was free. Nobody waits for a seat, and one whose holder dies is free again."""
    which = [name, organisation_id]
    [(is_ours,)] = bulk.fetch("SELECT pg_try_advisory_lock(hashtext(%s), %s::int)", which)
    try:
        yield is_ours
    finally:
        if is_ours:
            bulk.execute("SELECT pg_advisory_unlock(hashtext(%s), %s::int)", which)
