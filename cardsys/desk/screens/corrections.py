"""Reversing an entry, adjusting an account, and writing off a debt."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.approvals.proposal import Proposal
from cardsys.approvals.services import propose
from cardsys.desk import proposals
from cardsys.desk.models import Entry
from cardsys.desk.screens import display, forms
from cardsys.desk.screens.display import account_line
from cardsys.registry.models import Holder
from cardsys.ui import screens
from cardsys.ui.tenant import own


@screens.for_staff(display.SERVE)
def reverse_entry(request: HttpRequest, entry_id: int) -> HttpResponse:
    entry = own(request, Entry, pk=entry_id)
    form = forms.ReasonForm(request.POST or None)
    about = [
        proposals.Reverse(entry.id).summary(entry.organisation),
        *([account_line(entry.holder)] if entry.holder else []),
        _("You can reverse your own entry of today at once, unless the bank paid it. Others need a second person."),
    ]
    return display.operation(
        request,
        _("reverse"),
        about,
        form,
        lambda **who: proposals.reverse_entry(entry, form.cleaned_data["reason"], **who),
        display.holder_page(entry.holder) if entry.holder else reverse("admin:desk_entry_change", args=[entry.id]),
    )


@screens.for_staff(display.CORRECT)
def adjust(request: HttpRequest, holder_id: int) -> HttpResponse:
    holder = own(request, Holder, pk=holder_id)
    form = forms.AdjustmentForm(request.POST or None)

    def proposal() -> Proposal:
        given = form.cleaned_data
        return proposals.Adjust(holder.id, given["sign"] * given["amount"], given["is_counted"])

    return _proposing(request, _("propose an adjustment"), holder, form, proposal)


@screens.for_staff(display.CORRECT)
def write_off(request: HttpRequest, holder_id: int) -> HttpResponse:
    holder = own(request, Holder, pk=holder_id)
    form = forms.WriteOffForm(request.POST or None, initial={"amount": proposals.debt_fen(holder)})
    return _proposing(
        request,
        _("propose a write-off"),
        holder,
        form,
        lambda: proposals.WriteOff(holder.id, form.cleaned_data["amount"]),
    )


def _proposing(
    request: HttpRequest, title: str, holder: Holder, form: forms.ReasonForm, proposal: Callable[[], Proposal]
) -> HttpResponse:
    return display.operation(
        request,
        title,
        [account_line(holder)],
        form,
        lambda **who: propose(holder.organisation, proposal(), form.cleaned_data["reason"], **who),
        display.holder_page(holder),
    )
