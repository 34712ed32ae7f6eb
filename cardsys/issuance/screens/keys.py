"""The master keys' check values, entering a key from its components, and moving on to the next version."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.cards.cardkeys import Purpose
from cardsys.issuance import ceremony, keysets
from cardsys.issuance.screens.vocabulary import PURPOSES
from cardsys.journal.models import Organisation
from cardsys.ui import _safeguards, pages, screens
from cardsys.ui.tenant import organisation_of

_CHANGE = "issuance.add_keyversion"
_PLACES = 1, 2, 3


class VersionForm(screens.Form):
    version = forms.IntegerField(label=gettext_lazy("key version"), min_value=0, max_value=keysets.LAST_VERSION)


class EntryForm(VersionForm):
    purpose = forms.TypedChoiceField(
        label=gettext_lazy("purpose"),
        choices=lambda: {purpose.value: _named(purpose) for purpose in Purpose},
        coerce=Purpose,
    )
    component_1 = screens.secret_field(gettext_lazy("first component"), help_text=gettext_lazy("32 hex digits."))
    check_1 = forms.CharField(label=gettext_lazy("its check value"))
    component_2 = screens.secret_field(gettext_lazy("second component"))
    check_2 = forms.CharField(label=gettext_lazy("its check value"))
    component_3 = screens.secret_field(gettext_lazy("third component, if there is one"), required=False)
    check_3 = forms.CharField(label=gettext_lazy("its check value"), required=False)

    def key(self) -> bytes:
        typed = [(self.cleaned_data[f"component_{place}"], self.cleaned_data[f"check_{place}"]) for place in _PLACES]
        return ceremony.combined([ceremony.Component(*pair) for pair in typed if any(pair)])


@screens.for_staff("issuance.view_keyversion")
def keys(request: HttpRequest) -> HttpResponse:
    organisation = organisation_of(request)
    is_rotation = "rotate" in request.POST
    initial = {"version": keysets.next_version(organisation)}
    entry = EntryForm(None if is_rotation else request.POST or None, initial=initial)
    rotation = VersionForm(request.POST if is_rotation else None, initial=initial, prefix="rotation")
    if request.method == "POST":
        screens.require(request, _CHANGE)
        if rotation.is_valid() and (asking := _ask_before_rotating(request, rotation.cleaned_data["version"])):
            return asking
        if done := rotation.attempt(lambda: _rotate(request, rotation)) or entry.attempt(
            lambda: _enter(request, entry)
        ):
            messages.success(request, done)
            return redirect(request.path)

    may_change = request.user.has_perm(_CHANGE)
    warning = _(
        "New and rekeyed cards get this version's keys, and those that were not entered are generated. "
        "A generated key cannot be exported, so if the tills have a vendor's SAMs, first enter the purchase, load and "
        "TAC keys that those hold. Cards of earlier versions keep working."
    )
    rotating = screens.paragraph(warning) + screens.form(request, rotation, _("use this version"), name="rotate")
    return screens.screen(
        request,
        _("keys"),
        ("", _check_values(organisation)),
        (_("enter a key"), may_change and screens.form(request, entry, _("enter the key"))),
        (_("move on to the next version"), may_change and rotating),
    )


def _enter(request: HttpRequest, form: EntryForm) -> str:
    given, actor = form.cleaned_data, screens.actor_of(request)
    key = keysets.enter(organisation_of(request), given["purpose"], given["version"], form.key(), actor)
    return ceremony.receipt(key, keysets.current_version(organisation_of(request)))


def _ask_before_rotating(request: HttpRequest, version: int) -> HttpResponse | None:
    """Name the keys that would be generated. A version that is not the next is left for the service to refuse."""
    organisation = organisation_of(request)
    if version != keysets.next_version(organisation):
        return None
    entered = {key.purpose: key.check_value for key in keysets.labels(organisation) if key.version == version}
    rows = [(_named(purpose), entered.get(purpose, _("to be generated"))) for purpose in Purpose]
    lacking = not entered.keys() >= {Purpose.PURCHASE, Purpose.LOAD, Purpose.TAC} and pages.notice(
        _("The purchase, load and TAC keys were not all entered. A SAM that was made elsewhere lacks a generated key."),
        "warning",
    )
    question = _("Give new cards the keys of version %(version)s?") % {"version": version}
    table = pages.table([capfirst(_("purpose")), capfirst(_("check value"))], rows)
    return _safeguards.ask_first(request, question, lacking, table, button=_("use this version"))


def _rotate(request: HttpRequest, form: VersionForm) -> str:
    version, actor = form.cleaned_data["version"], screens.actor_of(request)
    return ceremony.announcement(keysets.rotate(organisation_of(request), actor, version))


def _check_values(organisation: Organisation) -> str:
    headers, *rows = keysets.overview(organisation)
    named = ([_named(purpose), *checks] for purpose, *checks in rows)
    return pages.table(headers, named) if rows else screens.paragraph(_("There is no key yet."))


def _named(purpose: str) -> str:
    """Files and commands need its code."""
    return f"{PURPOSES[purpose]} ({purpose})"
