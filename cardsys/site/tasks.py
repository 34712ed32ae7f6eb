"""The sweep: it finds the work that a lost message left behind, and the days that are due to close."""

import logging
from typing import NoReturn

from celery import shared_task
from django.db import close_old_connections

from cardsys.clearing.tasks import clear_uploads, upload_arrived
from cardsys.journal.models import Organisation
from cardsys.settlement.tasks import close_due_days
from cardsys.site.celery import SWEEP_SECONDS

logger = logging.getLogger(__name__)

_JOBS = clear_uploads, close_due_days


@shared_task
def sweep() -> None:
    for organisation_id in Organisation.objects.values_list("pk", flat=True):
        for job in _JOBS:
            job.apply_async([organisation_id], expires=60)


def sweep_for_ever() -> NoReturn:
    """With no Redis, the web server does the same jobs itself."""
    while True:
        upload_arrived.clear()
        try:
            close_old_connections()
            for organisation_id in Organisation.objects.values_list("pk", flat=True):
                _do_jobs(organisation_id)
        except Exception:
            logger.exception("The sweep could not list the organisations. It will try again.")
        upload_arrived.wait(SWEEP_SECONDS)


def _do_jobs(organisation_id: int) -> None:
    """One organisation's trouble holds up no other."""
    try:
        for job in _JOBS:
            job.run(organisation_id)
    except Exception:
        logger.exception("The sweep failed for organisation %s. It will try again.", organisation_id)
