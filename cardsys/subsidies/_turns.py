"""Doing work on a large batch in short turns at the log, so that online sales go on between them.

The first turn commits with the decision. If the process dies before the last, the sweep finds what is left.
"""

import time
from collections.abc import Callable

from django.db import connection, transaction

from cardsys.journal.log import Log, writing
from cardsys.journal.models import Organisation

GRANTS_A_TURN = 2000  # They hold the log for less than a tenth of a second.

# PostgreSQL keeps no queue for a row that has changed, so without a pause the next turn could overtake those who wait.
_PAUSE_SECONDS = 0.02

# Does a part of the work, and returns whether any is left.
Turn = Callable[[Log], bool]


def begin(log: Log, turn: Turn) -> None:
    """Take the first turn now, and the others once it has committed. A failure in those is logged, not raised.

    A caller with a transaction of its own decides when that commits, and may read on in it, so it gets all turns now.
    """
    if _is_nested():
        while turn(log):
            pass
    elif turn(log):
        transaction.on_commit(lambda: finish(log.organisation, log.actor, turn), robust=True)


def finish(organisation: Organisation, actor: str, turn: Turn) -> None:
    """Take turns, each in a transaction of its own, until no work is left."""
    is_unfinished = True
    while is_unfinished:
        time.sleep(_PAUSE_SECONDS)
        with writing(organisation, actor) as log:
            is_unfinished = turn(log)


def _is_nested() -> bool:
    """Whether the log's transaction is inside another."""
    return len(connection.atomic_blocks) > 1
