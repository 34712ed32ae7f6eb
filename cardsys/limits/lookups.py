"""The rule that held for one holder. `schedules` has those of a batch of cards."""

from datetime import datetime

from cardsys.cards.spending import Rule, Rulebook
from cardsys.journal import _instances, bulk
from cardsys.journal.models import Organisation, position_of
from cardsys.limits import _caps
from cardsys.limits.models import SpendingRule, wall_clock
from cardsys.registry.models import Holder

# Every online purchase runs these, and the ORM would take longer over them than PostgreSQL does.
_CATEGORIES = "SELECT holder_id, since, category FROM limits_membership WHERE holder_id = ANY(%s::bigint[]) ORDER BY id"
_RULES = f"""
    SELECT {_instances.columns(SpendingRule)} FROM limits_spendingrule
    WHERE organisation_id = %s AND withdrawn_by IS NULL
        AND (holder_id = ANY(%s::bigint[]) OR holder_id IS NULL AND category = ANY(%s::text[]))
"""


def rule_for(holder: Holder, moment: datetime) -> Rule:
    """The rule in force, by the category that the holder had then, and with the guardians' cap if that is lower.

    With no rules, it limits nothing. Its methods take local times: see `wall_clock`.
    """
    return _rules_for(holder.organisation, [holder.id], moment)[holder.id]


def _rules_for(organisation: Organisation, holders: list[int], moment: datetime) -> dict[int, Rule]:
    caps, at = _caps.histories(organisation, holders), wall_clock(moment, organisation)
    rules = _schools_rules_for(organisation, holders, at)
    return {holder: _caps.capped(rule, caps.get(holder, ()), at) for holder, rule in rules.items()}


def _schools_rule_for(holder: Holder, moment: datetime) -> Rule:
    return _schools_rules_for(holder.organisation, [holder.id], wall_clock(moment, holder.organisation))[holder.id]


def _schools_rules_for(organisation: Organisation, holders: list[int], at: datetime) -> dict[int, Rule]:
    categories = {
        holder: category
        for holder, since, category in bulk.fetch(_CATEGORIES, [holders])
        if not since or wall_clock(since, organisation) <= at
    }
    rows = bulk.fetch(_RULES, [organisation.pk, holders, ["", *set(categories.values())]])
    book = Rulebook(rule.entry(organisation) for row in rows for rule in _instances.of(row, SpendingRule))
    return {holder: book.rule_of(category, position_of(holder), at) for holder, category in categories.items()}
