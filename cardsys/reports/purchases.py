"""Every line of the statements."""

from collections.abc import Iterable
from datetime import date

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.journal.models import Organisation, local_time
from cardsys.ledger import accounts
from cardsys.money import yuan
from cardsys.reports import lines
from cardsys.reports.period import Period
from cardsys.reports.report import Field, Report, Rows, term
from cardsys.settlement import takings


class LineKind(TextChoices):
    SALE = "sale", _("sale")
    LATE = "late", _("late sale")
    REVERSAL = "reversal", _("reversal or refund")


def kind_of(line: lines.Line) -> str:
    return (LineKind.LATE if line.is_late else LineKind.REVERSAL if line.amount_fen < 0 else LineKind.SALE).value


def lines_of(organisation: Organisation, days: Iterable[date], account: str | None = None) -> Iterable[lines.Line]:
    """A day at a time, so that the first come as soon however long the period is."""
    for day in days:
        yield from lines.of_day(organisation.pk, day, account)


def _purchases(organisation: Organisation, period: Period) -> Rows:
    days = [each.day for each in takings.totals(organisation, *period.ends, ["day"])]
    for line in lines_of(organisation, days):
        yield (
            *(line.day, local_time(line.moment, organisation), line.terminal, line.seq),
            *(line.account.removeprefix(accounts.MERCHANT_PREFIX), line.card, line.holder, line.department),
            *(kind_of(line), line.amount_fen),
        )


SALE = [
    Field("date", _("statement date")),
    Field("time", _("time")),
    Field("terminal", _("terminal number")),
    Field("seq", _("sequence number"), words=str),
]
CARD = Field("card", _("card number"))
EFFECT = [Field("kind", _("kind"), term(LineKind)), Field("amount", _("amount"), yuan, adds_up=True)]

PURCHASES = Report.of_period(
    "purchases",
    _("purchase lines"),
    [
        *SALE,
        Field("merchant", _("merchant code")),
        CARD,
        Field("holder", _("holder number")),
        Field("department", _("department")),
        *EFFECT,
    ],
    _purchases,
    files_have_totals=True,
)
