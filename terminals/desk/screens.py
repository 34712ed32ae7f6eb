"""The admin's page of desks: whether their bridges run, and the codes that enrol them."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.issuance import ordering
from cardsys.issuance.screens import display
from cardsys.registry.models import Terminal
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of
from terminals import services

_ENROL = "terminals.add_token"


class DeskForm(screens.Form):
    name = forms.CharField(label=gettext_lazy("name"), max_length=100)


@screens.for_staff("registry.view_terminal")
def desks(request: HttpRequest) -> HttpResponse:
    actor, may_enrol = screens.actor_of(request), request.user.has_perm(_ENROL)
    organisation, may_see_names = organisation_of(request), request.user.has_perm("registry.view_holder")
    form = DeskForm(request.POST if "name" in request.POST else None)
    chosen = None
    if request.method == "POST":
        screens.require(request, _ENROL)
        chosen = next((desk for desk in ordering.desks(organisation) if str(desk.id) == request.POST.get("desk")), None)
        chosen = chosen or form.attempt(lambda: services.add_desk(organisation, **form.cleaned_data, actor=actor))

    def row(desk: Terminal) -> list[object]:
        enrol = screens.form(request, None, _("get a code"), name="desk", value=str(desk.id)) if may_enrol else ""
        return [desk.number, desk.name, display.connection(desk, with_trouble=may_see_names), enrol]

    headers = [_("terminal number"), _("name"), _("state"), ""]
    code = services.make_code(chosen.organisation, chosen.number, actor) if chosen else ""
    return screens.screen(
        request,
        _("desks"),
        ("", chosen and bridge_instructions(request, chosen, code)),
        ("", pages.table(headers, map(row, ordering.desks(organisation)))),
        (_("add a desk"), may_enrol and screens.form(request, DeskForm() if chosen else form, _("add a desk"))),
        (
            "",
            screens.buttons(
                [(reverse("sims:stock"), _("blank SIMs")), (reverse("sims:components"), _("writing components"))]
            ),
        ),
    )


def bridge_instructions(request: HttpRequest, desk: Terminal, code: str) -> str:
    server = screens.server_address(request)
    text = _("Within an hour, run this on the computer that has the reader of %(name)s. The code works once.")
    return screens.paragraph(text % {"name": desk.name}) + pages.code(f"cardsys bridge --server {server} --code {code}")
