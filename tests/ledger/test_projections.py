from datetime import date

import pytest

from cardsys.journal.log import writing
from cardsys.ledger.events import Booking, BookingReversed


def test_nothing_can_be_booked_on_a_closed_day(office):
    office.settle("2026-03-02")
    booking = Booking("fee", "suspense", "fees", 100, date(2026, 3, 2))
    with pytest.raises(ValueError, match="closed"), writing(office.organisation, "test") as log:
        log.append(BookingReversed(booking=booking))
    assert office.report("trial-balance") == []
