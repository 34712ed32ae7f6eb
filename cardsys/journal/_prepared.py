"""Prepared statements, for a request that runs the same small queries many times a second.

PostgreSQL takes longer to parse and plan such a query than to run it. Only plans are kept, and never rows.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from django.db import connection

from cardsys.journal import bulk

# A plan that was made for an empty table reads all of it, however it has grown since.
PLAN_SECONDS = 10

_planned_at: WeakKeyDictionary[psycopg.Connection[Any], float] = WeakKeyDictionary()


@contextmanager
def statements() -> Iterator[None]:
    """Prepare what `bulk` runs in the block, once for each connection. Not for batches, whose size decides the plan."""
    connection.ensure_connection()
    session, now = connection.connection, time.monotonic()
    if now - _planned_at.setdefault(session, now) > PLAN_SECONDS:
        bulk.execute("DISCARD PLANS")
        _planned_at[session] = now
    usual, session.prepare_threshold = session.prepare_threshold, 0
    try:
        yield
    finally:
        session.prepare_threshold = usual


def plan_once() -> None:
    """Use each statement's kept plan until the transaction ends. Otherwise one with an array is planned every time."""
    if not connection.savepoint_ids:  # A caller's transaction may go on to other work.
        bulk.execute("SET LOCAL plan_cache_mode = force_generic_plan")
