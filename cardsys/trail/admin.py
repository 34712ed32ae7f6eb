from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from cardsys.ledger.models import StoredBooking
from cardsys.trail.screens import bookings
from cardsys.ui import pages


@admin.register(StoredBooking)
class BookingAdmin(pages.ScreenAdmin):
    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return bookings.listing(request)

    def screen(self, request: HttpRequest, row: StoredBooking) -> HttpResponse:
        return bookings.booking_page(request, row)
