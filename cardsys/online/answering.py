"""Deciding each of a terminal's transactions once. A refusal is kept too, or a repeat could charge after all."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from hashlib import sha256
from typing import Any

import msgspec
from django.db.models import Q
from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.clearing import _record_numbers, _time_slots
from cardsys.clearing.events import TransactionAuthorised, _RecordNumberUsed
from cardsys.clearing.intake import online_copies
from cardsys.journal import _instances, bulk
from cardsys.journal.log import Log, writing
from cardsys.journal.models import Organisation
from cardsys.journal.operations import ReusedId
from cardsys.online.events import TransactionDecided, _TransactionNumbered
from cardsys.online.messages import Answer, Numbered, OnlinePurchase
from cardsys.online.models import OnlineTransaction
from cardsys.online.terms import TERMINAL, Denial, OnlineType
from cardsys.registry.facts import Post
from cardsys.registry.models import Card, Holder, Terminal
from cardsys.registry.rules import in_force

# It is given the event with only the transaction's name filled in.
Decide = Callable[[Log, TransactionDecided], TransactionDecided]

# Every purchase runs these as the log's writer, and the ORM would take longer over them than PostgreSQL does.
_OF_THE_DAY = """
    SELECT at, type, sha256, reason, amount_fen, available_fen FROM online_transaction
    WHERE organisation_id = %(organisation)s AND terminal = %(terminal)s AND left(at, 8) = %(day)s
"""
_SAME_SEQ = f"{_OF_THE_DAY} AND seq = %(seq)s"
# No proof covers the record number, so a new one does not make what a card has signed a new purchase.
_SAME_NUMBER = f"""
    {_OF_THE_DAY} AND record_number = %(number)s
    UNION ALL {_SAME_SEQ} AND at = %(at)s AND (
        record_number IS NULL OR type = '{OnlineType.PURCHASE}' AND card = %(card)s AND amount_fen = %(amount)s
    )
"""
# Where nothing has a request's numbers, it is no repeat, and no record or cancelling has come before it.
_UNHEARD_OF = f"""
    SELECT place - 1 FROM unnest(%(terminals)s::text[], %(seqs)s::bigint[], %(ats)s::text[], %(numbers)s::bigint[])
        WITH ORDINALITY AS sent (its_terminal, its_seq, its_at, its_number, place)
    WHERE NOT EXISTS (
        SELECT FROM online_transaction WHERE organisation_id = %(organisation)s AND terminal = its_terminal
            AND seq = its_seq AND left(at, 8) = left(its_at, 8)
        UNION ALL SELECT FROM online_transaction WHERE terminal = its_terminal AND record_number = its_number
            AND organisation_id + 0 = %(organisation)s
        UNION ALL SELECT FROM clearing_usednumber WHERE terminal = its_terminal AND record_number = its_number
            AND organisation_id = %(organisation)s
        UNION ALL SELECT FROM clearing_authorisation WHERE terminal = its_terminal AND seq = its_seq AND at = its_at
            AND organisation_id = %(organisation)s
        UNION ALL SELECT FROM clearing_record WHERE terminal = its_terminal AND seq = its_seq
            AND {_time_slots.compare("at", "=", "its_at")} AND organisation_id = %(organisation)s
        OFFSET 0
    ) ORDER BY place
"""
_POSTS = """
    SELECT terminal_id, since, kind, (SELECT code FROM registry_merchant WHERE id = merchant_id)
    FROM registry_placement WHERE terminal_id = ANY(%s::bigint[]) ORDER BY since NULLS FIRST, id
"""
_CARDS = f"""
    SELECT found.* FROM unnest(%s::text[]) AS wanted (number), LATERAL (
        SELECT {_instances.columns(Card, Holder)}
        FROM registry_card JOIN registry_holder ON registry_holder.id = holder_id
        WHERE registry_card.organisation_id = %s AND registry_card.number = wanted.number OFFSET 0
    ) AS found
"""


def answer_once(terminal: Terminal, kind: OnlineType, request: Numbered, decide: Decide) -> Answer:
    """A repaired terminal may start its numbers again, so a number is taken only for its day."""
    named = _named(terminal, kind, request)
    with writing(terminal.organisation, TERMINAL) as log:
        namesakes = _namesakes(terminal, request)
        for at, its_kind, its_digest, *outcome in namesakes:
            if (at, its_kind) == (request.at, kind) and its_digest in (named.sha256, None):
                _record_numbers.note(log, terminal.number, request.number)  # Its cancelling may not have named it.
                return answer(*outcome)
        if namesakes:
            raise ReusedId(_("This terminal has used that number today for another transaction. Use its next one."))
        decided = decide(log, named)
        _keep(log, decided, request.number)
        return answer(decided.reason, decided.amount_fen, decided.available_fen)


def answer(reason: str | None, amount_fen: int, available_fen: int | None) -> Answer:
    if reason is None:
        return Answer("approved", None, _("approved"), amount_fen, available_fen)
    return Answer("refused", Denial(reason), str(Denial(reason).label), 0, available_fen)


def find(log: Log, terminal: str, named: Numbered) -> OnlineTransaction | None:
    found = OnlineTransaction.objects.filter(organisation=log.organisation, terminal=terminal)
    if named.number is not None:
        found = found.filter(Q(record_number=named.number) | Q(record_number=None))
    return found.filter(seq=named.seq, at=named.at).order_by("record_number", "id").first()


def forestall(log: Log, terminal: str, kind: OnlineType, named: Numbered) -> int:
    """Refuse a transaction that its cancelling has overtaken, whenever it comes."""
    return _keep(log, TransactionDecided(terminal, named.seq, named.at, kind, reason=Denial.CANCELLED), named.number)


def refused(decided: TransactionDecided, reason: Denial) -> TransactionDecided:
    return replace(decided, reason=reason)


def post_of(terminal: Terminal, now: datetime) -> Post:
    return _posts_of([terminal], now)[terminal.id]


def _posts_of(terminals: Iterable[Terminal], now: datetime) -> dict[int, Post]:
    histories = defaultdict(list)
    for terminal_id, *placement in bulk.fetch(_POSTS, [[terminal.id for terminal in terminals]]):
        histories[terminal_id].append(Post(*placement))
    return {terminal_id: in_force(history, now) for terminal_id, history in histories.items()}


def card_of(terminal: Terminal, number: str) -> Card | None:
    return _cards_of(terminal.organisation, [number]).get(number)


def _cards_of(organisation: Organisation, numbers: Iterable[str]) -> dict[str, Card]:
    cards = {}
    for row in bulk.fetch(_CARDS, [list(numbers), organisation.pk]):
        card, holder = _instances.of(row, Card, Holder)
        card.holder, holder.organisation = holder, organisation
        cards[card.number] = card
    return cards


def _named(terminal: Terminal, kind: OnlineType, request: Numbered) -> TransactionDecided:
    return TransactionDecided(terminal.number, request.seq, request.at, kind, _digest(kind, request))


def _digest(kind: OnlineType, request: Numbered) -> str:
    return sha256(msgspec.json.encode([kind, request])).hexdigest()


def _namesakes(terminal: Terminal, request: Numbered) -> list[Any]:
    """Fetch the terminal's transactions of that day which have the request's number."""
    card, amount = (request.card, request.amount) if isinstance(request, OnlinePurchase) else (None, None)
    place = {"organisation": terminal.organisation_id, "terminal": terminal.number, "day": request.at[:8]}
    sent = {"seq": request.seq, "at": request.at, "number": request.number, "card": card, "amount": amount}
    return bulk.fetch(_SAME_SEQ if request.number is None else _SAME_NUMBER, place | sent)


def _keep(log: Log, decided: TransactionDecided, record_number: int | None) -> int:
    event_id = log.append(decided, decided.terminal)
    if record_number is not None:
        log.append(_TransactionNumbered(event_id, record_number), decided.terminal)
        _record_numbers.note(log, decided.terminal, record_number)
    if decided.authorisation is None:
        online_copies.note(log, online_copies.Hosted(decided.terminal, decided.seq, decided.at, decided.type.value))
    return event_id


def _unheard_of(organisation: Organisation, requests: Sequence[tuple[Terminal, Numbered]]) -> list[int]:
    """Return the places of the requests whose numbers are new to the log."""
    rows = [(terminal.number, sent.seq, sent.at, sent.number) for terminal, sent in requests]
    columns = dict(zip(("terminals", "seqs", "ats", "numbers"), map(list, zip(*rows, strict=True)), strict=True))
    return [place for (place,) in bulk.fetch(_UNHEARD_OF, {"organisation": organisation.pk, **columns})]


def _keep_unheard_of(log: Log, decided: TransactionDecided, record_number: int | None) -> None:
    """Append what `_keep` would for a hosted transaction whose numbers are new, with no query and no flush."""
    terminal = decided.terminal
    event_id = log.append(decided, terminal)
    if record_number is not None:
        log.append(_TransactionNumbered(event_id, record_number), terminal)
        log.append(_RecordNumberUsed(terminal, record_number), terminal)
    hosted = online_copies.Hosted(terminal, decided.seq, decided.at, decided.type.value)
    log.append(TransactionAuthorised(online_copies._authorisation_of(hosted)), terminal)
