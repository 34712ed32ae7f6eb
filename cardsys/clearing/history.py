"""Stored records and authorisations, fetched in the form that the rules take."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from cardsys.clearing import _time_slots
from cardsys.clearing.events import Authorisation, Claim, Verdict
from cardsys.clearing.review import sequence_numbers
from cardsys.clearing.rules.permits import _TillLoad
from cardsys.clearing.rules.records import Identity, Record, identity
from cardsys.clearing.terms import HOSTED_TYPES, SUPPORTED_TYPES, UNLOAD_TYPE
from cardsys.journal import bulk
from cardsys.journal.models import POSITIONS, Organisation
from cardsys.ledger.events import Booking

BATCH_SIZE = 20_000

Copies = defaultdict[Identity, list[Record]]

# OFFSET 0 keeps a subquery an index probe. Stale statistics after a flood would turn it into a scan.
_SELECT = """
    SELECT record.id, terminal, moment, clock_ok, status, reason, shared_key, booking_id,
           seq, card, type, record.amount_fen, balance_fen, counter, at, key_version, tac, purse, pin, subsidy,
           random, overdraft_fen, booking.kind, debit, credit, booking.amount_fen, day, late, subject, record_number
    FROM clearing_record AS record
    LEFT JOIN LATERAL (SELECT * FROM ledger_booking WHERE id = record.booking_id OFFSET 0) AS booking ON true
    WHERE record.organisation_id = %(organisation)s
"""
_PASSED_CHECKS = "(reason IS NULL OR reason IN ('grey', 'no_random'))"


def of_cards(organisation: Organisation, numbers: Sequence[str]) -> dict[str, list[Record]]:
    """Fetch, by card, all the records that passed their checks.

    Only as many of the first cards are returned as fit in `BATCH_SIZE` records, but at least one, and each is complete.
    """
    query = f"""
        SELECT found.* FROM unnest(%(numbers)s::text[]) AS wanted (number),
        LATERAL ({_SELECT} AND card = wanted.number AND {_PASSED_CHECKS} OFFSET 0) AS found
        LIMIT %(limit)s
    """
    records = _fetch(organisation, query, numbers=list(numbers), limit=BATCH_SIZE)
    if len(records) == BATCH_SIZE:
        numbers = numbers[: numbers.index(records[-1].claim.card)]
        if not numbers:
            numbers = [records[-1].claim.card]
            records = _fetch(organisation, query, numbers=numbers, limit=None)
    found = {card: list(group) for card, group in groupby(records, lambda record: record.claim.card)}
    return {number: found.get(number, []) for number in numbers}


def with_ids(organisation: Organisation, ids: Mapping[str, Sequence[int]]) -> dict[str, list[Record]]:
    """Fetch, by card, the records with these ids. Cards are left out once `BATCH_SIZE` records are reached."""
    found: dict[str, list[Record]] = {}
    wanted: list[int] = []
    for number, own in ids.items():
        if len(wanted) < BATCH_SIZE:
            found[number] = []
            wanted += own
    if wanted:
        query = f"""
            SELECT found.* FROM unnest(%(ids)s::bigint[]) AS wanted (id),
            LATERAL ({_SELECT} AND record.id = wanted.id OFFSET 0) AS found
        """
        for record in _fetch(organisation, query, ids=sorted(wanted)):
            found[record.claim.card].append(record)
    return found


def cards_since(organisation: Organisation, event_id: int) -> set[str]:
    """Return the numbers of the cards that got a record after this event."""
    query = "SELECT DISTINCT card FROM clearing_record WHERE id > %s AND id < %s"
    return {card for (card,) in bulk.fetch(query, [event_id, organisation.event_id(POSITIONS)])}


def copies_of(organisation: Organisation, records: Iterable[Record]) -> Copies:
    """Fetch, by identity, the stored records that passed their checks and may be copies of these.

    New records lie close together in time, and where little is stored yet. So this reads just one span of time for each
    terminal and day.
    """
    times = defaultdict(list)
    for record in records:
        times[record.terminal, record.claim.at[:8]].append(record.claim.at)
    return _signed_within(organisation, [(terminal, min(ats), max(ats)) for (terminal, _), ats in times.items()])


def rivals_of(organisation: Organisation, records: Iterable[Record]) -> Copies:
    """Fetch, by identity, the possible copies of those records that are under a shared key.

    Such a copy may name another card than its record does, and is then called a rival.
    """
    places = {(record.terminal, record.claim.at) for record in records if record.verdict.shared_key}
    return _signed_within(organisation, [(terminal, at, at) for terminal, at in places])


def unanswered(organisation: Organisation, cards: Collection[str]) -> list[Record]:
    """Fetch these cards' held copies of online transactions: those of which the journal has no answer."""
    query = f"{_SELECT} AND status = 'held' AND type = ANY(%(types)s) AND card = ANY(%(cards)s) ORDER BY record.id"
    return _fetch(organisation, query, types=list(HOSTED_TYPES), cards=list(cards))


def has_held(organisation: Organisation) -> bool:
    """Whether any of the organisation's records is held."""
    query = "SELECT 1 FROM clearing_record WHERE organisation_id = %s AND status = 'held' LIMIT 1"
    return bool(bulk.fetch(query, [organisation.pk]))


def mended(
    organisation: Organisation, key_versions: Collection[int], most: int, unload_versions: Collection[int] = ()
) -> list[Record]:
    """Fetch up to `most` mended records: held ones whose terminal, card, key or type has since become known.

    `key_versions` are the versions of the TAC key that the vault has, and `unload_versions` those of the unload key.
    """
    query = f"""
        {_SELECT} AND status = 'held' AND (
            reason = 'unknown_terminal' AND terminal IN (
                SELECT number FROM registry_terminal WHERE organisation_id = %(organisation)s)
            OR reason = 'unknown_card' AND EXISTS (
                SELECT FROM registry_card WHERE organisation_id = %(organisation)s AND number = record.card)
            OR reason = 'unknown_key' AND key_version = ANY(
                CASE type WHEN %(unload)s THEN %(unload_versions)s::smallint[] ELSE %(versions)s::smallint[] END)
            OR reason = 'unsupported_type' AND type = ANY(%(types)s)
        ) LIMIT %(most)s
    """
    versions = {"versions": list(key_versions), "unload_versions": list(unload_versions)}
    records = _fetch(organisation, query, **versions, unload=UNLOAD_TYPE, types=list(SUPPORTED_TYPES), most=most)
    return sorted(records, key=lambda record: record.id)


def signed_after(organisation: Organisation, record_id: int) -> list[Record]:
    """Fetch the next batch, after this id, of the records whose TAC has been checked, whether right or wrong."""
    query = f"""
        {_SELECT} AND record.id > %(after)s AND record.id < %(end)s
        AND tac IS NOT NULL AND (type <> %(unload)s OR random IS NOT NULL) AND ({_PASSED_CHECKS} OR reason = 'bad_tac')
        ORDER BY record.id LIMIT {BATCH_SIZE}
    """
    return _fetch(organisation, query, after=record_id, unload=UNLOAD_TYPE, end=organisation.event_id(POSITIONS))


def runs_of(organisation: Organisation, terminals: Collection[str]) -> defaultdict[str, list[range]]:
    """Return each terminal's stretches of consecutive sequence numbers, in the order of their times."""
    return sequence_numbers.all_runs(organisation, terminals)


def authorisations_of(organisation: Organisation, cards: Collection[str]) -> dict[str, list[Authorisation]]:
    """Fetch all of these cards' authorisations, used or not, by card."""
    query = f"""
        SELECT has_cryptogram, {", ".join(Authorisation.__struct_fields__)}, is_presigned, "grant"
        FROM clearing_authorisation
        WHERE organisation_id = %s AND card = ANY(%s)
    """
    by_card: dict[str, list[Authorisation]] = {}
    for has_cryptogram, *fields in bulk.fetch(query, [organisation.pk, list(cards)]):
        authorisation = _TillLoad(*fields) if has_cryptogram else Authorisation(*fields[:-2])
        by_card.setdefault(authorisation.card, []).append(authorisation)
    return by_card


def authorised_seqs(organisation: Organisation, terminals: Collection[str]) -> dict[str, set[int]]:
    """Fetch, by terminal, the sequence numbers that an authorisation names. A missing one of these is no gap."""
    query = """
        SELECT terminal, array_agg(seq) FROM clearing_authorisation
        WHERE organisation_id = %s AND terminal = ANY(%s) GROUP BY terminal
    """
    return {terminal: set(seqs) for terminal, seqs in bulk.fetch(query, [organisation.pk, list(terminals)])}


def _signed_within(organisation: Organisation, spans: list[tuple[str, str, str]]) -> Copies:
    copies: Copies = defaultdict(list)
    if spans:
        query = f"""
            SELECT found.*
            FROM unnest(%(terminals)s::text[], %(firsts)s::text[], %(lasts)s::text[]) AS span (number, first, last),
            LATERAL (
                {_SELECT} AND terminal = span.number AND {_time_slots.compare("at", ">=", "span.first")}
                AND {_time_slots.compare("at", "<=", "span.last")} AND {_PASSED_CHECKS} OFFSET 0
            ) AS found
        """
        terminals, firsts, lasts = map(list, zip(*spans, strict=True))
        for record in _fetch(organisation, query, terminals=terminals, firsts=firsts, lasts=lasts):
            copies[identity(record)].append(record)
    return copies


def _fetch(organisation: Organisation, query: str, **parameters: Any) -> list[Record]:
    return [
        Record(row[0], row[1], Claim(*row[8:22]), row[2], row[3], Verdict(*row[4:7]), row[7], _booking(row), row[29])
        for row in bulk.fetch(query, {"organisation": organisation.pk, **parameters})
    ]


def _booking(row: Sequence[Any]) -> Booking | None:
    return Booking(*row[22:29]) if row[22] else None
