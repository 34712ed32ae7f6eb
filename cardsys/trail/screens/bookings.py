"""The list of bookings, and one booking with what is behind it."""

from datetime import date

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from cardsys.clearing.terms import PURCHASE
from cardsys.journal.models import local_time, position_of
from cardsys.journal.wording import actor_in_words, event_in_words
from cardsys.ledger import accounts
from cardsys.ledger.models import SEQUEL, StoredBooking
from cardsys.settlement.models import Statement
from cardsys.trail.screens import display
from cardsys.trail.screens.forms import SelectionForm
from cardsys.trail.selection import Bookings, Selection
from cardsys.treasury import booking_kinds
from cardsys.ui import pages, screens
from cardsys.ui.paging import BoundedPaginator
from cardsys.ui.tables import Shaded, facts
from cardsys.ui.tenant import organisation_of

PER_PAGE = 50


@screens.for_staff(display.LOOK)
def listing(request: HttpRequest) -> HttpResponse:
    form = SelectionForm(request)
    if not form.is_valid():
        form.offer_accounts({})
        return screens.screen(request, _("bookings"), ("", form.drawn()))
    selection = form.selection()
    chosen = selection.bookings(form.organisation)
    paginator = BoundedPaginator(request, chosen, PER_PAGE)
    bookings = list(paginator.page(paginator.number))
    trail = display.Trail(request, bookings, [selection.account])
    form.offer_accounts({selection.account: trail.names[selection.account]} if selection.account else {})
    if not bookings:
        return screens.screen(request, _("bookings"), ("", form.drawn()), ("", _("No booking fits this choice.")))

    is_short = (selection.is_one_day and not selection.hours) or paginator.is_whole
    totals = _totals(request, selection, chosen) if is_short else _totals_of_many(request, selection, chosen)
    listed = screens.stacked(trail.table(bookings), paginator.drawn())
    return screens.screen(request, _("bookings"), ("", form.drawn()), ("", totals), ("", listed))


def _totals_of_many(request: HttpRequest, selection: Selection, bookings: Bookings) -> str:
    """They can be millions, so the roll-up answers where it can, and any other total waits to be asked for."""
    gross_fen = selection.gross_fen(organisation_of(request))
    gross = "" if gross_fen is None else facts((_("gross"), pages.amount(gross_fen)))
    if gross and selection.is_takings:
        return gross
    if "total" in request.GET:
        return _totals(request, selection, bookings)
    return screens.stacked(gross, pages.link(f"?{request.GET.urlencode()}&total=1", _("Add these bookings up")))


def _totals(request: HttpRequest, selection: Selection, bookings: Bookings) -> str:
    organisation = organisation_of(request)
    totals = sorted(selection.totals(bookings), key=lambda total: booking_kinds.place_of(total.kind))
    code = selection.account
    if not (code or selection.is_takings):
        return facts(*((booking_kinds.in_words(each.kind), pages.amount(each.debit_fen)) for each in totals))

    def line(label: str, bookings: int, debit_fen: int, credit_fen: int) -> list[object]:
        return [
            label,
            bookings,
            *(display.amount(fen, code) for fen in (debit_fen, credit_fen, credit_fen - debit_fen)),
        ]

    rows: list[list[object] | Shaded] = [line(booking_kinds.in_words(kind), *figures) for kind, *figures in totals]
    if len(totals) > 1:
        rows.append(Shaded("total", line(_("total"), *map(sum, zip(*(each[1:] for each in totals), strict=True)))))
    table = pages.table([_("kind"), _("number of bookings"), _("debit"), _("credit"), _("credits less debits")], rows)
    if code and not code.startswith(accounts.MERCHANT_PREFIX):
        return table
    gross_fen = sum(each.credit_fen - each.debit_fen for each in totals if each.kind == PURCHASE)
    is_a_statements = selection.is_one_day and not (selection.terminal or selection.hours)
    statements = Statement.objects.filter(
        organisation=organisation,
        day=selection.day or date.min,
        merchant__code=code.removeprefix(accounts.MERCHANT_PREFIX),
    )
    statement = statements.first() if is_a_statements else None
    headline = facts(
        (_("gross"), pages.amount(gross_fen)),
        (_("gross on the statement"), statement and _statement_link(request, statement)),
    )
    return screens.stacked(headline, table)


def _statement_link(request: HttpRequest, statement: Statement) -> object:
    return pages.link_for(request, "settlement_statement", statement.id, pages.amount(statement.gross_fen))


def booking_page(request: HttpRequest, booking: StoredBooking) -> HttpResponse:
    same_transaction = Q(id=booking.subject) | Q(SEQUEL, subject=booking.subject)
    story = list(StoredBooking.objects.filter(same_transaction).order_by("id"))
    trail = display.Trail(request, story)
    event, approval = trail.origins[booking.id].event, trail.origins[booking.id].approval
    organisation = booking.organisation
    codes = [side.removeprefix(accounts.MERCHANT_PREFIX) for side in (booking.debit, booking.credit) if ":" in side]
    statements = Statement.objects.filter(organisation=organisation, day=booking.day, merchant__code__in=codes)
    statement = statements.first() if booking.kind == PURCHASE else None
    about = facts(
        (_("amount"), display.amount(booking.amount_fen, booking.debit)),
        (_("kind"), trail.what(booking)),
        (_("debit"), trail.account(booking.debit)),
        (_("credit"), trail.account(booking.credit)),
        (_("booked to"), booking.day),
        (_("happened at"), trail.time(booking)),
        (_("terminal"), trail.terminal(booking)),
        (_("statement"), statement and pages.link_for(request, "settlement_statement", statement.id, statement)),
    )
    behind = facts(
        (_("evidence"), trail.source(booking)),
        (_("entered at"), local_time(event.at, organisation)),
        (_("actor"), actor_in_words(event.actor)),
        (_("event"), pages.link_for(request, "journal_storedevent", event.id, event_in_words(event.type))),
    )
    decision = approval and facts(
        (_("content"), pages.link_for(request, "approvals_approval", approval.id, approval.summary)),
        (_("reason"), approval.reason),
        (_("proposed by"), actor_in_words(approval.asked_by)),
        (_("answered by"), actor_in_words(approval.answered_by or "")),
    )
    late = screens.paragraph(_("Its own day was closed when it came, so it is booked to the first open day."))
    return screens.screen(
        request,
        f"{_('booking')} {position_of(booking.id)}",
        ("", screens.stacked(about, trail.why(booking), booking.late and late)),
        (_("what is behind it"), behind),
        (_("decision"), decision),
        (_("all bookings of this transaction"), len(story) > 1 and trail.table(story)),
    )
