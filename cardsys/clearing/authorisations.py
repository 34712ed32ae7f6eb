"""Authorisations: the server's record of each transaction that it is about to let a terminal make.

Clearing matches the transaction's record with its authorisation, to learn which account pays (rule 7). Until then, an
authorised load reserves its amount in the holder's account.
"""

from collections.abc import Collection

from django.db.models import Max
from msgspec.structs import asdict, replace

from cardsys.clearing.events import Authorisation, AuthorisationReleased, TransactionAuthorised
from cardsys.clearing.models import StoredAuthorisation, StoredRecord
from cardsys.clearing.terms import LOAD_TYPES, ONLINE_TYPES, PASSBOOK_TYPES, Status
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.ledger.models import Account
from cardsys.registry.terms import PASSBOOK

_SEQ_WRAP = 1 << 32

# Nearly every load has its own record, which an index finds. Only the rest are held against their cards' histories.
# A record from before the authorisation rules nothing out: counters wrap, and a MIFARE card can be wound back.
_RESERVED = """
    WITH unrecorded AS MATERIALIZED (
        SELECT * FROM clearing_authorisation AS given
        WHERE organisation_id = %(organisation)s AND account = ANY(%(accounts)s) AND type = ANY(%(loads)s)
            AND NOT is_released AND NOT EXISTS (
                SELECT FROM clearing_record AS own
                WHERE (own.organisation_id, own.terminal, own.at, own.card, own.type, own.counter, own.amount_fen)
                    = (given.organisation_id, given.terminal, given.at, given.card, given.type, given.counter,
                       given.amount_fen)
                    AND coalesce(own.purse, given.purse) = given.purse AND own.status IN ('booked', 'void')
            )
    )
    SELECT given.account, sum(given.amount_fen)::bigint
    FROM unrecorded AS given
    JOIN registry_card AS card ON (card.organisation_id, card.number) = (given.organisation_id, given.card)
    JOIN registry_purse AS purse ON (purse.card_id, purse.index) = (card.id, given.purse)
    WHERE purse.is_counted = %(is_counted)s AND NOT EXISTS (
        SELECT FROM clearing_record AS rival
        WHERE (rival.organisation_id, rival.card, rival.counter) = (given.organisation_id, given.card, given.counter)
            AND rival.id > given.id AND rival.type = ANY(%(online)s) AND rival.status = 'booked'
            AND rival.tac IS NOT NULL
            AND given.purse = CASE WHEN rival.type = ANY(%(passbook_types)s) THEN %(passbook)s ELSE coalesce(
                rival.purse,
                (SELECT index FROM registry_purse WHERE card_id = card.id AND index <> %(passbook)s ORDER BY id LIMIT 1)
            ) END
    )
    GROUP BY given.account
"""


def authorise(log: Log, authorisation: Authorisation) -> int:
    """Log an authorisation, and return its event's id.

    Giving the same one again returns the same id, unless it was released, and so it pays only once.
    """
    authorisation = _normalised(authorisation)
    stored = StoredAuthorisation.objects.filter(organisation=log.organisation, **asdict(authorisation))
    if known := stored.filter(is_released=False).first():
        return known.id
    event_id = log.append(TransactionAuthorised(authorisation), authorisation.terminal)
    log.flush()  # The writer's next `next_seq` must see it.
    return event_id


def release(log: Log, authorisation_id: int) -> None:
    """Withdraw an authorisation whose transaction is known not to have happened, which frees its amount."""
    if StoredAuthorisation.objects.filter(organisation=log.organisation, pk=authorisation_id, is_released=False):
        log.append(AuthorisationReleased(authorisation_id))
        log.flush()


def available_fen(organisation: Organisation, holder_number: str, *, is_counted: bool = False) -> int:
    """What a holder's account has, less the loads that may have reached a card and are not booked yet.

    Ask as the log's writer, after a `flush`, and nothing else can spend it meanwhile. A debt is negative.
    """
    return available_to(organisation, [holder_number], is_counted=is_counted)[holder_number]


def available_to(organisation: Organisation, numbers: Collection[str], *, is_counted: bool = False) -> dict[str, int]:
    """What each of many holders has available, by holder number, as `available_fen` gives it for one."""
    codes = {number: accounts.in_unit(accounts.holder(number), is_counted=is_counted) for number in numbers}
    known = Account.objects.filter(organisation=organisation, code__in=codes.values())
    balances = dict(known.values_list("code", "balance_fen"))
    parameters = {
        "organisation": organisation.pk,
        "accounts": [accounts.holder(number) for number in numbers],
        "is_counted": is_counted,
        "loads": list(LOAD_TYPES),
        "online": list(ONLINE_TYPES),
        "passbook_types": list(PASSBOOK_TYPES),
        "passbook": PASSBOOK,
    }
    reserved = dict(bulk.fetch(_RESERVED, parameters))
    return {number: balances.get(code, 0) - reserved.get(accounts.holder(number), 0) for number, code in codes.items()}


def next_seq(organisation: Organisation, terminal: str) -> int:
    """The terminal's next sequence number: one past the highest that it has had authorised or has uploaded.

    A refused record's number does not count. Ask as the log's writer, so that no other job gets the same number.
    """
    used = StoredAuthorisation.objects.all(), StoredRecord.objects.exclude(status=Status.REFUSED)
    highest: int = max(
        rows.filter(organisation=organisation, terminal=terminal.upper()).aggregate(seq=Max("seq", default=0))["seq"]
        for rows in used
    )
    return (highest + 1) % _SEQ_WRAP


def _normalised(given: Authorisation) -> Authorisation:
    return replace(
        given,
        terminal=given.terminal.upper(),
        card=given.card.upper(),
        at=given.at.upper(),
        purse=PASSBOOK if given.type in PASSBOOK_TYPES else given.purse,
        account=accounts.in_unit(given.account, is_counted=False),
    )
