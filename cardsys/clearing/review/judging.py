"""Loading a batch of cards' records, and applying the rules to them. This only reads, so it needs no lock."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import msgspec

from cardsys.cards.spending import Rule
from cardsys.clearing import history
from cardsys.clearing.events import Finding, GrantCollected
from cardsys.clearing.review import _briefs, _routine, checkpoints, dossiers, queue
from cardsys.clearing.review.checkpoints import Kept
from cardsys.clearing.review.queue import Waiting
from cardsys.clearing.rules._routine import Proof
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.cards import Judgement, Ruling
from cardsys.clearing.rules.checkpoints import Checkpoint, judge_from
from cardsys.clearing.rules.cuts import _cut_after_all, cut
from cardsys.clearing.rules.dossier import EMPTY
from cardsys.clearing.rules.limits import breaches
from cardsys.clearing.rules.records import Record, identity
from cardsys.journal.models import Organisation
from cardsys.limits import schedules
from cardsys.registry import lookups
from cardsys.registry.facts import KnownCard

# Reading this many records costs about as much as moving a checkpoint.
MOST_UNSETTLED = 8


class Judged(msgspec.Struct, gc=False):
    """The result of judging one card: the corrections, collected grants and findings that its review must write."""

    corrections: list[Ruling]
    collections: list[GrantCollected]
    findings: list[Finding]
    records: set[int] | None  # the ids of those that were judged, unless all were
    kept: Kept | None  # its next checkpoint
    # Itself and any that dispute a record with it, where it has those or a dossier. Other reviews may bear on these.
    entangled: set[str]
    is_routine: bool = False


def judge_cards(
    organisation: Organisation, numbers: Sequence[str], setting: Setting, entries: Collection[Waiting] | None = None
) -> Iterator[dict[str, Judged]]:
    """Judge these cards, by the short cut or from their checkpoints where that will do, and yield the results by card.

    They come in lots of bounded size, each read when it is asked for. Long histories can leave some cards out, and the
    caller must ask for those again. `entries` are the cards' in the queue, if the caller has just read them.
    """
    entries = queue.of_cards(organisation.pk, numbers) if entries is None else entries
    kept = checkpoints.of_cards(organisation.pk, numbers)
    new = _briefs.new(organisation, {each.number: each.since for each in entries if each.number in kept})
    unrenewed = [each.number for each in entries if each.renewed is None]
    proofs = _routine.proofs(organisation, unrenewed, kept, new, setting)
    if routine := {number: _proved(proof, ids, number in kept) for number, proof, ids in proofs}:
        yield routine

    kept = {
        number: it._replace(records=[*dict.fromkeys(it.records + [each.id for each in new[number]])])
        for number, it in kept.items()
        if number not in routine
    }
    for lot in _by_the_full_rules(organisation, [each for each in numbers if each not in routine], kept, setting):
        for number in lot.keys() & kept.keys():
            lot[number].kept = lot[number].kept or kept[number]
        yield lot


def _proved(proof: Proof, ids: list[int], has_checkpoint: bool) -> Judged:
    unsettled = ids[proof.settled :]
    is_worth_keeping = has_checkpoint or len(ids) > MOST_UNSETTLED
    kept = Kept(proof.checkpoint, unsettled, proof.ahead, len(unsettled)) if is_worth_keeping else None
    return Judged([], [], proof.gaps, set(ids), kept, set(), is_routine=True)


def _by_the_full_rules(
    organisation: Organisation, numbers: list[str], kept: Mapping[str, Kept], setting: Setting
) -> Iterator[dict[str, Judged]]:
    passed: set[str] = set()  # Those that are judged, or left out.
    aheads = {number: Kept(it.ahead, it.records[it.covered :]) for number, it in kept.items() if it.ahead}
    for starts in aheads, kept:
        wanted = {number: it.records for number, it in starts.items() if it.checkpoint and number not in passed}
        latest = history.with_ids(organisation, wanted)
        if judged := _judge(organisation, latest, setting, starts):
            yield judged
        passed.update(judged, wanted.keys() - latest.keys())
    refused = [number for number in kept if number not in passed]
    while refused:
        judged = _judge(organisation, history.of_cards(organisation, refused), setting, {})
        del refused[: len(judged)]
        yield judged
    if others := [number for number in numbers if number not in kept]:
        yield _judge(organisation, history.of_cards(organisation, others), setting, {})


def _judge(
    organisation: Organisation, records: dict[str, list[Record]], setting: Setting, kept: Mapping[str, Kept]
) -> dict[str, Judged]:
    """Judge cards whose records are loaded. A card that cannot be judged from its checkpoint is left out."""
    if not records:
        return {}
    disputing = _add_rivals(organisation, records)
    cards = lookups.cards(organisation, records.keys())
    authorisations = history.authorisations_of(organisation, records.keys())
    known = dossiers.of_cards(organisation, records)
    rules = schedules._by_ids(organisation, {card.id: number for number, card in cards.items()})

    judged = {}
    for number, own in records.items():
        card, dossier, schedule = cards[number], known.get(number, EMPTY), rules.get(number, ())
        former = kept[number].checkpoint if number in kept else None
        facts = card, own, setting, authorisations.get(number, ()), dossier
        if (judgement := judge_from(former, *facts, schedule) if former else Judgement(*facts)) is None:
            continue
        rulings = judgement.rulings
        judged[number] = result = Judged(
            [ruling for ruling in rulings if not ruling.is_in_force],
            _collections(number, judgement),
            [*judgement.findings, *breaches(number, rulings, schedule, setting)] if schedule else judgement.findings,
            {record.id for record in own} if former else None,
            None,
            {number, *(record.claim.card for record in own)} if number in known or number in disputing else set(),
        )
        if not dossier.bar:
            result.kept = _next_checkpoints(card, own, judgement, former, schedule, setting.grey_limit_fen)
    return judged


def _next_checkpoints(
    card: KnownCard,
    records: list[Record],
    judgement: Judgement,
    former: Checkpoint | None,
    schedule: Sequence[Rule],
    grey_limit_fen: int,
) -> Kept | None:
    """Return what to store for a card whose records since `former` are judged, or None to leave it as it is."""
    if former is None and len(records) <= MOST_UNSETTLED:
        return None
    ahead = _cut_after_all(card, judgement, former, grey_limit_fen)
    if len(records) > MOST_UNSETTLED and (later := cut(card, judgement, former, schedule, grey_limit_fen)):
        former, records = later[0], [copy for move in later[1] for copy in move.copies]
    elif not ahead:
        return None
    return Kept(former, [record.id for record in records], ahead, len(records))


def _add_rivals(organisation: Organisation, records: dict[str, list[Record]]) -> set[str]:
    """Give each card the copies of its records that name other cards. Returns the cards that have any."""
    disputing = set()
    if copies := history.rivals_of(organisation, (record for own in records.values() for record in own)):
        for number, own in records.items():
            identities = {identity(record) for record in own if record.verdict.shared_key}
            if rivals := [copy for each in identities for copy in copies[each] if copy.claim.card != number]:
                own += rivals
                disputing.add(number)
    return disputing


def _collections(card: str, judgement: Judgement) -> list[GrantCollected]:
    """Return an event for each grant that another record, or none, now collects.

    The grants are changed at once, so that the lot's other cards see it.
    """
    changes = []
    if judgement.grants:
        collectors = {ruling.grant: ruling.record.id for ruling in judgement.rulings if ruling.grant}
        for grant in judgement.grants:
            record = collectors.get(grant)
            if record != grant.record and grant.collected_by in (None, card):
                grant.record, grant.collected_by = record, card if record else None
                changes.append(GrantCollected(grant.id, grant.record, grant.collected_by))
    return changes
