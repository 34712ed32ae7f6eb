"""Finding the routine cards of a batch, which `rules._routine` judges from a brief look at their latest records."""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from operator import attrgetter

from cardsys.clearing.review import _briefs
from cardsys.clearing.review.checkpoints import Kept
from cardsys.clearing.rules._routine import Brief, Proof, prove
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.checkpoints import Checkpoint
from cardsys.clearing.rules.records import signed_time
from cardsys.clearing.terms import CaseKind
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.limits import schedules
from cardsys.registry import lookups

# A longer history is left to the full rules, which read in lots of bounded size.
_MOST_RECORDS = 40

_AUTHORISED = """
    SELECT card, terminal, at FROM clearing_authorisation WHERE organisation_id = %s AND card = ANY(%s) AND at >= %s
"""
# A card whose review has failed may still wait for the corrections of that.
_BARRED = f"""
    SELECT number FROM registry_card WHERE organisation_id = %(organisation)s AND number = ANY(%(cards)s)
        AND (listed_by IS NOT NULL OR closed_to IS NOT NULL)
    UNION ALL SELECT card FROM clearing_case
    WHERE organisation_id = %(organisation)s AND kind = '{CaseKind.REVIEW_FAILED}' AND (state = 'open' OR is_accepted)
"""

_at, _moment, _is_everyday = map(attrgetter, ("at", "moment", "is_everyday"))


def proofs(
    organisation: Organisation,
    numbers: Collection[str],
    kept: Mapping[str, Kept],
    new: _briefs.ByCard,
    setting: Setting,
) -> Iterator[tuple[str, Proof, list[int]]]:
    """Yield each of these cards that proves routine, with the ids of the records that were judged, in their order.

    Their reviews must have no cause but new records. `new` has those of the cards that have checkpoints.
    """
    if not numbers:
        return
    barred = {card for (card,) in bulk.fetch(_BARRED, {"organisation": organisation.pk, "cards": list(numbers)})}
    resumed = [each for each in numbers if each in kept and each not in barred and all(map(_is_everyday, new[each]))]
    starts = {number: it for number in resumed if len((it := _start(kept[number], new[number]))[1]) < _MOST_RECORDS}
    fresh = [number for number in numbers if number not in kept and number not in barred]

    records = {number: [*new[number]] for number in chain(starts, fresh)}
    unsettled = [each for _checkpoint, ids in starts.values() for each in ids]
    for each in chain(_briefs.with_ids(organisation, unsettled), _briefs.of_cards(organisation, fresh, _MOST_RECORDS)):
        records[each.card].append(each)
    records = {
        number: sorted(own, key=_moment)
        for number, own in records.items()
        if 0 < len(own) < _MOST_RECORDS and all(map(_is_everyday, own))
    }
    if not records:
        return
    for number in _authorised(organisation, records):
        del records[number]
    cards = lookups.cards(organisation, records)
    rules = schedules._by_ids(organisation, {card.id: number for number, card in cards.items()})
    for number, own in records.items():
        start = starts[number][0] if number in starts else None
        if proof := prove(cards[number], start, own, rules.get(number, ()), setting):
            yield number, proof, [each.id for each in own]


def _start(kept: Kept, new: list[Brief]) -> tuple[Checkpoint | None, list[int]]:
    """Choose the later checkpoint if all new records are of later days. Return it with the old records after it."""
    if kept.ahead and (not new or signed_time(min(map(_at, new))).date() > kept.ahead.until.date()):
        return kept.ahead, kept.records[kept.covered :]
    return kept.checkpoint, kept.records


def _authorised(organisation: Organisation, records: Mapping[str, list[Brief]]) -> set[str]:
    """Return the cards that have an authorisation for the terminal and the time of one of these records."""
    earliest = min(own[0].at for own in records.values())
    found = bulk.fetch(_AUTHORISED, [organisation.pk, list(records), earliest])
    return {
        card
        for card, terminal, at in found
        if any((each.terminal, each.at) == (terminal, at) for each in records[card])
    }
