"""The lots, and each one's SIMs."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.cards.sim import tables
from cardsys.cards.sim.serials import LAYOUTS, Serial
from cardsys.journal.models import local_time
from cardsys.simstock import stock
from cardsys.simstock.models import Lot
from cardsys.simstock.terms import SimState
from cardsys.ui import pages, screens
from cardsys.ui.paging import BoundedPaginator
from cardsys.ui.tenant import organisation_of, own

_RECEIVE = "simstock.add_lot"
_PER_PAGE = 100
_COLOURS = {SimState.WRITING: "warning", SimState.WRITTEN: "success", SimState.SCRAPPED: "danger"}


class LotForm(screens.Form):
    first = forms.CharField(label=gettext_lazy("first serial"), help_text=gettext_lazy("As printed on the card."))
    last = forms.CharField(label=gettext_lazy("last serial"))
    layout = forms.ChoiceField(
        label=gettext_lazy("numbering"),
        choices=lambda: {
            name: tables.PROVINCES[layout.province] if layout.province else _("national")
            for name, layout in LAYOUTS.items()
        },
    )


class ScrapForm(screens.Form):
    serial = forms.CharField(label=gettext_lazy("printed serial"))
    reason = screens.reason_field()


@screens.for_staff("simstock.view_lot")
def overview(request: HttpRequest) -> HttpResponse:
    organisation, form = organisation_of(request), LotForm(request.POST or None)
    if request.method == "POST":
        screens.require(request, _RECEIVE)
        if made := form.attempt(
            lambda: stock.receive(organisation, **form.cleaned_data, actor=screens.actor_of(request))
        ):
            messages.success(request, _("%(count)s SIMs are in stock.") % {"count": f"{made.size:,}"})
            return redirect(request.path)
    rows = [
        (
            pages.link(reverse("sims:lot", args=[each.id]), each),
            *_described(each.serial(each.first)),
            local_time(each.received_at, organisation),
            *(tally[state] for state in SimState),
        )
        for each, tally in stock.tallies(organisation).items()
    ]
    headers = [_("serials"), _("province"), _("card class"), _("vendor"), _("received at"), *map(str, SimState.labels)]
    onward = [(reverse("sims:order"), _("write SIMs")), (reverse("sims:components"), _("writing components"))]
    return screens.screen(
        request,
        _("SIM stock"),
        ("", screens.buttons(onward)),
        ("", pages.table(headers, rows)),
        (_("receive a lot"), request.user.has_perm(_RECEIVE) and screens.form(request, form, _("receive a lot"))),
    )


@screens.for_staff("simstock.view_lot")
def lot(request: HttpRequest, lot_id: int) -> HttpResponse:
    found, form = own(request, Lot, pk=lot_id), ScrapForm(request.POST or None)

    def scrap() -> bool:
        given = form.cleaned_data
        stock.scrap_blank(found.organisation, given["serial"], given["reason"], screens.actor_of(request))
        return True

    if request.method == "POST":
        screens.require(request, _RECEIVE)
        if form.attempt(scrap):
            return redirect(request.path)
    paginator = BoundedPaginator(request, range(found.size), _PER_PAGE)
    serials = [stock.stored_at(found, place) for place in paginator.page(paginator.number)]
    used = stock.used_in(found, serials[0], serials[-1])
    rows = map(_row, (used.get(each) or stock.Sim(found.serial(each)) for each in serials))
    table = pages.table([_("printed serial"), _("state"), "ICCID", _("reason")], rows)
    return screens.screen(
        request,
        str(found),
        ("", screens.stacked(pages.joined(_described(found.serial(found.first))), table, paginator.drawn())),
        (_("scrap a blank SIM"), request.user.has_perm(_RECEIVE) and screens.form(request, form, _("scrap"))),
    )


def _described(serial: Serial) -> list[str]:
    return [f"{getattr(serial, field)} {name or ''}" for field, name in serial.names.items()]


def _row(sim: stock.Sim) -> tuple[object, ...]:
    iccid = sim.write and pages.link(reverse("sims:write", args=[sim.write.id]), sim.write.iccids[0])
    return sim.serial.printed, pages.badge(sim.state.label, _COLOURS.get(sim.state)), iccid, sim.reason or None
