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

# A plan suits the table's size when it was made. Autovacuum would notice a change after about as long.
PLAN_SECONDS = 60

# The cost that is put on a scan would have PostgreSQL compile any query that needs one.
_PLAN_ONCE = """
    SELECT set_config('plan_cache_mode', 'force_generic_plan', true), set_config('enable_seqscan', 'off', true),
           set_config('jit', 'off', true)
"""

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
    """Use each statement's kept plan until the transaction ends. Otherwise one with an array is planned every time.

    New plans use indexes even for a table that is empty, since it may grow while they are kept.
    """
    if not connection.savepoint_ids:  # A caller's transaction may go on to other work.
        bulk.execute(_PLAN_ONCE)
