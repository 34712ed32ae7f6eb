"""Merchants' bank details and the office's account codes: typed in, or imported."""

from collections.abc import Callable
from dataclasses import dataclass

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.journal.models import local_time
from cardsys.journal.wording import actor_in_words
from cardsys.ledger.accounts import AccountKind
from cardsys.registry.importing.importer import LONGEST_CODE
from cardsys.registry.models import Merchant
from cardsys.treasury import codes, payees, vouchers
from cardsys.treasury.importing import LONGEST_NAME
from cardsys.treasury.rules.bank_accounts import BankDetails
from cardsys.treasury.rules.chart import Coding
from cardsys.treasury.terms import CodeSource
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of

_CHANGE_CODES = "treasury.change_accountcode"


class DetailsForm(screens.Form):
    merchant = forms.CharField(label=gettext_lazy("merchant"), widget=forms.Select)
    name = forms.CharField(label=gettext_lazy("account name"), max_length=LONGEST_NAME)
    number = forms.CharField(label=gettext_lazy("account number"))
    bank = forms.CharField(label=gettext_lazy("payee's bank"), max_length=LONGEST_NAME)


class CodeForm(screens.Form):
    account = forms.CharField(label=gettext_lazy("ledger account"), widget=forms.Select)
    code = forms.CharField(
        label=gettext_lazy("account code"),
        help_text=gettext_lazy("Leave it blank to withdraw the office's own code."),
        max_length=LONGEST_CODE,
        required=False,
    )
    name = forms.CharField(label=gettext_lazy("account title"), max_length=LONGEST_NAME, required=False)
    item = forms.CharField(
        label=gettext_lazy("auxiliary item"),
        help_text=gettext_lazy("By default, the code of the merchant, fund or terminal."),
        max_length=LONGEST_CODE,
        required=False,
    )


@dataclass(frozen=True)
class _Page:
    """A table, whose rows can be typed in one by one or imported as `kind`."""

    title: str
    permission: str
    kind: str
    downloads: tuple[tuple[str, str], ...] = ()

    def respond(
        self, request: HttpRequest, form: screens.Form, save: Callable[[], object], *sections: screens.Section
    ) -> HttpResponse:
        if request.method == "POST":
            screens.require(request, self.permission)
        if form.attempt(save):
            messages.success(request, _("Saved."))
            return redirect(request.path)

        typing = screens.form(request, form, _("save"), name="save")
        importing = screens.buttons([*self.downloads, (reverse("imports:start", args=[self.kind]), _("import a file"))])
        changing = [(_("enter or change"), typing), (_("import"), importing)]
        if not request.user.has_perm(self.permission):
            changing = []
        # A form's errors would be out of sight below a long table.
        body = [*changing, *sections] if request.method == "POST" else [*sections, *changing]
        return screens.screen(request, self.title, *body)


@screens.for_staff("treasury.view_payee")
def bank_details(request: HttpRequest) -> HttpResponse:
    organisation = organisation_of(request)
    merchants = Merchant.objects.filter(organisation=organisation).order_by("code")
    form = DetailsForm(request.POST if "save" in request.POST else None)
    form.fields["merchant"].widget.choices = [("", ""), *((each.code, str(each)) for each in merchants)]

    def save() -> object:
        details = BankDetails(*(form.cleaned_data[name] for name in BankDetails._fields))
        return payees.set_details(organisation, form.cleaned_data["merchant"], details, screens.actor_of(request))

    def table() -> str:
        current, known = payees.current(organisation), payees.current_details(organisation)
        rows = []
        for merchant in merchants:
            payee = current.get(merchant.id)
            change = payee and pages.joined([actor_in_words(payee.set_by), local_time(payee.set_at, organisation)])
            rows.append([str(merchant), *(known.get(merchant.id) or [None] * 3), change])
        return pages.table(
            [_("merchant"), _("account name"), _("account number"), _("payee's bank"), _("last change")], rows
        )

    page = _Page(_("bank details"), "treasury.change_payee", "bank-details")
    return page.respond(request, form, save, ("", table()))


@screens.for_staff("treasury.view_accountcode")
def account_codes(request: HttpRequest) -> HttpResponse:
    organisation, actor = organisation_of(request), screens.actor_of(request)
    if "replace" in request.POST:
        screens.require(request, _CHANGE_CODES)
        codes.replace_defaults(organisation, actor)
        messages.success(request, _("Closed days' default codes have given way to the office's."))
        return redirect(request.path)

    chart, names = codes.chart_of(organisation), codes.codable(organisation)
    form = CodeForm(request.POST if "save" in request.POST else None)
    form.fields["account"].widget.choices = [("", ""), *((each, f"{name} ({each})") for each, name in names.items())]

    def save() -> object:
        given = form.cleaned_data
        return codes.set_code(
            organisation, given["account"], Coding(given["code"], given["name"], given["item"]), actor
        )

    rows = []
    for account in [*AccountKind.values, *chart.singles()]:
        code, name, item, source = chart.coding(account)
        badge = pages.badge(source.label, "warning" if source == CodeSource.DEFAULT else "success")
        rows.append([names[account], account, code, name, item or None, badge])
    headers = (
        _("name"),
        _("ledger account"),
        _("account code"),
        _("account title"),
        _("auxiliary item"),
        _("source of the code"),
    )
    replacing = None
    if request.user.has_perm(_CHANGE_CODES) and (days := vouchers.days_to_recode(organisation)):
        text = _(
            "%(count)s closed days have default codes for which the office now has its own. "
            "Check the codes above first: those days can take them only once."
        )
        button = screens.form(request, None, _("replace the defaults"), name="replace")
        replacing = screens.paragraph(text % {"count": days}) + button
    template = f"{reverse('report', args=['account-codes'])}?format=xlsx"
    page = _Page(_("account codes"), _CHANGE_CODES, "account-codes", ((template, _("download the present codes")),))
    return page.respond(request, form, save, ("", pages.table(headers, rows)), (_("closed days"), replacing))
