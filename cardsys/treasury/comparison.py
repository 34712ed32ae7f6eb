"""Comparing each purse's books at the end of a day with what its card last said. Counted purses are left out.

One pass in SQL finds the purses whose records follow from one another without a break. Only the others' records
are fetched, and followed one by one.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import groupby
from operator import itemgetter
from typing import Any

from cardsys.clearing import _time_slots
from cardsys.clearing.terms import CARRY, LOAD_TYPES, ONLINE_TYPES, OVERDRAFT_TYPE, PASSBOOK_TYPES, REVERSAL_TYPE
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts, books
from cardsys.registry.models import Purse
from cardsys.registry.rules import across
from cardsys.registry.terms import PASSBOOK
from cardsys.treasury.rules.trail import Doubt, Step, last_word
from cardsys.treasury.terms import Cause

_CARDS_AT_A_TIME = 1000

# The account of the purse that a record names, and by how much the record says that it rose.
_NAMED = f"""'{accounts.PURSE_PREFIX}' || record.card || '/' || CASE WHEN type = ANY(%(passbook)s) THEN {PASSBOOK}
    ELSE coalesce(record.purse, (
        SELECT index FROM registry_purse AS purse JOIN registry_card AS card ON card.id = purse.card_id
        WHERE card.organisation_id = %(organisation)s AND card.number = record.card AND index <> {PASSBOOK}
        ORDER BY purse.id LIMIT 1)) END"""
_CHANGE = f"""CASE WHEN type = '{OVERDRAFT_TYPE}' THEN record.amount_fen - coalesce(overdraft_fen, 0)
    WHEN type = ANY(%(rising)s) THEN record.amount_fen ELSE -record.amount_fen END"""
# Their copies differ in who paid, so they say nothing of any card, whatever staff have decided.
_DISPUTED = """SELECT record_id FROM clearing_case WHERE organisation_id = %(organisation)s
    AND kind = 'payer_disputed' AND (state = 'open' OR outcome IS NOT NULL) AND record_id IS NOT NULL"""

# The booking says only whose the record is. The figures are the record's own. OFFSET 0 works each out once.
_STEPS = f"""
    SELECT account, is_online, counter, moment, change, moment <= %(end)s AS is_due,
           CASE WHEN account = ANY(%(unlimited)s) THEN -balance_fen ELSE balance_fen END AS opens,
           CASE WHEN is_borne THEN '{Cause.BORNE}' WHEN day > %(day)s THEN '{Cause.LATE}' END AS cause
    FROM (
        SELECT CASE WHEN side = '{accounts.LOSSES}' THEN {_NAMED} ELSE side END AS account,
               side = '{accounts.LOSSES}' AS is_borne, type = ANY(%(online)s) AS is_online, {_CHANGE} AS change,
               counter, moment, balance_fen, day
        FROM clearing_record AS record JOIN ledger_booking AS booking ON booking.id = record.booking_id,
             LATERAL (SELECT CASE WHEN type = ANY(%(rising)s) OR credit ^@ %(purses)s THEN credit ELSE debit END)
                 AS card (side)
        WHERE record.organisation_id = %(organisation)s AND record.id NOT IN ({_DISPUTED}) AND {{scope}}
        OFFSET 0
    ) AS booked
"""

# In an unbroken trail, every balance but the last is opened at as often as it is closed at. The hashes of these
# cancel in whatever order the records are taken. The opening balance is a first step, from 0.
_TRAILS = f"""
    SELECT account, count(*) > 1, sum(change)::bigint,
           sum(hashint8(opens + change)::bigint - hashint8(opens))
               = hashint8(sum(change)::bigint)::bigint - hashint8(0)
           AND sum(change) IN ((max(ARRAY[place, opens + change]) FILTER (WHERE is_online))[2],
                               (max(ARRAY[place, opens + change]) FILTER (WHERE NOT is_online))[2]),
           coalesce(sum(change) FILTER (WHERE cause = '{Cause.BORNE}'), 0)::bigint,
           coalesce(sum(change) FILTER (WHERE cause = '{Cause.LATE}'), 0)::bigint
    FROM (
        SELECT account, change, opens, is_online, coalesce(counter, date_part('epoch', moment)::bigint) AS place, cause
        FROM ({_STEPS.format(scope="moment <= %(end)s")}) AS step
        UNION ALL SELECT *, 0, false, -1, NULL FROM unnest(%(accounts)s::text[], %(openings)s::bigint[])
    ) AS step GROUP BY account
"""

_STEPS_OF_CARDS = f"""
    SELECT account, is_online, counter, moment, opens, change, is_due, cause
    FROM ({_STEPS.format(scope="record.card = ANY(%(cards)s)")}) AS step ORDER BY account
"""

_DOUBTS = f"""
    SELECT {_NAMED}, balance_fen, {_CHANGE}, '{Cause.GREY}' FROM clearing_record AS record
    WHERE organisation_id = %(organisation)s AND status = 'held' AND reason IN ('grey', 'no_random')
    UNION ALL
    SELECT {_NAMED}, balance_fen, {_CHANGE}, '{Cause.DISPUTED}' FROM clearing_record AS record
    WHERE organisation_id = %(organisation)s AND status IN ('booked', 'duplicate') AND EXISTS (
        SELECT FROM clearing_record AS disputed
        WHERE id IN ({_DISPUTED}) AND (terminal, amount_fen) = (record.terminal, record.amount_fen)
            AND {_time_slots.compare("record.at", "=", "disputed.at")})
"""

# What was booked to each purse after the day, and what the books had on the day that no step has.
_BOOKED = f"""
    SELECT account, day > %(day)s AS is_later, sum(fen)::bigint,
           CASE WHEN day <= %(day)s THEN CASE WHEN kind = '{CARRY}' THEN '{Cause.CLOSED}' ELSE '{Cause.DISPUTED}' END
                WHEN kind = 'opening' THEN '{Cause.OPENED_LATER}'
                WHEN reverses IS NOT NULL AND (SELECT day FROM ledger_booking WHERE id = booking.reverses) <= %(day)s
                THEN '{Cause.LATE}' END AS cause
    FROM ledger_booking AS booking, LATERAL (VALUES (debit, -amount_fen), (credit, amount_fen)) AS side (account, fen)
    WHERE organisation_id = %(organisation)s AND account ^@ %(purses)s AND (
        day > %(day)s OR kind = '{CARRY}' OR id IN (SELECT booking_id FROM clearing_record WHERE id IN ({_DISPUTED})))
    GROUP BY account, is_later, cause
"""


@dataclass
class Comparison:
    """`causes` add up to what the card said, less what the books had."""

    card: str
    index: int
    holder: str
    opening_fen: int
    opening_counter: int | None
    is_limited: bool
    books_fen: int = 0
    said_fen: int = 0
    causes: Counter[Cause] = field(default_factory=Counter)


def compare(organisation: Organisation, day: date) -> list[Comparison]:
    purses = _purses(organisation)
    scope = {
        "organisation": organisation.pk,
        "day": day,
        "end": datetime.combine(day, time.max, organisation.zone),
        "purses": accounts.PURSE_PREFIX,
        "unlimited": [account for account, purse in purses.items() if not purse.is_limited],
        "passbook": list(PASSBOOK_TYPES),
        "online": list(ONLINE_TYPES),
        "rising": [*LOAD_TYPES, REVERSAL_TYPE],
    }
    for account, is_later, fen, cause in bulk.fetch(_BOOKED, scope):
        if purse := purses.get(account):
            purse.books_fen -= fen if is_later else 0
            if cause:
                purse.causes[Cause(cause)] += fen if is_later else -fen

    broken = []
    openings = {"accounts": list(purses), "openings": [purse.opening_fen for purse in purses.values()]}
    for account, has_records, said_fen, is_unbroken, borne_fen, late_fen in bulk.fetch(_TRAILS, scope | openings):
        if (purse := purses.get(account)) is None:
            continue
        if not has_records:
            # A purse that was taken over later has said nothing yet.
            purse.said_fen = said_fen - purse.causes.pop(Cause.OPENED_LATER, 0)
        elif is_unbroken:
            purse.said_fen = said_fen
            purse.causes.update({Cause.BORNE: borne_fen, Cause.LATE: late_fen})
        else:
            broken.append(account)
    _follow({account: purses[account] for account in broken}, scope)

    for purse in purses.values():
        if purse.said_fen == purse.books_fen:
            purse.causes.clear()
        purse.causes[Cause.UNEXPLAINED] = purse.said_fen - purse.books_fen - purse.causes.total()
    return list(purses.values())


def _purses(organisation: Organisation) -> dict[str, Comparison]:
    """By account, each with the books' present balance."""
    balances = books.balances(organisation.pk, accounts.PURSE_PREFIX)
    rows = Purse.objects.filter(organisation=organisation, is_counted=False).order_by("card__number", "index")
    columns = "card__number", "index", "card__holder__number", "opening_fen", "opening_counter", "is_limited"
    purses = {}
    for card, index, holder, opening_fen, counter, is_limited in rows.values_list(*columns):
        account, opening_fen = accounts.purse(card, index), across(opening_fen or 0, is_limited=is_limited)
        purses[account] = Comparison(card, index, holder, opening_fen, counter, is_limited, balances.get(account, 0))
    return purses


def _follow(broken: dict[str, Comparison], scope: dict[str, Any]) -> None:
    doubts: defaultdict[str, list[Doubt]] = defaultdict(list)
    for account, balance_fen, change_fen, cause in bulk.fetch(_DOUBTS, scope):
        if purse := broken.get(account):
            doubts[account].append(Doubt(across(balance_fen, is_limited=purse.is_limited), change_fen, Cause(cause)))

    cards = sorted({purse.card for purse in broken.values()})
    for start in range(0, len(cards), _CARDS_AT_A_TIME):
        rows = bulk.fetch(_STEPS_OF_CARDS, scope | {"cards": cards[start : start + _CARDS_AT_A_TIME]})
        for account, own in groupby(rows, itemgetter(0)):
            if purse := broken.get(account):
                steps = [Step._make(row[1:]) for row in own]
                purse.said_fen, causes = last_word(purse.opening_fen, purse.opening_counter, steps, doubts[account])
                purse.causes.update(causes)
