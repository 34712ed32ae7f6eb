"""Takings, and what the organisation owes."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import timedelta

from django.db.models import Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from cardsys.backoffice.dashboard.charts import Bar, Chart, lines_in_words
from cardsys.backoffice.dashboard.figures import Target, Tile, address, in_yuan, takings_address
from cardsys.backoffice.dashboard.periods import label_of
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.ledger.books import first_open_day
from cardsys.ledger.models import Account
from cardsys.registry.models import Merchant
from cardsys.reports.catalogue import REPORTS
from cardsys.reports.period import Period, Step
from cardsys.settlement.meals import meals_of
from cardsys.settlement.takings import Total, totals
from cardsys.ui.tenant import organisation_of


def tiles(request: HttpRequest) -> list[Tile]:
    organisation = organisation_of(request)

    def owed(prefix: str, url: str) -> Target:
        rows = Account.objects.filter(organisation=organisation, code__startswith=prefix)
        return Target(in_yuan(rows.aggregate(fen=Sum("balance_fen", default=0))["fen"]), url)

    def report(name: str) -> str:
        return address(request, REPORTS[name].permission, "report", name)

    merchants = address(request, "ledger.view_storedbooking", "ledger:balances", only="merchants")
    return [
        _today(request),
        Tile(
            _("money on cards"),
            "credit_card",
            owed(accounts.PURSE_PREFIX, report("balances")),
            (Target(_("What the cards can still spend")),),
        ),
        Tile(
            _("holders' accounts"),
            "account_balance_wallet",
            owed(accounts.HOLDER_PREFIX, report("accounts")),
            (Target(_("Paid in and on no card, less debts")),),
        ),
        Tile(
            _("owed to merchants"),
            "storefront",
            owed(accounts.MERCHANT_PREFIX, merchants),
            (Target(_("Taken, and in no payout yet")),),
        ),
    ]


def charts(request: HttpRequest, period: Period) -> dict[str, object]:
    """Two passes over the roll-up serve all three."""
    organisation = organisation_of(request)
    daily = totals(organisation, *period.ends, ["day", "merchant"])
    return {
        "by_day": by_day(organisation, period, daily, lambda part: takings_address(request, part)),
        "breakdowns": [_by_merchant(request, period, daily), _by_meal(request, period)],
    }


def by_day(organisation: Organisation, period: Period, daily: list[Total], url_of: Callable[[Period], str]) -> Chart:
    parts: dict[Period, list[Total]] = {period.part_with(day): [] for day in period.days()}
    for total in daily:
        parts[period.part_with(total.day)].append(total)
    open_from = first_open_day(organisation.pk)
    bars = [
        Bar(label_of(part.first, period.step), *_sums(own), url_of(part), str(part), part.last >= open_from)
        for part, own in parts.items()
    ]
    title = _("takings by month") if period.step == Step.MONTH else _("takings by day")
    return Chart(title, bars, Target(in_yuan(_sums(daily)[0]), url_of(period)))


def _today(request: HttpRequest) -> Tile:
    organisation = organisation_of(request)
    today = organisation.today()
    yesterday = today - timedelta(days=1)
    found = totals(organisation, yesterday, today, ["day"])
    (fen, lines), (earlier_fen, _lines) = (_sums(it for it in found if it.day == day) for day in (today, yesterday))
    url, earlier_url = (takings_address(request, Period(day, day)) for day in (today, yesterday))
    earlier = _("yesterday %(amount)s") % {"amount": in_yuan(earlier_fen)}
    notes = Target(lines_in_words(lines), url), Target(earlier, earlier_url)
    return Tile(_("today's takings"), "payments", Target(in_yuan(fen), url), notes)


def _by_merchant(request: HttpRequest, period: Period, daily: list[Total]) -> Chart:
    names = dict(Merchant.objects.filter(organisation=organisation_of(request)).values_list("code", "name"))
    by_code: defaultdict[str, list[Total]] = defaultdict(list)
    for total in daily:
        by_code[total.merchant].append(total)
    bars = [
        Bar(names[code], *_sums(own), takings_address(request, period, account=accounts.merchant(code)))
        for code, own in by_code.items()
    ]
    return Chart(_("takings by merchant"), sorted(bars, key=lambda bar: (-bar.fen, bar.label)))


def _by_meal(request: HttpRequest, period: Period) -> Chart:
    organisation = organisation_of(request)
    quarters = totals(organisation, *period.ends, ["minute"])
    bars = []
    for meal in meals_of(organisation, timezone.now()):
        hours, own = meal.hours, [total for total in quarters if total.minute in meal.minutes]
        url = takings_address(request, period, hours=",".join(hours))
        bars.append(Bar(meal.name, *_sums(own), url, hours[0] if len(hours) == 1 else ""))
    return Chart(_("takings by meal period"), bars)


def _sums(found: Iterable[Total]) -> tuple[int, int]:
    """Fen and lines."""
    found = list(found)
    return sum(total.gross for total in found), sum(total.count for total in found)
