"""The cases that a card's booked records alone cannot show, and that are found once its review has booked them."""

from collections.abc import Collection

from cardsys.clearing import _time_slots, history
from cardsys.clearing.events import Finding
from cardsys.clearing.rules._restores import may_be_lost
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.terms import LOAD, CaseKind
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.ledger import accounts, books

KINDS = CaseKind.LOST_ONLINE, CaseKind.RELEASED_LOAD

# Only a booking that the queued review has not seen opens a case, so a later debt is not put down to an old load.
_RELEASED_YET_LOADED = f"""
    SELECT own.card, own.terminal, own.id, booking.debit
    FROM clearing_authorisation AS given
    JOIN clearing_record AS own
        ON (own.organisation_id, own.terminal, own.card, own.type, own.counter, own.amount_fen)
        = (given.organisation_id, given.terminal, given.card, given.type, given.counter, given.amount_fen)
        AND {_time_slots.compare("own.at", "=", "given.at")}
    JOIN ledger_booking AS booking ON booking.id = own.booking_id AND booking.kind = %(load)s
    WHERE given.organisation_id = %(organisation)s AND given.card = ANY(%(cards)s) AND given.is_released
        AND starts_with(given.account, %(holders)s) AND (
            own.booking_id >= (
                SELECT since FROM clearing_review
                WHERE (organisation_id, kind, number) = (own.organisation_id, 'card', own.card))
            OR EXISTS (
                SELECT FROM clearing_case
                WHERE card = own.card AND record_id = own.id AND kind = %(case)s AND (state = 'open' OR is_accepted))
        )
    ORDER BY own.id
"""


def findings(log: Log, cards: Collection[str], setting: Setting) -> list[Finding]:
    """Return the findings of `KINDS` for cards whose corrections are appended, and that are still in the queue."""
    log.flush()
    return _debts(log, cards) + _lost_online(log, cards, setting)


def _debts(log: Log, cards: Collection[str]) -> list[Finding]:
    """The loads that came though their money had been released, where the holder's account is now in debt."""
    owner, kind = log.organisation.pk, CaseKind.RELEASED_LOAD
    terms = {"load": LOAD, "holders": accounts.HOLDER_PREFIX, "case": kind.value}
    loads = bulk.fetch(_RELEASED_YET_LOADED, {"organisation": owner, "cards": list(cards), **terms})
    return [Finding(kind, *load) for *load, account in loads if books.balance_of(owner, account) < 0]


def _lost_online(log: Log, cards: Collection[str], setting: Setting) -> list[Finding]:
    """The copies of online transactions that the journal does not know, and may have known before a restore."""
    copies = history.unanswered(log.organisation, cards) if setting.lost_spans else []
    lost = (copy for copy in copies if may_be_lost(copy, setting))
    return [Finding(CaseKind.LOST_ONLINE, copy.claim.card, copy.terminal, copy.id) for copy in lost]
