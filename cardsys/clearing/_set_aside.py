"""The money that is set aside in holders' accounts, for loads that are authorised and may have reached a card.

A load waits until its record is booked or void, its authorisation is released, or another load uses its counter.
A subsidy's load waits likewise once a till has its cryptogram, and holds its grant meanwhile.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from cardsys.clearing import _time_slots
from cardsys.clearing.terms import LOAD_TYPES, ONLINE_TYPES, PASSBOOK_TYPES
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.registry.terms import PASSBOOK

# Nearly every load has its own record, which an index finds. Only the rest are held against their cards' histories.
# A record from before the authorisation rules nothing out: counters wrap, and a MIFARE card can be wound back.
# A till with a cryptogram is not believed on the purse, nor under a shared key on the card: there the booking counts.
_WAITING = f"""
    WITH unrecorded AS MATERIALIZED (
        SELECT * FROM clearing_authorisation AS given
        WHERE organisation_id = %(organisation)s AND {{which}} AND type = ANY(%(loads)s)
            AND NOT is_released AND NOT EXISTS (
                SELECT FROM clearing_record AS own
                WHERE (own.organisation_id, own.terminal, own.card, own.type, own.counter, own.amount_fen)
                    = (given.organisation_id, given.terminal, given.card, given.type, given.counter, given.amount_fen)
                    AND {_time_slots.compare("own.at", "=", "given.at")}
                    AND (given.has_cryptogram OR coalesce(own.purse, given.purse) = given.purse)
                    AND own.status IN ('booked', 'void')
            )
    )
    SELECT given.id, coalesce(grantee.number, given.account), given.card, given.terminal, given.amount_fen,
        purse.is_counted, given.purse, given.counter, given.has_cryptogram, given."grant"
    FROM unrecorded AS given
    LEFT JOIN registry_holder AS grantee ON grantee.id = (SELECT holder_id FROM clearing_grant WHERE id = given."grant")
    JOIN registry_card AS card ON (card.organisation_id, card.number) = (given.organisation_id, given.card)
    JOIN registry_purse AS purse ON (purse.card_id, purse.index) = (card.id, given.purse)
    WHERE NOT EXISTS (
        SELECT FROM clearing_record AS rival
        WHERE (rival.organisation_id, rival.card, rival.counter) = (given.organisation_id, given.card, given.counter)
            AND rival.id > given.id AND rival.type = ANY(%(online)s) AND rival.status = 'booked'
            AND rival.tac IS NOT NULL
            AND NOT (given.has_cryptogram AND EXISTS (
                SELECT FROM ledger_booking
                WHERE id = rival.booking_id AND (
                    rival.shared_key AND debit = ANY(%(suspense)s) OR credit NOT LIKE '%%/' || given.purse
                )
            ))
            AND given.purse = CASE WHEN rival.type = ANY(%(passbook_types)s) THEN %(passbook)s ELSE coalesce(
                rival.purse,
                (SELECT index FROM registry_purse WHERE card_id = card.id AND index <> %(passbook)s ORDER BY id LIMIT 1)
            ) END
    )
    ORDER BY given.id
"""
_OF_A_WAITING_GRANT = """
    "grant" IS NOT NULL AND "grant" IN (SELECT id FROM clearing_grant WHERE record_id IS NULL AND ended_to IS NULL)
"""


# A card's number, a purse and a value of its load counter. A card takes at most one load there.
Place = tuple[str, int, int | None]


class SetAside(NamedTuple):
    """A load that waits. `id` is its authorisation's, and the holder, card and terminal are given by their numbers."""

    id: int
    holder: str
    card: str
    terminal: str
    amount_fen: int
    is_counted: bool
    purse: int
    counter: int | None
    has_cryptogram: bool
    grant: int | None

    @property
    def place(self) -> Place:
        return self.card, self.purse, self.counter


def loads(organisation: Organisation, holders: Collection[str] | None = None) -> list[SetAside]:
    """Fetch the loads from accounts that wait, the oldest first: of these holders' numbers, or by default of all."""
    if holders is None:
        return _fetch(organisation, "starts_with(account, %(prefix)s)", prefix=accounts.HOLDER_PREFIX)
    # Hosted transactions have a blank account. Ruling it out keeps a kept plan to the index.
    codes = [accounts.holder(number) for number in holders]
    return _fetch(organisation, "account = ANY(%(codes)s) AND account > ''", codes=codes)


def subsidies(organisation: Organisation, card: str | None = None) -> list[SetAside]:
    """Fetch the loads that hold a grant, the oldest first: of one card, or by default of all."""
    return _fetch(organisation, _OF_A_WAITING_GRANT + (" AND card = %(card)s" if card else ""), card=card)


def held_grants(organisation: Organisation) -> list[int]:
    """Fetch the ids of the grants that may be on a card already, and so may neither end nor move."""
    return [load.grant for load in subsidies(organisation) if load.grant]


def binding(waiting: Sequence[SetAside]) -> list[SetAside]:
    """Select the loads whose amounts add up to what is set aside.

    Where a till has a cryptogram, the same money is offered again at that place. Only the largest load there counts.
    """
    largest = {load.place: load for load in sorted(waiting, key=lambda load: load.amount_fen)}
    shared = {load.place for load in waiting if load.has_cryptogram}
    return [load for load in waiting if load.place not in shared or load is largest[load.place]]


def _fetch(organisation: Organisation, which: str, **more: object) -> list[SetAside]:
    parameters = {
        "organisation": organisation.pk,
        "loads": list(LOAD_TYPES),
        "online": list(ONLINE_TYPES),
        "passbook_types": list(PASSBOOK_TYPES),
        "passbook": PASSBOOK,
        "suspense": [accounts.SUSPENSE, accounts.counted(accounts.SUSPENSE)],
    }
    rows = bulk.fetch(_WAITING.format(which=which), parameters | more)
    return [SetAside(its_id, account.removeprefix(accounts.HOLDER_PREFIX), *rest) for its_id, account, *rest in rows]
