"""Every rule that has held for each of a batch of cards, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache
from typing import NamedTuple

from django.db.models import Q
from msgspec.structs import replace

from cardsys.cards.spending import ALWAYS, Rule, Rulebook
from cardsys.journal import bulk
from cardsys.journal.models import Organisation, position_of
from cardsys.limits import _caps
from cardsys.limits.models import Cap, SpendingRule, wall_clock

# In order, each until the next. The first has always held.
Schedule = list[Rule]

# Each array keeps its step one pass along an index, whatever the statistics say after an import.
_HOLDINGS = """
    SELECT card_id, holder_id, since FROM limits_holding WHERE card_id = ANY(%s::bigint[]) AND holder_id IS NOT NULL
    ORDER BY id
"""
_MEMBERSHIPS = (
    "SELECT holder_id, category, since FROM limits_membership WHERE holder_id = ANY(%s::bigint[]) ORDER BY id"
)
_IDS = "SELECT id, number FROM registry_card WHERE organisation_id = %s AND number = ANY(%s)"


class _Stint(NamedTuple):
    """One category of one of a card's holders. Most cards differ in none of this, and so share a schedule."""

    excepted_holder: int | None
    held_since: datetime
    category: str
    member_since: datetime
    caps: _caps.History


def of_cards(organisation: Organisation, numbers: Collection[str]) -> dict[str, Schedule]:
    """For those of the cards that a rule or a guardian's cap has ever reached."""
    return _by_ids(organisation, dict(bulk.fetch(_IDS, [organisation.pk, list(numbers)])))


def _by_ids(organisation: Organisation, numbers: Mapping[int, str]) -> dict[str, Schedule]:
    """The same, for a caller that has the cards' numbers by their ids."""
    rules = SpendingRule.objects.filter(organisation=organisation, withdrawn_by=None)
    if not (rules.exists() or Cap.objects.filter(organisation=organisation).exists()):
        return {}
    holdings = bulk.fetch(_HOLDINGS, [list(numbers)])
    holders = list({holder for _card, holder, _since in holdings})
    memberships = defaultdict(list)
    for holder, category, since in bulk.fetch(_MEMBERSHIPS, [holders]):
        memberships[holder].append((category, since))
    excepted = "SELECT DISTINCT holder_id FROM limits_spendingrule WHERE holder_id = ANY(%s::bigint[])"
    keys = {holder: position_of(holder) for (holder,) in bulk.fetch(excepted, [holders])}
    book = Rulebook(rule.entry(organisation) for rule in rules.filter(Q(holder=None) | Q(holder__in=keys)))
    caps = _caps.histories(organisation, holders)

    def local(moment: datetime | None) -> datetime:
        return wall_clock(moment, organisation) if moment else ALWAYS

    @cache
    def schedule_of(*stints: tuple[int | None, datetime | None, str, datetime | None, _caps.History]) -> Schedule:
        return _schedule(
            book, [_Stint(key, local(held), its, local(since), cap) for key, held, its, since, cap in stints]
        )

    stints = defaultdict(list)
    for card, holder, held_since in holdings:
        for category, member_since in memberships[holder]:
            stints[card].append((keys.get(holder), held_since, category, member_since, caps.get(holder, ())))
    return {numbers[card]: schedule for card, own in stints.items() if (schedule := schedule_of(*own))}


def _schedule(book: Rulebook, stints: list[_Stint]) -> Schedule:
    changes = {at for stint in stints for at in book.changes(stint.category, stint.excepted_holder)}
    changes.update(step.since for stint in stints for step in stint.caps)
    if not changes:
        return []
    changes.update(at for stint in stints for at in (stint.held_since, stint.member_since))
    schedule = []
    for at in sorted(changes):
        stint = next(each for each in reversed(stints) if max(each.held_since, each.member_since) <= at)
        rule = _caps.capped(book.rule_of(stint.category, stint.excepted_holder, at), stint.caps, at)
        schedule.append(replace(rule, since=at))
    return schedule
