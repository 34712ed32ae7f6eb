"""A passage that should have been refused raises a case."""

from bisect import bisect_right
from collections.abc import Collection
from datetime import datetime
from functools import cache
from operator import attrgetter

from django.db.models import Q

from cardsys.access import calendar, groups
from cardsys.cards.gates import Gate
from cardsys.clearing.events import CaseOpened, Finding
from cardsys.clearing.intake import swipes
from cardsys.clearing.intake.swipes import Verified
from cardsys.clearing.review import reviews
from cardsys.clearing.rules.records import CLOCK_TOLERANCE
from cardsys.clearing.terms import CaseKind
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.registry import lookups
from cardsys.registry.rules import in_force

_AFTER_THE_BAR = """
    SELECT card.number, swipe.terminal, swipe.id FROM registry_card AS card, LATERAL (
        SELECT terminal, id FROM clearing_swipe
        WHERE card = card.number AND moment >= least(lost_at, frozen_at, retired_at)
            AND organisation_id = card.organisation_id AND status = 'booked' AND granted AND clock_ok
        OFFSET 0
    ) AS swipe
    WHERE card.organisation_id = %s AND card.number = ANY(%s) AND listed_by IS NOT NULL ORDER BY swipe.id
"""


def keep_barred_cases(log: Log, cards: Collection[str]) -> None:
    """A loss report can be backdated or cancelled, so these cases follow each review of the card."""
    found = bulk.fetch(_AFTER_THE_BAR, [log.organisation.pk, list(cards)])
    findings = [Finding(CaseKind.BARRED_SWIPE, card, terminal, found=swipe) for card, terminal, swipe in found]
    reviews.keep_cases(log, Q(kind=CaseKind.BARRED_SWIPE, card__any=set(cards)), findings)


def judge_new_swipes(log: Log, verified: list[Verified]) -> None:
    granted = [each for each in verified if each.sent.claim.granted]
    keep_barred_cases(log, {each.sent.claim.card for each in granted})
    if passages := [each for each in granted if each.sent.claim.type == Gate.DOOR]:
        past = _PastRights(log.organisation, {each.holder for each in passages})
        for swipe_id, sent, holder in passages:
            # A door whose clock is slow can have a right before it was given.
            if not any(past.let_in(holder, sent, as_of) for as_of in (sent.moment, sent.moment + CLOCK_TOLERANCE)):
                log.append(
                    CaseOpened(Finding(CaseKind.UNGRANTED_PASSAGE, sent.claim.card, sent.terminal, found=swipe_id))
                )


class _PastRights:
    """Groups, departments and the calendar as they stood, so that no later change bears on a passage."""

    def __init__(self, organisation: Organisation, holders: Collection[int]) -> None:
        self._doors = {door.number: door.id for door in groups.doors(organisation)}
        self._departments = lookups.departments(holders)
        self._groups, self._marks = groups.versions(organisation), calendar.marks_of(organisation)
        self._calendar_after = cache(lambda count: calendar.kinds_of(self._marks[:count]))
        self._rights_after = cache(
            lambda count: [each.rights for each in groups.standing(self._groups[:count]).values()]
        )

    def let_in(self, holder: int, sent: swipes.Sent, as_of: datetime) -> bool:
        door, department = self._doors[sent.terminal], in_force(self._departments[holder], as_of).department
        at = datetime.fromisoformat(f"{sent.claim.at[:8]}T{sent.claim.at[8:]}")
        days = self._calendar_after(bisect_right(self._marks, as_of, key=attrgetter("since")))
        return any(
            door in rights.doors
            and (department in rights.people.departments or holder in rights.people.holders)
            and rights.opening.admits(at, days)
            for rights in self._rights_after(bisect_right(self._groups, as_of, key=attrgetter("since")))
            if rights
        )
