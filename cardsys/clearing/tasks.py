"""Clearing as a background job, and asking for that job when an upload has come.

A message is only a wake-up call. PostgreSQL knows what waits, and the sweep finds what a lost message left.
"""

from datetime import timedelta
from uuid import UUID

from celery import Task
from django.utils import timezone

from cardsys.clearing import _rush, turns
from cardsys.jobs import dispatch
from cardsys.jobs.queue import QueuedJob
from cardsys.journal import bulk
from cardsys.journal.models import Organisation

# An upload that has waited for longer may have lost its wake-up call.
CALL_TRUSTED_FOR = timedelta(seconds=2)


@dispatch.job("cardsys.clearing.tasks.clear_uploads", is_exclusive=False)
def clear_uploads(organisation_id: int) -> None:
    """Do one turn of clearing (see `turns`). With more to do, the job goes to the end of the queue."""
    turns.take(Organisation.objects.get(pk=organisation_id), lambda: wake(organisation_id))


def wake(organisation_id: int, job: "Task[[int], None]" = clear_uploads) -> None:
    """Queue one of the sweep's jobs now, ahead of the next sweep. This never fails, and never takes long."""
    dispatch.enqueue([QueuedJob(job.name, organisation_id)])


def wake_for_upload(organisation_id: int, upload_id: UUID) -> None:
    """Queue the clearing job for a new upload. Call this once the upload is committed.

    Nothing is queued if the oldest waiting upload is another that came within `CALL_TRUSTED_FOR`, because the worker
    that takes that one in then looks for more. In a rush, uploads gather until one has waited for that long.
    """
    query = """
        SELECT id, received_at FROM clearing_upload
        WHERE organisation_id = %s AND event_id IS NULL AND failed_at IS NULL ORDER BY received_at, id LIMIT 1
    """
    trusted_since = timezone.now() - CALL_TRUSTED_FOR
    if any(first != upload_id and at > trusted_since for first, at in bulk.fetch(query, [organisation_id])):
        return
    if not _rush.lets_uploads_gather(organisation_id):
        wake(organisation_id)
