"""Clearing in turns, so that a worker is soon free for another organisation.

A turn is a bounded amount of work: at most one batch of uploads, one of held records, and `REVIEW_BATCHES_IN_A_TURN`
batches of reviews.

A log has one writer at a time, so an organisation can use two workers: one leads, and in a backlog a second checks
TACs, or judges cards, while the other writes. Any more would only wait for the log's lock.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import OperationalError
from django.db.models import Min
from psycopg.errors import LockNotAvailable

from cardsys.clearing import _rush, services
from cardsys.clearing.intake import batches
from cardsys.clearing.models import Review, Upload
from cardsys.clearing.review import reviews
from cardsys.jobs.locks import try_lock
from cardsys.journal import bulk
from cardsys.journal.models import Head, Organisation

logger = logging.getLogger(__name__)

REVIEW_BATCHES_IN_A_TURN = 2
# If this many records come while one batch is taken in, a flood is under way.
RECORDS_OF_A_FLOOD = 2000
# A rebuild holds a log for minutes.
MOST_LOCK_WAIT = "10s"


def take(organisation: Organisation, ask_for_another: Callable[[], object]) -> None:
    """Do one turn of clearing, as the leading worker or else as the second.

    It calls `ask_for_another` where work is left, or where a second worker could help. It gives up once it has waited
    `MOST_LOCK_WAIT` for a lock.
    """
    with _lock_timeout(organisation):
        with try_lock("leading the clearing", organisation.pk) as is_leading:
            if is_leading and is_swamped(organisation) and not _rush.is_on(organisation.pk):
                ask_for_another()
            may_have_more = _lead(organisation) if is_leading else _assist(organisation)
            if is_leading and may_have_more:
                _rush.give_way(organisation.pk)
        # Look for work only once the advisory lock is free. That finds what came for a worker that found it taken.
        if may_have_more or (is_leading and _has_work(organisation)):
            ask_for_another()


def is_swamped(organisation: Organisation) -> bool:
    """Whether clearing all that waits would take more than a turn."""
    most_reviews = REVIEW_BATCHES_IN_A_TURN * reviews.MOST_IN_A_BATCH
    return _has_backlog(organisation) or Review.objects.filter(organisation=organisation)[most_reviews:].exists()


def _lead(organisation: Organisation) -> bool:
    """Do the leading worker's turn. Returns whether there may be more held records to check again."""
    if _reviews_are_overdue(organisation):
        _review_some(organisation)
        return True
    if not _catch_up(organisation):
        return True
    has_rechecked = services.recheck(organisation)
    _review_some(organisation)
    return has_rechecked


def _assist(organisation: Organisation) -> bool:
    """Do the second worker's turn, if there is a backlog and no other helps. Returns whether it did anything."""
    with try_lock("assisting the clearing", organisation.pk) as is_ours:
        if not is_ours or _rush.is_on(organisation.pk) or not is_swamped(organisation):
            return False
        if Upload.objects.due(organisation).exists() and not _reviews_are_overdue(organisation):
            return _has_backlog(organisation) and bool(services.take_in(organisation, may_wait=False))
        _review_some(organisation)
        return True


def _catch_up(organisation: Organisation) -> bool:
    """Take in a batch. Returns whether that was all that waited, with no more than a trickle come since."""
    waiting = Upload.objects.due(organisation).count()
    if not waiting:
        return True
    return len(services.take_in(organisation)) >= waiting and (
        services.waiting_records(organisation) < RECORDS_OF_A_FLOOD
    )


def _review_some(organisation: Organisation) -> None:
    for _batch in range(REVIEW_BATCHES_IN_A_TURN):
        if not reviews.is_pending(organisation):
            return
        _rush.give_way(organisation.pk)
        reviews.do_batch(organisation)


def _has_work(organisation: Organisation) -> bool:
    if reviews.is_pending(organisation):
        return True
    if _rush.lets_uploads_gather(organisation.pk):
        return services.waiting_records(organisation) >= _rush.RECORDS_IN_A_BATCH
    return Upload.objects.due(organisation).exists()


def _has_backlog(organisation: Organisation) -> bool:
    return services.waiting_records(organisation) > batches.RECORDS_IN_A_BATCH


def _reviews_are_overdue(organisation: Organisation) -> bool:
    oldest: int | None = Review.objects.filter(organisation=organisation).aggregate(oldest=Min("since"))["oldest"]
    if oldest is None:
        return False
    latest = organisation.event_id(Head.objects.get(organisation=organisation).position)
    return latest - oldest >= services.RECORDS_BETWEEN_REVIEWS


@contextmanager
def _lock_timeout(organisation: Organisation) -> Iterator[None]:
    """Limit each wait for a lock to `MOST_LOCK_WAIT`, and end the block quietly if one runs out."""
    bulk.execute("SELECT set_config('lock_timeout', %s, false)", [MOST_LOCK_WAIT])
    try:
        yield
    except OperationalError as error:
        if not isinstance(error.__cause__, LockNotAvailable):
            raise
        logger.info("Organisation %s is busy with other work. The next sweep will clear.", organisation.pk)
    finally:
        bulk.execute("RESET lock_timeout")
