"""Reviewing cards and terminals: correcting the books and the cases to match what the rules say of their records.

A review compares and corrects, so it can run any number of times. `request` queues reviews, and workers run them with
`do_batch`. A card or terminal whose review fails is set aside with a case, so that it holds up no other, until
`try_again` queues it. A caller that is the log's writer already uses `review_batch`, `review_now` or `hurry`.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import starmap

from django.conf import settings
from django.db.models import Q, QuerySet

from cardsys.clearing import _record_numbers, _rush, failures, history
from cardsys.clearing.events import CaseExplained, CaseOpened, Finding, RecordJudged, Verdict
from cardsys.clearing.models import Case, Restore, Review
from cardsys.clearing.review import _aftermath, checkpoints, closed_cards, queue, sequence_numbers
from cardsys.clearing.review.judging import Judged, judge_cards
from cardsys.clearing.review.queue import Waiting
from cardsys.clearing.rules.bookings import LostSpan, Setting, booking_of
from cardsys.clearing.rules.cards import Ruling
from cardsys.clearing.rules.records import lack_of_proof
from cardsys.clearing.rules.terminals import gaps
from cardsys.clearing.terms import SWIPE_CASES, CaseKind, CaseState, Status
from cardsys.jobs.locks import try_lock
from cardsys.journal import bulk
from cardsys.journal.audit import snapshot
from cardsys.journal.log import SYSTEM, Log, writing
from cardsys.journal.models import Head, Organisation
from cardsys.ledger.books import first_open_day
from cardsys.ledger.events import BookingReversed
from cardsys.ledger.rules import reversal
from cardsys.registry import lookups

logger = logging.getLogger(__name__)

MOST_IN_A_BATCH = 4000
# Cards that have to be judged under the lock take it for so many at a time, so that sales get it in between.
_MOST_UNDER_ONE_LOCK = 250

# Hooks by which higher layers correct their own bookings for a card, which `site.wiring` sets. Each is given the log
# and the numbers of the cards that were just reviewed, but for those that only got everyday purchases and loads.
HOOKS: list[Callable[[Log, Collection[str]], None]] = []


def request(organisation_id: int, since: int, cards: Collection[str], terminals: Collection[str]) -> None:
    """Queue reviews of cards, from all their records, and of terminals. The caller is the log's writer.

    `since` is the id of the first event that the reviews have to see.
    """
    queue.renew(organisation_id, since, cards)
    queue.add(organisation_id, since, Review.TERMINAL, terminals)


def is_pending(organisation: Organisation) -> bool:
    """Whether any review is queued."""
    return bool(bulk.fetch("SELECT 1 FROM clearing_review WHERE organisation_id = %s LIMIT 1", [organisation.pk]))


def do_batch(organisation: Organisation) -> None:
    """Do one batch of queued reviews. If it fails, do it in parts, and set aside each that fails alone."""
    if (cause := failures.attempt(partial(review_next, organisation))) is None:
        return
    logger.warning("A batch of reviews failed with %s, and is tried in parts.", cause)
    batch = queue.first(organisation.pk, MOST_IN_A_BATCH)
    for culprit, cause in failures.culprits(batch, partial(_review, organisation)):
        logger.error("The review of %s %s is set aside: %s.", culprit.kind, culprit.number, cause)
        _set_aside(organisation, culprit)


def review_next(organisation: Organisation) -> None:
    """Do one batch of queued reviews, judging the cards on a snapshot before the log is locked.

    A card is judged again under the lock if it has changed since, or if it has a loss report, grant, decision or
    disputed record, which another card's review could change. A second worker starts from the queue's end.
    """
    most = _rush.batch_size(organisation.pk, MOST_IN_A_BATCH, _rush.REVIEWS_IN_A_BATCH)
    with try_lock("reviewing from the front", organisation.pk) as is_first:
        with snapshot():
            seen = organisation.event_id(Head.objects.get(organisation=organisation).position)
            batch = queue.first(organisation.pk, most, from_the_end=not is_first)
            setting = setting_of(organisation)
            cards = [each for each in batch if each.kind == Review.CARD]
            lots = judge_cards(organisation, sorted(each.number for each in cards), setting, cards)
            judged = {number: each for lot in lots for number, each in lot.items()}
        with writing(organisation, SYSTEM) as log:
            waiting = queue.of_cards(organisation.pk, judged)
            unchanged = set(_of_kind(Review.CARD, waiting.intersection(batch))) - history.cards_since(
                organisation, seen
            )
            if setting != setting_of(organisation):
                unchanged.clear()
            sound = {number: each for number, each in judged.items() if number in unchanged and not each.entangled}
            _append(log, sound, setting)
            stale = sorted(set(_of_kind(Review.CARD, waiting)) - sound.keys())
            _review_cards(log, stale[:_MOST_UNDER_ONE_LOCK])
        review_in_turns(organisation, stale[_MOST_UNDER_ONE_LOCK:])
        if terminals := [each for each in batch if each.kind == Review.TERMINAL]:
            _review(organisation, terminals)  # Apart, so that a sale can get the log in between.


def review_in_turns(organisation: Organisation, cards: list[str]) -> None:
    """Review those of these cards that are still queued, releasing the log after every few."""
    for start in range(0, len(cards), _MOST_UNDER_ONE_LOCK):
        with writing(organisation, SYSTEM) as log:
            queued = queue.of_cards(organisation.pk, cards[start : start + _MOST_UNDER_ONE_LOCK])
            _review_cards(log, sorted(_of_kind(Review.CARD, queued)))


def review_batch(log: Log) -> int:
    """Do a batch of the oldest reviews while the caller holds the log, and return how many."""
    batch = queue.first(log.organisation.pk, MOST_IN_A_BATCH)
    review_these(log, batch)
    return len(batch)


def review_these(log: Log, batch: list[Waiting]) -> None:
    """Review the cards and terminals of these queue entries, while the caller holds the log."""
    _review_cards(log, _of_kind(Review.CARD, batch))
    _review_terminals(log, batch)


def review_now(log: Log, cards: Collection[str]) -> None:
    """Review these cards at once, from all their records, for staff who wait to see what follows from a change.

    The projections show the result when this returns.
    """
    log.flush()
    queue._forget_short_cuts(log.organisation.pk, log.next_id, cards)
    _review_cards(log, sorted(cards))


def hurry(log: Log, cards: Collection[str]) -> None:
    """Review these cards at once, as `review_now` does, but queue them instead if that fails.

    It is for a change that must stand even if its review fails, as a loss report must.
    """

    def work() -> None:
        with log.savepoint():
            review_now(log, cards)

    log.flush()
    if cause := failures.attempt(work):
        logger.warning("A review failed with %s, and is left to the sweep.", cause)
        request(log.organisation.pk, log.next_id, cards, terminals=[])


def failed(organisation: Organisation) -> QuerySet[Case]:
    """Select the open case of each card or terminal whose last review failed. Only one that succeeds closes it."""
    return Case.objects.filter(organisation=organisation, kind=CaseKind.REVIEW_FAILED, state=CaseState.OPEN)


def try_again(organisation: Organisation) -> None:
    """Queue every card and terminal whose last review failed."""
    if subjects := list(failed(organisation).values_list("card", "terminal")):
        cards, terminals = ({number for number in column if number} for column in zip(*subjects, strict=True))
        with writing(organisation, SYSTEM) as log:
            request(organisation.pk, log.next_id, cards, terminals)


def setting_of(organisation: Organisation) -> Setting:
    """Load what the rules need to know of the organisation as it is now."""
    posts, open_from = lookups.posts(organisation), first_open_day(organisation.pk)
    spans = Restore.objects.filter(organisation=organisation).order_by("id").values_list("id", "since", "until")
    return Setting(posts, organisation.zone, open_from, settings.GREY_LIMIT_FEN, tuple(starmap(LostSpan, spans)))


def keep_cases(log: Log, scope: Q, findings: Iterable[Finding]) -> None:
    """Open and close cases, so that those in `scope` that are open or accepted are exactly these findings."""
    _replace_cases(log, _standing(log, scope), findings)


def _review(organisation: Organisation, batch: list[Waiting]) -> None:
    with writing(organisation, SYSTEM) as log:
        review_these(log, batch)


def _set_aside(organisation: Organisation, waiting: Waiting) -> None:
    card, terminal = (waiting.number, None) if waiting.kind == Review.CARD else (None, waiting.number)
    with writing(organisation, SYSTEM) as log:
        finding = Finding(CaseKind.REVIEW_FAILED, card, terminal)
        keep_cases(log, Q(kind=finding.kind, card=card, terminal=terminal), [finding])
        queue.remove(organisation.pk, waiting.kind, [waiting.number])
        if card:  # Only its entry told which records its checkpoint lacks.
            checkpoints.drop(organisation.pk, [card])


def _review_cards(log: Log, numbers: list[str]) -> None:
    while numbers:
        setting, done = setting_of(log.organisation), set[str]()
        for judged in judge_cards(log.organisation, numbers[:MOST_IN_A_BATCH], setting):
            _append(log, judged, setting)
            done.update(judged)
        numbers = [number for number in numbers if number not in done]


def _review_terminals(log: Log, batch: list[Waiting]) -> None:
    if numbers := _of_kind(Review.TERMINAL, batch):
        runs = sequence_numbers.runs_of(log.organisation, numbers)
        used = _record_numbers._used_between(log.organisation, runs)
        findings = [each for number in numbers for each in gaps(number, runs[number], used[number])]
        kinds = CaseKind.TERMINAL_GAP, CaseKind.REVIEW_FAILED
        keep_cases(log, Q(card=None, kind__in=kinds, terminal__in=numbers), findings)
        queue.remove(log.organisation.pk, Review.TERMINAL, numbers)
        log.flush()


def _append(log: Log, judged: Mapping[str, Judged], setting: Setting) -> None:
    """Write the judged cards' corrections, cases and checkpoints, run the `HOOKS`, and take the cards off the queue."""
    if not judged:
        return
    for each in judged.values():
        for ruling in each.corrections:
            _enforce(log, ruling, setting)
        for collection in each.collections:
            log.append(collection)
    if entangled := {card for each in judged.values() for card in each.entangled}:
        closed_cards.carry(log, entangled)

    def was_judged(finding: Finding) -> bool:
        records = judged[str(finding.card)].records
        return (
            records is None or finding.record is None or finding.record in records or finding.kind in _aftermath.KINDS
        )

    findings = [finding for each in judged.values() for finding in each.findings]
    findings += _aftermath.findings(log, judged, setting)
    kept_by_hooks = Q(kind__in=SWIPE_CASES) | Q(kind=CaseKind.NO_MERCHANT, record=None)
    standing = _standing(log, Q(~kept_by_hooks, card__any=set(judged)))
    _replace_cases(log, {finding: case for finding, case in standing.items() if was_judged(finding)}, findings)
    if others := [number for number, each in judged.items() if not each.is_routine]:
        for hook in HOOKS:
            hook(log, others)
    checkpoints.keep(log.organisation.pk, {number: each.kept for number, each in judged.items() if each.kept})
    queue.remove(log.organisation.pk, Review.CARD, judged)
    log.flush()


def _enforce(log: Log, ruling: Ruling, setting: Setting) -> None:
    """Reverse the record's booking, if it has one, and append the verdict and booking that the ruling calls for."""
    record = ruling.record
    subject = None
    if record.booking and record.booking_id:
        subject = record.booking.subject
        undone = reversal(record.booking_id, record.booking, setting.first_open_day)
        log.append(BookingReversed(booking=undone), record.terminal)
    reason = lack_of_proof(record.claim) if ruling.status == Status.HELD else None
    verdict = Verdict(ruling.status, reason, record.verdict.shared_key)
    booking = booking_of(record, ruling.entry, subject, setting) if ruling.entry else None
    log.append(RecordJudged(record.id, verdict, booking=booking), record.terminal)


def _standing(log: Log, scope: Q) -> dict[Finding, int]:
    """Return the ids of the cases in a scope that are open or accepted, by their findings."""
    is_standing = Q(state=CaseState.OPEN) | Q(outcome__isnull=False, is_accepted=True)
    cases = Case.objects.filter(scope, is_standing, organisation=log.organisation).order_by("id")
    return {Finding(*row[1:]): row[0] for row in cases.values_list("id", *Finding.__struct_fields__)}


def _replace_cases(log: Log, standing: dict[Finding, int], findings: Iterable[Finding]) -> None:
    for finding in dict.fromkeys(findings):
        if standing.pop(finding, None) is None:
            log.append(CaseOpened(finding))
    for case_id in standing.values():
        log.append(CaseExplained(case_id))


def _of_kind(kind: str, batch: Iterable[Waiting]) -> list[str]:
    return [each.number for each in batch if each.kind == kind]
