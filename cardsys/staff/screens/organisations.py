"""The installation's organisations, for its operator."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.models import Organisation, local_time
from cardsys.journal.services import DEFAULT_TIMEZONE, add_organisation
from cardsys.staff.confinement import CHOSEN
from cardsys.staff.roles import OPERATE
from cardsys.staff.screens.forms import OrganisationForm
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of


@screens.for_staff(OPERATE)
def overview(request: HttpRequest) -> HttpResponse:
    form = OrganisationForm(request.POST or None, initial={"timezone": DEFAULT_TIMEZONE})
    if added := form.attempt(lambda: _add(screens.actor_of(request), **form.cleaned_data)):
        request.session[CHOSEN] = added.pk
        return redirect("checklist")
    rows = [
        (each.name, each.timezone, local_time(each.added_at, each), _entrance(request, each))
        for each in Organisation.objects.order_by("pk")
    ]
    return screens.screen(
        request,
        _("organisations"),
        ("", rows and pages.table([_("name"), _("time zone"), _("added"), ""], rows)),
        (_("add an organisation"), screens.form(request, form, _("add an organisation"))),
    )


def _add(actor: str, name: str, timezone: str) -> Organisation:
    if Organisation.objects.filter(name=name).exclude(timezone=timezone).exists():
        raise Refusal(_("An organisation of that name exists, in another time zone. Choose another name."))
    return add_organisation(name, timezone, actor)


def _entrance(request: HttpRequest, organisation: Organisation) -> str:
    if organisation == organisation_of(request):
        return pages.badge(_("you are here"), "success")
    return screens.form(request, None, _("work in it"), action=reverse("switch", args=[organisation.pk]))
