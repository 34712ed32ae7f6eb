"""Authorisations: the server's record of each transaction that it is about to let a terminal make.

Clearing matches the transaction's record with its authorisation, to learn which account pays (rule 7). Until then, an
authorised load reserves its amount in the holder's account.
"""

from collections.abc import Collection, Sequence

from django.db.models import Max
from msgspec.structs import astuple, replace

from cardsys.clearing import _set_aside
from cardsys.clearing.events import Authorisation, AuthorisationReleased, TransactionAuthorised
from cardsys.clearing.models import StoredAuthorisation, StoredRecord
from cardsys.clearing.terms import PASSBOOK_TYPES, Status
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.registry.terms import PASSBOOK

_SEQ_WRAP = 1 << 32

# Every online purchase runs these, and the ORM would take longer over them than PostgreSQL does.
_GIVEN = f"""
    SELECT id, {", ".join(Authorisation.__struct_fields__)} FROM clearing_authorisation
    WHERE organisation_id = %s AND terminal = %s AND seq = %s AND at = %s AND NOT is_released ORDER BY id
"""
# Hosted transactions have a blank account. Ruling it out lets one plan, by the index, serve for every holder.
_BALANCES_AND_WHETHER_LOADED = """
    SELECT
        coalesce((SELECT balance_fen FROM ledger_account WHERE organisation_id = %s AND code = its_code), 0),
        (SELECT count(*) > 0 FROM clearing_authorisation WHERE account = its_account AND account > '')
    FROM unnest(%s::text[], %s::text[]) WITH ORDINALITY AS wanted (its_account, its_code, place) ORDER BY place
"""


def authorise(log: Log, authorisation: Authorisation) -> int:
    """Log an authorisation, and return its event's id.

    Giving the same one again returns the same id, unless it was released, and so it pays only once.
    """
    authorisation = _normalised(authorisation)
    place = [log.organisation.pk, authorisation.terminal, authorisation.seq, authorisation.at]
    for known_id, *fields in bulk.fetch(_GIVEN, place):
        if tuple(fields) == astuple(authorisation):
            return int(known_id)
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
    return _available(organisation, [holder_number], is_counted=is_counted)[holder_number]


def _available(organisation: Organisation, numbers: Sequence[str], *, is_counted: bool = False) -> dict[str, int]:
    own = [accounts.holder(number) for number in numbers]
    codes = [accounts.in_unit(account, is_counted=is_counted) for account in own]
    found = dict(zip(numbers, bulk.fetch(_BALANCES_AND_WHETHER_LOADED, [organisation.pk, own, codes]), strict=True))
    available = {number: int(balance_fen) for number, (balance_fen, _has_loaded) in found.items()}
    if loaders := [number for number, (_balance_fen, has_loaded) in found.items() if has_loaded]:
        for load in _set_aside.binding(_set_aside.loads(organisation, loaders)):
            if load.is_counted == is_counted:
                available[load.holder] -= load.amount_fen
    return available


def available_to(organisation: Organisation, numbers: Collection[str], *, is_counted: bool = False) -> dict[str, int]:
    """What each of many holders has available, by holder number, as `available_fen` gives it for one."""
    return _available(organisation, list(numbers), is_counted=is_counted)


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
