"""The cash in top-up terminals."""

from typing import Any

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.approvals.models import Approval
from cardsys.approvals.services import propose
from cardsys.desk import terminal_cash, wording
from cardsys.desk.models import Entry
from cardsys.desk.proposals import BookCashDifference
from cardsys.desk.screens import display, forms
from cardsys.desk.terminal_cash import CashBox
from cardsys.journal.models import local_time
from cardsys.ledger import accounts
from cardsys.registry.models import Terminal
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of, own

_MOST_SHOWN = 50


@screens.for_staff(display.LOOK)
def cash_boxes(request: HttpRequest) -> HttpResponse:
    organisation = organisation_of(request)
    boxes = terminal_cash.cash_boxes(organisation, terminal_cash.terminals_with_cash(organisation))
    return screens.screen(request, _("terminals' cash"), ("", _table(boxes) if boxes else _("No terminal takes cash.")))


@screens.for_staff(display.LOOK)
def cash_box(request: HttpRequest, terminal_id: int) -> HttpResponse:
    terminal = own(request, Terminal, pk=terminal_id)
    box, account = terminal_cash.cash_box(terminal), accounts.cash(terminal.number)
    offers = []
    if request.user.has_perm(display.SERVE):
        offers.append((reverse("desk:collect_cash", args=[terminal.id]), _("collect cash")))
    if box.difference_fen and request.user.has_perm(display.CORRECT):
        offers.append((reverse("desk:cash_difference", args=[terminal.id]), _("propose to book the difference")))
    entries = Entry.objects.filter(Q(debit=account) | Q(credit=account), organisation=terminal.organisation)
    return screens.screen(
        request,
        f"{terminal.name} {terminal}",
        ("", screens.paragraph(wording.comparison(box)) + screens.buttons(offers)),
        ("", _table([box])),
        (
            _("desk entries"),
            display.entry_table(entries.select_related(*display.RELATED).order_by("-id")[:_MOST_SHOWN]),
        ),
    )


@screens.for_staff(display.SERVE)
def collect(request: HttpRequest, terminal_id: int) -> HttpResponse:
    terminal = own(request, Terminal, pk=terminal_id)
    form = forms.CollectionForm(request.POST or None)

    def book(**who: Any) -> Entry:
        given = form.cleaned_data
        return terminal_cash.collect(terminal, given["amount"], given["method"], given["note"], **who)

    advice = _("Empty the box, and enter the count at once. What the terminal takes from now on goes to the next one.")
    return display.operation(request, _("collect cash"), [_link(terminal), advice], form, book, _page(terminal))


@screens.for_staff(display.CORRECT)
def book_difference(request: HttpRequest, terminal_id: int) -> HttpResponse:
    terminal = own(request, Terminal, pk=terminal_id)
    box = terminal_cash.cash_box(terminal)
    form = forms.DifferenceForm(request.POST or None, initial={"difference": box.difference_fen})

    def ask(**who: Any) -> Approval:
        given = form.cleaned_data
        return propose(
            terminal.organisation, BookCashDifference(terminal.id, given["difference"]), given["reason"], **who
        )

    about = _link(terminal), wording.comparison(box)
    return display.operation(request, _("propose to book the difference"), about, form, ask, _page(terminal))


def _page(terminal: Terminal) -> str:
    return reverse("desk:cash_box", args=[terminal.id])


def _link(terminal: Terminal) -> str:
    return pages.link(_page(terminal), f"{terminal.name} {terminal}")


def _table(boxes: list[CashBox]) -> str:
    def row(box: CashBox) -> tuple[object, ...]:
        difference: list[object] = [pages.amount(box.difference_fen)]
        if not box.has_reported:
            difference.append(pages.badge(_("records may still come"), "warning"))
        return (
            _link(box.terminal),
            pages.amount(box.owed_fen + box.difference_fen),
            box.collection and local_time(box.collection.at, box.terminal.organisation),
            box.collection and pages.amount(box.collection.amount_fen),
            box.collection and pages.joined(difference),
        )

    headers = [
        _("terminal"),
        _("taken since the last collection"),
        _("last collection"),
        _("cash counted"),
        _("difference"),
    ]
    return pages.table(headers, map(row, boxes))
