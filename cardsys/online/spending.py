"""Holding an online purchase against its holder's spending rule, with all that the server knows of the day."""

from collections import defaultdict
from collections.abc import Sequence

from cardsys.clearing import _time_slots
from cardsys.clearing.terms import PURCHASE, REVERSAL_TYPE
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.ledger import accounts
from cardsys.limits.lookups import _rules_for
from cardsys.limits.models import wall_clock
from cardsys.online import rules
from cardsys.online.messages import OnlinePurchase
from cardsys.online.rules import Spent
from cardsys.online.terms import Denial
from cardsys.registry.models import Holder

# What the organisation bore, on a lost card, is not the holder's spending.
_SPENT = f"""
    SELECT its_id, spent.* FROM unnest(%(ids)s::bigint[], %(numbers)s::text[], %(sinces)s::timestamptz[])
        AS wanted (its_id, its_number, since),
    LATERAL (
        SELECT decided_at, standing_fen, 1 FROM online_transaction
        WHERE organisation_id + 0 = %(organisation)s AND holder = its_number AND decided_at >= since
            AND payer = %(holders)s || its_number AND standing_fen > 0
        UNION ALL
        SELECT moment, CASE WHEN starts_with(debit, %(counted)s) THEN 0 ELSE sign * booking.amount_fen END, sign
        FROM registry_card AS card,
        LATERAL (
            SELECT moment, booking_id, CASE type WHEN %(reversal)s THEN -1 ELSE 1 END AS sign FROM clearing_record
            WHERE organisation_id = card.organisation_id AND card = card.number AND {_time_slots.since("wanted.since")}
            OFFSET 0
        ) AS record,
        LATERAL (SELECT * FROM ledger_booking WHERE id = record.booking_id OFFSET 0) AS booking
        WHERE card.holder_id = its_id AND booking.kind = %(purchase)s
            AND debit <> ALL(%(losses)s) AND credit <> ALL(%(losses)s)
        OFFSET 0
    ) AS spent
"""


def broken_limit(log: Log, holder: Holder, sent: OnlinePurchase, merchant: str) -> Denial | None:
    return _Limits(log, [holder]).broken_by(holder, sent, merchant)


class _Limits:
    """Some holders' rules, and what they have spent in the day and the meal period."""

    def __init__(self, log: Log, holders: Sequence[Holder]) -> None:
        organisation, ids = log.organisation, [holder.id for holder in holders]
        self._at, self._rules = wall_clock(log.now, organisation), _rules_for(organisation, ids, log.now)
        sinces = (rules.counting_since(self._rules[each], self._at).replace(tzinfo=organisation.zone) for each in ids)
        parameters = {
            "organisation": organisation.pk,
            "ids": ids,
            "numbers": [holder.number for holder in holders],
            "sinces": [since.isoformat() for since in sinces],
            "holders": accounts.HOLDER_PREFIX,
            "counted": accounts.COUNT_PREFIX,
            "losses": [accounts.LOSSES, accounts.counted(accounts.LOSSES)],
            "purchase": PURCHASE,
            "reversal": REVERSAL_TYPE,
        }
        self._spent: defaultdict[int, list[Spent]] = defaultdict(list)
        for holder_id, moment, *rest in bulk.fetch(_SPENT, parameters):
            self._spent[holder_id].append(Spent(wall_clock(moment, organisation), *rest))

    def broken_by(self, holder: Holder, sent: OnlinePurchase, merchant: str) -> Denial | None:
        rule, sale = self._rules[holder.id], Spent(self._at, sent.amount)
        return rules.broken_limit(rule, self._spent[holder.id], sale, merchant, has_pin=sent.pin)
