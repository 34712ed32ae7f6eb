"""The page on which an administrator gives other systems their tokens."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from cardsys.api import tokens
from cardsys.api.models import ApiToken, Scope
from cardsys.journal.models import local_time
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of, own

_MAKE, _REVOKE = "api.add_apitoken", "api.delete_apitoken"


class TokenForm(screens.Form):
    name = forms.CharField(
        label=gettext_lazy("system"),
        max_length=tokens.LONGEST_NAME,
        help_text=gettext_lazy("Such as the student register. The journal names it with all that it does."),
    )
    scopes = forms.MultipleChoiceField(label=gettext_lazy("what it may do"))

    def __init__(self, data: QueryDict | None) -> None:
        super().__init__(data)
        self.fields["scopes"].widget = UnfoldAdminCheckboxSelectMultipleWidget()
        self.offer("scopes", {scope.value: capfirst(scope.label) for scope in Scope})


@screens.for_staff("api.view_apitoken")
def overview(request: HttpRequest) -> HttpResponse:
    organisation, actor = organisation_of(request), screens.actor_of(request)
    form = TokenForm(request.POST or None)
    if form.is_bound:
        screens.require(request, _MAKE)
    made = form.attempt(lambda: tokens.make(organisation, **form.cleaned_data, actor=actor))
    shown_once = screens.paragraph(_("Give this to whoever runs that system. It is not shown again."))
    rows = [_row(request, token) for token in tokens.of(organisation)]
    headers = [_("system"), _("what it may do"), _("made at"), _("last used"), ""]
    about = [
        _("With a token, another system keeps holders in step, or reads balances, statements and the journal."),
        pages.link(reverse("api_docs"), _("API reference")),
    ]
    making = screens.form(request, TokenForm(None) if made else form, _("make a token"))
    return screens.screen(
        request,
        _("API tokens"),
        (_("new token"), made and shown_once + pages.code(made)),
        ("", screens.paragraph(pages.joined(about))),
        ("", rows and pages.table(headers, rows)),
        (_("make a token"), request.user.has_perm(_MAKE) and making),
    )


@screens.for_staff(_REVOKE)
def revoke(request: HttpRequest, token_id: int) -> HttpResponse:
    token = own(request, ApiToken, pk=token_id)
    if request.method == "POST":
        tokens.revoke(token.organisation, token.name, screens.actor_of(request))
        messages.success(request, _("The token of %(name)s is revoked.") % {"name": token.name})
        return redirect("api_tokens")
    warning = _("%(name)s can do nothing from then on, until it is given a new token.") % {"name": token.name}
    return screens.screen(
        request, _("revoke"), ("", screens.paragraph(warning) + screens.form(request, None, _("revoke")))
    )


def _row(request: HttpRequest, token: ApiToken) -> list[object]:
    revoking = pages.link(reverse("api_token_revoke", args=[token.pk]), _("revoke"))
    return [
        token.name,
        pages.joined(Scope(scope).label for scope in token.scopes),
        *(local_time(moment, token.organisation) for moment in (token.made_at, token.used_at)),
        revoking if request.user.has_perm(_REVOKE) else "",
    ]
