"""PostgreSQL advisory locks, which limit how many workers do one job for one organisation, across all machines."""

from collections.abc import Iterator
from contextlib import contextmanager

from cardsys.journal import bulk


@contextmanager
def try_lock(name: str, organisation_id: int) -> Iterator[bool]:
    """Try to hold the organisation's advisory lock of this name for the block, and yield whether that succeeded.

    It never waits. The lock belongs to the database session, so it is free again if its holder dies.
    """
    which = [name, organisation_id]
    [(is_ours,)] = bulk.fetch("SELECT pg_try_advisory_lock(hashtext(%s), %s::int)", which)
    try:
        yield is_ours
    finally:
        if is_ours:
            bulk.execute("SELECT pg_advisory_unlock(hashtext(%s), %s::int)", which)
