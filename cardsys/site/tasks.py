"""The sweep, which queues every job for every organisation every few seconds.

That finds the work that a lost message left behind, and whatever the clock has made due.
"""

import logging
import time
from typing import NoReturn

from celery import shared_task
from django.db import close_old_connections

from cardsys.jobs.dispatch import do_job, enqueue, local_queue
from cardsys.jobs.queue import QueuedJob
from cardsys.journal import _receipts
from cardsys.journal.models import Organisation
from cardsys.operating import _backup_series
from cardsys.operating.jobs import JOBS, watch_clock
from cardsys.site import wiring
from cardsys.site.celery import SWEEP_SECONDS

wiring._load_all()  # A worker imports this module before it forks.

logger = logging.getLogger(__name__)


@shared_task(name="cardsys.site.tasks.sweep")
def sweep() -> None:
    """Judge the clock, queue every background job for every organisation, and start the nightly backup if it is due.

    Each job finds out for itself whether it has work. The sweep also removes forms' expired answers.
    """
    close_old_connections()
    watch_clock()
    organisation_ids = Organisation.objects.values_list("pk", flat=True)
    enqueue([QueuedJob(job.name, organisation_id) for job in JOBS for organisation_id in organisation_ids])
    _receipts.forget_expired()
    _backup_series.start_nightly_if_due()


def sweep_for_ever() -> NoReturn:
    """Sweep every `SWEEP_SECONDS`, and run the queued jobs in between.

    With no Redis, the web server runs this in place of Celery's beat and worker.
    """
    while True:
        next_sweep = time.monotonic() + SWEEP_SECONDS
        try:
            sweep.run()
        except Exception:
            logger.exception("The sweep could not list the organisations. It will try again.")
        while (seconds := next_sweep - time.monotonic()) > 0 and (call := local_queue.take_first(seconds)):
            close_old_connections()
            do_job(call)
