"""Giving way to people who wait at a till.

Clearing is fastest in large batches, but an online purchase or load waits for the batch that holds the log. So for a
while after each of those, one worker clears alone, in batches that hold the log for a few hundredths of a second.
"""

import time
from datetime import timedelta

from django.utils import timezone

from cardsys.journal import bulk
from cardsys.journal.models import POSITIONS

LASTS = timedelta(minutes=1)
RECORDS_IN_A_BATCH = 100
REVIEWS_IN_A_BATCH = 60
# Between batches, for those who waited to be served and to have the processor.
PAUSE_SECONDS = 0.1

# Every online transaction has an authorisation.
_LATEST = "SELECT at FROM journal_event WHERE id = (SELECT max(id) FROM {table} WHERE id > %s AND id < %s)"
_JUST_NOW = timedelta(seconds=1)


def is_on(organisation_id: int) -> bool:
    """Whether a terminal or a desk has lately waited for the server."""
    return _has_grown("clearing_authorisation", organisation_id, LASTS)


def batch_size(organisation_id: int, usual: int, in_a_rush: int) -> int:
    return min(usual, in_a_rush) if is_on(organisation_id) else usual


def give_way(organisation_id: int) -> None:
    """Pause between batches, unless online transactions come only now and then."""
    if _has_grown("clearing_authorisation", organisation_id, _JUST_NOW):
        time.sleep(PAUSE_SECONDS)


def lets_uploads_gather(organisation_id: int) -> bool:
    """Whether records were only just taken in during a rush. Small uploads then wait a few seconds for each other."""
    return _has_grown("clearing_record", organisation_id, _JUST_NOW) and is_on(organisation_id)


def _has_grown(table: str, organisation_id: int, within: timedelta) -> bool:
    first_id = organisation_id * POSITIONS
    latest = bulk.fetch(_LATEST.format(table=table), [first_id, first_id + POSITIONS])
    return any(abs(timezone.now() - at) < within for (at,) in latest)
