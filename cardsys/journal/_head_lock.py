"""Locking the head row of a log. Commands and jobs wait for it without limit, and a web request does not."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import OperationalError, transaction
from psycopg.errors import QueryCanceled

from cardsys.journal import bulk

# Every write runs this, and the ORM would take longer over it than PostgreSQL does.
_LOCK = "SELECT position, hash FROM journal_head WHERE organisation_id = %s FOR UPDATE"

# Enough for a few ordinary writers to finish, even for a request that has spent its time in a queue.
LEAST_SECONDS = 0.1

_most_seconds: ContextVar[float | None] = ContextVar("most_seconds", default=None)


class LogBusy(OperationalError):
    """Another writer held the log for longer than the caller may wait.

    It is no `Refusal`, since it says nothing about the work, and so must never be stored or shown as a verdict.
    """


@contextmanager
def waiting_at_most(seconds: float) -> Iterator[None]:
    """Within the block, raise `LogBusy` instead of waiting any longer for a log.

    The limit ends once the block has committed an event, so `LogBusy` always means that it has booked nothing.
    """
    token = _most_seconds.set(seconds)
    try:
        yield
    finally:
        _most_seconds.reset(token)


def limit() -> float | None:
    """Return the seconds that the caller may wait for a log, or None if it may wait for ever."""
    return _most_seconds.get()


def count_wait(seconds: float) -> None:
    """Take a wait for the log that was spent elsewhere off the caller's limit."""
    if (most := _most_seconds.get()) is not None:
        _most_seconds.set(max(most - seconds, LEAST_SECONDS))


def lock(organisation_id: int) -> tuple[int, bytes]:
    """Lock the head until the transaction ends, and return its position and hash."""
    if (seconds := _most_seconds.get()) is None:
        rows = bulk.fetch(_LOCK, [organisation_id])
    else:
        rows = bulk.fetch(f"{_LOCK} SKIP LOCKED", [organisation_id]) or _wait(organisation_id, seconds)
    [(position, last_hash)] = rows
    return position, last_hash


def end_limit_on_commit() -> None:
    """Note that this transaction has appended events. See `waiting_at_most`."""
    if _most_seconds.get() is not None:
        transaction.on_commit(lambda: _most_seconds.set(None))


def _wait(organisation_id: int, seconds: float) -> list[tuple[int, bytes]]:
    # `lock_timeout` would start anew each time that the waiter ahead gives up.
    bulk.execute("SELECT set_config('statement_timeout', %s, true)", [f"{seconds * 1000:.0f}"])
    try:
        rows = bulk.fetch(_LOCK, [organisation_id])
    except OperationalError as error:
        if isinstance(error.__cause__, QueryCanceled):
            raise LogBusy from None
        raise
    bulk.execute("SET LOCAL statement_timeout TO DEFAULT")
    return rows
