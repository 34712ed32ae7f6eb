import logging

from celery import shared_task

from cardsys.journal.models import Organisation
from cardsys.settlement import services

logger = logging.getLogger(__name__)


@shared_task
def close_due_days(organisation_id: int) -> None:
    organisation = Organisation.objects.get(pk=organisation_id)
    for day in services.close_due_days(organisation):
        logger.info("Closed %s for %s.", day, organisation)
