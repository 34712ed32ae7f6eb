"""Putting each request to the admin in its user's organisation."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from cardsys.journal.models import Organisation
from cardsys.staff.models import Member
from cardsys.ui import link_permissions, screens, tenant
from cardsys.ui.tenant import Tenant

# The session's key for the organisation that an operator has entered.
CHOSEN = "organisation"

_OWN_ACCOUNT = {"staff:sign_in", "staff:password", "admin:logout", "admin:jsi18n"}
_OF_NO_ORGANISATION = {*_OWN_ACCOUNT, "staff:second_step", "staff:first_run", "staff:organisations", "checklist"}


class Confinement:
    def __init__(self, view: Callable[[HttpRequest], HttpResponse]) -> None:
        self._view = view

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with link_permissions.drawn_for(request):
            return self._view(request)

    def process_view(self, request: HttpRequest, view: Callable[..., Any], *arguments: Any) -> HttpResponse | None:
        if not (request.path.startswith(reverse("admin:index")) and request.user.is_staff):
            return None
        page = request.resolver_match.view_name if request.resolver_match else ""
        if (found := _tenant(request)) is None:
            if page in _OF_NO_ORGANISATION or page.startswith("admin:auth_"):
                return None
            if request.user.is_superuser:
                return redirect("checklist")
            text = _("This account belongs to no organisation. Ask the operator to add it to one.")
            return _refusal(request, text, HTTPStatus.FORBIDDEN)
        tenant.enter(request, found)
        if page not in _OWN_ACCOUNT and (member := _member(request)) and member.must_change_password:
            return redirect("staff:password")
        if request.POST.get("workplace", "") not in ("", str(found.organisation.pk)):
            text = _("That form was opened for another organisation, so nothing was done. Open the page again.")
            return _refusal(request, text, HTTPStatus.CONFLICT)
        return None


@screens.for_staff("journal.change_organisation")
@require_POST
def switch(request: HttpRequest, organisation_id: int) -> HttpResponse:
    allowed = Organisation.objects.all() if request.user.is_superuser else Organisation.objects.none()
    request.session[CHOSEN] = get_object_or_404(allowed, pk=organisation_id).pk
    return redirect("admin:index")


def _tenant(request: HttpRequest) -> Tenant | None:
    """An account with no place of its own works in the only organisation, and in none once there are two."""
    organisations = Organisation.objects.order_by("pk")
    if request.user.is_superuser:
        chosen = organisations.filter(pk=request.session.get(CHOSEN, 0)).first() or organisations.first()
        return Tenant(chosen) if chosen else None
    if member := _member(request):
        return Tenant(member.organisation, member.merchant_id)
    return Tenant(only[0]) if len(only := organisations[:2]) == 1 else None


def _member(request: HttpRequest) -> Member | None:
    return getattr(request.user, "member", None)


def _refusal(request: HttpRequest, text: str, status: HTTPStatus) -> HttpResponse:
    response = screens.screen(request, _("organisation"), ("", screens.paragraph(text)))
    response.status_code = status
    return response
