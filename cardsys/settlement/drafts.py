"""Working out statements from the bookings themselves. The day close issues these drafts."""

from datetime import date
from typing import NamedTuple

from cardsys.clearing.terms import PURCHASE
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.ledger.rules import transfer
from cardsys.registry import lookups
from cardsys.registry.models import Merchant
from cardsys.registry.rules import in_force
from cardsys.settlement.events import StatementIssued
from cardsys.settlement.rules import fee_fen

# A line is a purchase's net effect on one merchant on one day. A booking that is reversed on the same
# day leaves no line, and nor does a change of payer, which reverses and books again. A refund and an offline
# reversal are transactions of their own, and so always negative lines.
LINES = """
    SELECT * FROM (
        SELECT day, CASE WHEN starts_with(credit, %(prefix)s) THEN credit ELSE debit END AS account, amount_fen,
               subject, sum(CASE WHEN starts_with(credit, %(prefix)s) THEN 1 ELSE -1 END) AS sign,
               bool_or(late) AS late
        FROM ledger_booking
        WHERE organisation_id = %(organisation)s AND day BETWEEN %(first)s AND %(last)s AND kind = %(kind)s
        GROUP BY day, account, amount_fen, subject
    ) AS netted
    WHERE sign <> 0 AND starts_with(account, %(prefix)s)
"""
_TOTALS = f"""
    SELECT day, account, count(*), count(*) FILTER (WHERE late AND sign > 0), count(*) FILTER (WHERE sign < 0),
           sum(sign * amount_fen)::bigint
    FROM ({LINES}) AS line GROUP BY day, account ORDER BY day, account
"""


class Takings(NamedTuple):
    """The totals of one merchant's statement lines on one day. `gross` is in the account's unit: fen, or a count."""

    day: date
    account: str
    lines: int
    late_lines: int
    reversals: int
    gross: int


def scope_of(organisation_id: int, first_day: date, last_day: date, *, is_counted: bool) -> dict[str, object]:
    """Return the parameters of the query `LINES`, for either money or counts."""
    prefix = accounts.in_unit(accounts.MERCHANT_PREFIX, is_counted=is_counted)
    return {"organisation": organisation_id, "first": first_day, "last": last_day, "kind": PURCHASE, "prefix": prefix}


def takings(organisation: Organisation, first_day: date, last_day: date, *, is_counted: bool) -> list[Takings]:
    """Add up the statement lines of each merchant on each of these days, in order of day and account."""
    scope = scope_of(organisation.pk, first_day, last_day, is_counted=is_counted)
    return [Takings(*row) for row in bulk.fetch(_TOTALS, scope)]


def draft_statements(organisation: Organisation, first_day: date, last_day: date) -> list[StatementIssued]:
    """Return a statement with its fee for each merchant and day that has lines. Nothing is appended to the log."""
    totals = takings(organisation, first_day, last_day, is_counted=False)
    rates = lookups.rates(organisation)
    merchants = {accounts.merchant(each.code): each for each in Merchant.objects.filter(organisation=organisation)}
    drafts = []
    for day, account, count, late_count, reversal_count, gross_fen in totals:
        merchant = merchants[account]
        percent = in_force(rates[merchant.code], day).percent
        fee = fee_fen(gross_fen, percent)
        drafts.append(
            StatementIssued(
                day=day,
                merchant=merchant.id,
                count=count,
                late_count=late_count,
                reversal_count=reversal_count,
                gross_fen=gross_fen,
                fee_percent=percent,
                fee_fen=fee,
                net_fen=gross_fen - fee,
                booking=transfer("fee", account, accounts.FEES, fee, day),
            )
        )
    return drafts
