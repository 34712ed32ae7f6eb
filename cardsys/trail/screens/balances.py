"""The trial balance and any one account, now or as of a past moment."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.registry.account_names import AccountNames
from cardsys.registry.mentions import mention_of
from cardsys.registry.models import Purse
from cardsys.trail import past
from cardsys.trail.screens import display
from cardsys.trail.screens.bookings import PER_PAGE
from cardsys.trail.screens.forms import AccountForm, BalancesForm
from cardsys.trail.selection import of_account
from cardsys.ui import pages, screens
from cardsys.ui.paging import BoundedPaginator
from cardsys.ui.tables import Shaded, facts

_SUMS = set(accounts.SUMMED.values())


@screens.for_staff(display.LOOK)
def overview(request: HttpRequest) -> HttpResponse:
    form, title = BalancesForm(request), _("account balances")
    if not form.is_valid():
        return screens.screen(request, title, ("", form.drawn()))
    organisation, as_of = form.organisation, form.as_of()
    asking = screens.stacked(form.drawn(), _meaning(form))
    if term := form.cleaned_data["q"]:
        found = [(code, past.balance(organisation, code, as_of)) for code in _accounts_of(organisation, term)]
        nobody = _("No holder or card is called so. Give the whole name or number.")
        return screens.screen(request, title, ("", asking), (term, _table(form, found) if found else nobody))
    lines = past.trial_balance(organisation, as_of)
    if request.GET.get("only") == "merchants":
        owed = [line for line in lines if line[0].startswith(accounts.MERCHANT_PREFIX)]
        table = _table(form, owed, has_total=True) if owed else _("Nothing has been booked yet.")
        net = facts((_("owed to merchants"), pages.amount(sum(fen for _code, fen in owed))))
        return screens.screen(request, title, ("", asking), ("", screens.stacked(net, table)))
    money, counts = ([line for line in lines if accounts.is_counted(line[0]) == unit] for unit in (False, True))
    return screens.screen(
        request,
        title,
        ("", asking),
        (_("trial balance"), _table(form, money, has_total=True) if money else _("Nothing has been booked yet.")),
        (_("counts"), counts and _table(form, counts, has_total=True)),
    )


@screens.for_staff(display.LOOK)
def account(request: HttpRequest) -> HttpResponse:
    form = AccountForm(request)
    form.is_valid()
    code = form.cleaned_data.get("code")
    if code is None or accounts.in_unit(code, is_counted=False) in _SUMS:
        return redirect(reverse("ledger:balances", query=_as_asked(form)))
    organisation = form.organisation
    if form.errors:
        return screens.screen(request, AccountNames(organisation, about=[code])[code], ("", form.drawn()))

    as_of = form.as_of()
    paginator = BoundedPaginator(request, as_of.within(of_account(organisation, code)), PER_PAGE)
    lines = past.lines(organisation, code, as_of, (paginator.number - 1) * PER_PAGE, PER_PAGE)
    trail = display.Trail(request, [line.booking for line in lines], [code])
    balance_fen = lines[0].balance_fen if lines and paginator.number == 1 else past.balance(organisation, code, as_of)
    about = facts(
        (_("balance"), pages.joined(filter(None, reversed(_balance(balance_fen, code))))),
        (_("account"), trail.names[code]),
        (_("see also"), pages.list_link(display.BOOKING, _("bookings"), account=code)),
    )
    rows = [
        (
            *(display.booking_link(each.id), each.day, trail.time(each), trail.what(each)),
            trail.account(each.debit if each.credit == code else each.credit),
            *(display.amount(each.amount_fen, code) if side == code else "" for side in (each.debit, each.credit)),
            *(*_balance(running_fen, code), trail.source(each)),
        )
        for each, running_fen in lines
    ]
    headers = [_("booking"), _("booked to"), _("happened at"), _("kind"), _("other account"), _("debit"), _("credit")]
    noted = trail.noted(zip((line.booking for line in lines), rows, strict=True))
    table = pages.table([*headers, _("side"), _("balance"), _("evidence")], noted)
    return screens.screen(
        request,
        trail.names[code],
        ("", screens.stacked(form.drawn(), _meaning(form), about)),
        ("", screens.stacked(table, paginator.drawn()) if rows else _("Nothing had been booked to this account.")),
    )


def _balance(fen: int, code: str) -> tuple[str, str]:
    """As a ledger shows it: its side, and no sign."""
    return _("credit") if fen > 0 else _("debit") if fen else "", display.amount(abs(fen), code)


def _meaning(form: AccountForm | BalancesForm) -> str:
    at, day = form.cleaned_data["at"], form.cleaned_data["day"]
    sentences = []
    if at:
        stood = _("As the books stood at %(time)s. What came in later is left out, even if it happened earlier.")
        sentences.append(stood % {"time": f"{at:%Y-%m-%d %H:%M:%S}"})
    if day:
        booked = _("Only what is booked to %(day)s or earlier, as on the statements. A closed day never changes.")
        sentences.append(booked % {"day": day.isoformat()})
    now = _("As the books stand now. Give a time to see what they showed then, or a day for its closing balance.")
    return " ".join(sentences) or now


def _as_asked(form: AccountForm | BalancesForm) -> dict[str, str]:
    return {name: form.data[name] for name in ("at", "day") if form.data.get(name)}


def _accounts_of(organisation: Organisation, term: str) -> list[str]:
    mention = mention_of(organisation, term)
    purses = Purse.objects.filter(organisation=organisation, card__organisation=organisation)
    purses = purses.filter(card__number__in=mention.cards).order_by("id")
    return [
        *(
            accounts.in_unit(accounts.purse(card, index), is_counted=is_counted)
            for card, index, is_counted in purses.values_list("card__number", "index", "is_counted")
        ),
        *(code_of(number) for number in mention.holders.values() for code_of in (accounts.holder, accounts.deposit)),
    ]


def _table(form: BalancesForm, lines: list[tuple[str, int]], *, has_total: bool = False) -> str:
    names, as_of = AccountNames(form.organisation, about=[code for code, _fen in lines]), _as_asked(form)

    def row(code: str, fen: int) -> tuple[object, ...]:
        is_a_sum = accounts.in_unit(code, is_counted=False) in _SUMS
        name = names[code] if is_a_sum else display.account_link(code, names[code], **as_of)
        figure = display.amount(abs(fen), code)
        return (name, figure, "") if fen < 0 else (name, "", figure)

    rows: list[tuple[object, ...]] = [row(*line) for line in lines]
    if has_total:
        totals = (sum(max(side * fen, 0) for _code, fen in lines) for side in (-1, 1))
        rows.append(Shaded("total", [_("total"), *(display.amount(fen, lines[0][0]) for fen in totals)]))
    return pages.table([_("account"), _("debit"), _("credit")], rows)
