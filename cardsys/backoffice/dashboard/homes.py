"""The first page of those who do not see the organisation's takings: cashiers, key officers and merchants."""

from typing import NamedTuple

from django.db.models import Sum
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.backoffice.dashboard import money
from cardsys.backoffice.dashboard.figures import Target, Tile, address, in_yuan, list_address
from cardsys.backoffice.dashboard.periods import PeriodForm
from cardsys.desk.daybook import drawer_fen
from cardsys.desk.shifts import shift_of
from cardsys.issuance import keysets
from cardsys.journal.models import local_time
from cardsys.registry.models import Merchant
from cardsys.reports import links
from cardsys.reports.period import Period
from cardsys.settlement.models import Statement
from cardsys.settlement.takings import Total
from cardsys.ui import screens
from cardsys.ui.tenant import organisation_of, tenant_of


class Desk(NamedTuple):
    title: str
    tiles: list[Tile]
    ways: str


def counter(request: HttpRequest) -> Desk | None:
    if not request.user.has_perms(["desk.view_entry", "desk.add_shift"]):
        return None
    organisation = organisation_of(request)
    if shift := shift_of(organisation, screens.actor_of(request)):
        sheet = reverse("desk:shift", args=[shift.id])
        since = Target(f"{_('shift opened')} {local_time(shift.opened_at, organisation)}")
        entries = Target(
            f"{shift.entries.count():,}", list_address(request, "desk", "entry", shift__id__exact=shift.id)
        )
        tiles = [
            Tile(_("cash by the books"), "payments", Target(in_yuan(drawer_fen(shift)), sheet)),
            Tile(_("entries in this shift"), "list_alt", entries, (since,)),
        ]
        shift_way = reverse("desk:close_shift", args=[shift.id]), _("close the shift")
    else:
        shift_way = reverse("desk:my_shift"), _("open a shift")
        why = Target(_("Open one before you take or pay out cash."))
        tiles = [Tile(_("my shift"), "schedule", Target(_("not opened"), shift_way[0]), (why,))]
    ways = _ways(
        (reverse("search"), _("serve a holder")),
        shift_way,
        (address(request, "issuance.add_job", "issuance:issue"), _("issue cards")),
    )
    return Desk(_("counter service"), tiles, ways)


def keys(request: HttpRequest) -> Desk | None:
    if not (url := address(request, "issuance.view_keyversion", "issuance:keys")):
        return None
    organisation = organisation_of(request)
    version = keysets.current_version(organisation)
    tiles = [
        Tile(_("key version for new cards"), "key", Target(_("none yet") if version is None else str(version), url)),
        Tile(_("master keys in the vault"), "lock", Target(str(len(keysets.labels(organisation))), url)),
    ]
    ways = _ways(
        (url, _("keys")),
        (address(request, "registry.view_terminal", "terminal_statuses"), _("terminal status")),
        (address(request, "registry.view_terminal", "desks"), _("desks")),
    )
    return Desk(_("keys"), tiles, ways)


def merchant(request: HttpRequest) -> dict[str, object]:
    """Only what its statements say, so open days show nothing."""
    tenant = tenant_of(request)
    if not (tenant and tenant.merchant_id and request.user.has_perm("settlement.view_own_statement")):
        return {}
    own, form = Merchant.objects.get(pk=tenant.merchant_id), PeriodForm(request)

    def url_of(period: Period) -> str:
        return links.statement(own.code, period).url

    statements = Statement.objects.filter(organisation=tenant.organisation, merchant=own)
    chosen, url = statements.filter(day__range=form.chosen.ends), url_of(form.chosen)
    daily = [Total(it.count, it.late_count, it.reversal_count, it.gross_fen, it.day) for it in chosen]
    sums = chosen.aggregate(**{name: Sum(f"{name}_fen", default=0) for name in ("gross", "fee", "net")})
    days = (Target("{} – {}".format(*form.chosen.ends)),)
    tiles = [
        Tile(_("gross"), "payments", Target(in_yuan(sums["gross"]), url), days),
        Tile(_("fee"), "percent", Target(in_yuan(sums["fee"]), url), days),
        Tile(_("net"), "account_balance", Target(in_yuan(sums["net"]), url), days),
    ]
    if latest := statements.order_by("day").last():
        net = Target(in_yuan(latest.net_fen), url_of(Period(latest.day, latest.day)))
        tiles.insert(0, Tile(_("net of the latest statement"), "request_quote", net, (Target(str(latest.day)),)))
    chart = money.by_day(tenant.organisation, form.chosen, daily, url_of)
    return {"merchant": own, "tiles": tiles, "period": form, "by_day": chart}


def _ways(*targets: tuple[str, str]) -> str:
    """The first is the usual one."""
    return screens.buttons(((url, text) for url, text in targets if url), chosen=targets[0][0])
