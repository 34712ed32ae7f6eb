"""Working through the queue of reviews. One that always fails leaves the queue, and becomes a case."""

import logging
from collections.abc import Collection
from functools import partial

from django.db.models import Q, QuerySet

from cardsys.clearing import backlog, failures, review
from cardsys.clearing.backlog import Waiting
from cardsys.clearing.events import Finding
from cardsys.clearing.models import Case, Review
from cardsys.clearing.terms import CaseKind, CaseState
from cardsys.journal.log import SYSTEM, Log, writing
from cardsys.journal.models import Organisation

logger = logging.getLogger(__name__)


def do_batch(organisation: Organisation) -> None:
    if (cause := failures.attempt(partial(review.review_next, organisation))) is None:
        return
    logger.warning("A batch of reviews failed with %s, and is tried in parts.", cause)
    batch = backlog.first(organisation.pk, review.MOST_IN_A_BATCH)
    for culprit, cause in failures.culprits(batch, partial(_review, organisation)):
        logger.error("The review of %s %s is set aside: %s.", culprit.kind, culprit.number, cause)
        _set_aside(organisation, culprit)


def hurry(log: Log, cards: Collection[str]) -> None:
    """`review_now` for a change that must stand even if the review fails, as a loss report must."""

    def work() -> None:
        with log.savepoint():
            review.review_now(log, cards)

    log.flush()
    if cause := failures.attempt(work):
        logger.warning("A review failed with %s, and is left to the sweep.", cause)
        review.request(log.organisation.pk, log.next_id, cards, terminals=[])


def failed(organisation: Organisation) -> QuerySet[Case]:
    """A case for each card or terminal whose last review failed. Only one that succeeds can close it."""
    return Case.objects.filter(organisation=organisation, kind=CaseKind.REVIEW_FAILED, state=CaseState.OPEN)


def try_again(organisation: Organisation) -> None:
    if subjects := list(failed(organisation).values_list("card", "terminal")):
        cards, terminals = ({number for number in column if number} for column in zip(*subjects, strict=True))
        with writing(organisation, SYSTEM) as log:
            review.request(organisation.pk, log.next_id, cards, terminals)


def _review(organisation: Organisation, batch: list[Waiting]) -> None:
    with writing(organisation, SYSTEM) as log:
        review.review_these(log, batch)


def _set_aside(organisation: Organisation, waiting: Waiting) -> None:
    card, terminal = (waiting.number, None) if waiting.kind == Review.CARD else (None, waiting.number)
    with writing(organisation, SYSTEM) as log:
        finding = Finding(CaseKind.REVIEW_FAILED, card, terminal)
        review.keep_cases(log, Q(kind=finding.kind, card=card, terminal=terminal), [finding])
        backlog.remove(organisation.pk, waiting.kind, [waiting.number])
