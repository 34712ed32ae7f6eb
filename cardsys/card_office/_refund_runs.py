"""Finishing approved runs of refunds, whether by bank or to payers."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet

from cardsys.journal.log import SYSTEM, Log, writing
from cardsys.journal.models import Organisation


def finish(organisation: Organisation, runs: QuerySet[Any], take_turn: Callable[[Log, Any, int, int], None]) -> None:
    """Call `take_turn` with a run, its `approval` and how many parts it has `left`, until no run has any.

    The log is free between turns, so online sales go on.
    """
    unfinished = runs.filter(organisation=organisation, left__gt=0).order_by("id")
    while unfinished.exists():
        with writing(organisation, SYSTEM) as log:
            if (run := unfinished.first()) and run.approval:
                take_turn(log, run, run.approval, run.left)
