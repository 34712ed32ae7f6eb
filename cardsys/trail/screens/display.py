"""Accounts and bookings in words, with links."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from cardsys.journal.models import local_time, position_of
from cardsys.ledger import accounts
from cardsys.ledger.models import StoredBooking
from cardsys.registry.account_names import AccountNames
from cardsys.registry.models import Terminal
from cardsys.registry.purses import amount_text
from cardsys.trail.origins import origins
from cardsys.treasury import booking_kinds
from cardsys.ui import pages
from cardsys.ui.tables import Shaded
from cardsys.ui.tenant import organisation_of

LOOK = "ledger.view_storedbooking"
BOOKING = "ledger_storedbooking"


def amount(fen: int, code: str) -> SafeString:
    """In the unit of an account."""
    return pages.figure(amount_text(fen, is_counted=accounts.is_counted(code)))


def account_link(code: str, text: object, **as_of: object) -> SafeString:
    return pages.link(reverse("ledger:account", query={"code": code, **as_of}), text)


def booking_link(booking_id: int) -> SafeString:
    return pages.row_link(BOOKING, booking_id, position_of(booking_id))


class Trail:
    """The cells that tell of some bookings."""

    def __init__(self, request: HttpRequest, bookings: Sequence[StoredBooking], codes: Collection[str] = ()) -> None:
        self._request, self._organisation = request, organisation_of(request)
        sides = {code for booking in bookings for code in (booking.debit, booking.credit)}
        self.names = AccountNames(self._organisation, about=sides.union(codes))
        self.origins = origins(self._organisation, bookings)
        self._terminals = dict(Terminal.objects.filter(organisation=self._organisation).values_list("number", "name"))

    def account(self, code: str) -> SafeString:
        return account_link(code, self.names[code])

    def time(self, booking: StoredBooking) -> str | None:
        return local_time(self.origins[booking.id].moment, self._organisation)

    def terminal(self, booking: StoredBooking) -> str | None:
        number = self.origins[booking.id].terminal
        return number and self._terminals.get(number, number)

    def what(self, booking: StoredBooking) -> SafeString:
        origin = self.origins[booking.id]
        parts: list[object] = [booking_kinds.in_words(booking.kind)]
        if booking.late:
            parts.append(pages.badge(_("late"), "warning"))
        if origin.reversed_by:
            parts.append(pages.row_link(BOOKING, origin.reversed_by, pages.badge(_("reversed"), "danger")))
        if booking.reverses:
            parts.append(pages.badge(_("reversal"), "warning"))
        return format_html_join(" ", "{}", ([part] for part in parts))

    def why(self, booking: StoredBooking) -> SafeString | None:
        if not booking.reverses:
            return None
        words = _("Booking {reversal} reverses booking {number}.")
        undone = format_html(words, reversal=position_of(booking.id), number=booking_link(booking.reverses))
        return format_html("{} {}", undone, self.origins[booking.id].why)

    def noted(self, rows: Iterable[tuple[StoredBooking, Sequence[object]]]) -> Iterator[Sequence[object]]:
        """Each booking's cells, and under a reversal's a line that says why."""
        for booking, cells in rows:
            yield Shaded("warning" if booking.reverses else "", cells)
            if why := self.why(booking):
                yield Shaded("warning", [why])

    def source(self, booking: StoredBooking) -> SafeString:
        origin = self.origins[booking.id]
        parts = [pages.link_for(self._request, *origin.source)]
        if origin.approval and origin.approval.id != origin.source.id:
            parts.append(pages.link_for(self._request, "approvals_approval", origin.approval.id, _("decision")))
        return pages.joined(parts)

    def table(self, bookings: Sequence[StoredBooking]) -> SafeString:
        headers = [_("booking"), _("booked to"), _("happened at"), _("kind"), _("debit"), _("credit"), _("amount")]
        rows = [
            (
                *(booking_link(each.id), each.day, self.time(each), self.what(each)),
                *(self.account(each.debit), self.account(each.credit), amount(each.amount_fen, each.debit)),
                *(self.terminal(each), self.source(each)),
            )
            for each in bookings
        ]
        return pages.table([*headers, _("terminal"), _("evidence")], self.noted(zip(bookings, rows, strict=True)))
