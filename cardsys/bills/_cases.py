"""What clearing's pages, commands and proposals ask of the cases about bills. See `clearing.cases._bills.Bills`."""

import time
from collections import defaultdict
from collections.abc import Iterator

from django.db.models import QuerySet, Sum
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.bills import _comparing, _fees, _mending, _rules
from cardsys.bills.models import Bill, Confirmation, Difference, Line
from cardsys.clearing.models import Case
from cardsys.clearing.terms import Outcome
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.online.models import Platform
from cardsys.registry.models import Holder

# The sweep books what is left after so long.
_SECONDS_TO_FINISH = 20


class BillCases:
    def subject(self, case: Case) -> str:
        about = Difference.objects.select_related("platform").get(case=case)
        words = (
            _("%(code)s, %(day)s, refund %(refund)s of order %(order)s.")
            if about.refund
            else _("%(code)s, %(day)s, payment of order %(order)s.")
        )
        return words % {"code": about.platform.code, "day": about.day, "order": about.order, "refund": about.refund}

    def facts(self, case: Case) -> list[tuple[str, object]]:
        from cardsys.ui import pages  # Every command loads this module, and the admin is slow to load.

        about = Difference.objects.get(case=case)
        holder_id = _comparing.Comparison(about.platform, [about.order]).holders.get(about.order)
        holder = Holder.objects.filter(pk=holder_id or 0).first()
        return [
            (_("payment platform"), pages.link(reverse("bills:platform", args=[about.platform_id]), about.platform)),
            (_("holder"), holder and pages.link(reverse("holder", args=[holder.id]), holder.label)),
        ]

    def confirm(self, cases: QuerySet[Case], seconds: float) -> dict[int, str]:
        deadline, reasons = time.monotonic() + seconds, dict[int, str]()
        for platform, differences in _by_platform(cases).items():
            reasons |= _mending.confirm(platform, differences, deadline)
        return reasons

    def check(self, cases: QuerySet[Case], outcome: Outcome) -> None:
        if outcome == Outcome.CONFIRMED:
            for platform, differences in _by_platform(cases).items():
                _mending.check(platform, differences)

    def transfers(self, cases: QuerySet[Case], outcome: Outcome) -> Iterator[tuple[str, str, int]]:
        for platform, differences in _by_platform(cases).items():
            yield from (_mended if outcome == Outcome.CONFIRMED else _fees_returned)(platform, differences)

    def book(self, log: Log, cases: QuerySet[Case], outcome: Outcome, approval: int) -> None:
        log.flush()
        for platform, differences in _by_platform(cases).items():
            orders = list({each.order for each in differences})
            if outcome == Outcome.CONFIRMED:
                _mending.waiting(platform, orders).update(approval=approval)
                continue
            days = Line.objects.filter(platform=platform, order__any=orders).values("day")
            for bill in Bill.objects.standing().filter(platform=platform, day__in=days).order_by("day"):
                _fees.recount(log, bill, approval)
            _comparing.update_cases(log, platform, orders)
        _mending.book_turn(log)

    def finish(self, organisation: Organisation) -> None:
        _mending.finish(organisation, _SECONDS_TO_FINISH)


CASES = BillCases()


def _by_platform(cases: QuerySet[Case]) -> dict[Platform, list[Difference]]:
    grouped = defaultdict(list)
    for each in Difference.objects.filter(case__in=cases).select_related("platform", "case").order_by("id"):
        grouped[each.platform].append(each)
    return grouped


def _mended(platform: Platform, differences: list[Difference]) -> Iterator[tuple[str, str, int]]:
    """By the platform's answers or, for an order that it has not been asked about, by the bill."""
    kept = Confirmation.objects.filter(platform=platform, order__any=[each.order for each in differences])
    answers = {(each.order, each.approval): each for each in kept.select_related("holder")}
    for key in {(each.order, each.case.approval_id) for each in differences} & answers.keys():
        said, holder = answers[key].said, accounts.holder(answers[key].holder.number)
        if said.trade:
            yield platform.account, holder, said.trade.amount_fen
        yield from ((holder, platform.account, refund.amount_fen) for refund in said.made)
    for each in differences:
        if (each.order, each.case.approval_id) not in answers:
            sides = platform.account, accounts.SUMMED[accounts.HOLDER_PREFIX]
            yield sides[bool(each.refund)], sides[not each.refund], each.case.found or 0


def _fees_returned(platform: Platform, differences: list[Difference]) -> Iterator[tuple[str, str, int]]:
    lines = Line.objects.filter(platform=platform, order__any=[each.order for each in differences])
    for millifen in lines.values("day").annotate(fee=Sum("fee_millifen")).values_list("fee", flat=True):
        if (fen := _rules.whole_fen(int(millifen))) > 0:
            yield platform.account, accounts.FEES, fen
        elif fen:
            yield accounts.FEES, platform.account, -fen
