"""The intake must know a copy by itself. A review would only reverse its booking, which no balance shows."""

import pytest

from cardsys.clearing import services
from cardsys.clearing.models import StoredRecord
from terminals.virtual.till import upload_body
from tests.office import CANTEEN


@pytest.mark.parametrize("is_in_one_batch", [True, False])
def test_a_copy_is_a_duplicate_before_any_review_and_another_sale_of_that_second_is_not(office, is_in_one_batch):
    at = office._tick()
    sale, other = (office.sell(office.card(), 100, at) for _each in range(2))
    office.receive(upload_body(CANTEEN, [sale]))
    if not is_in_one_batch:
        services.take_in(office.organisation)
    office.receive(upload_body(CANTEEN, [other, sale]))
    services.take_in(office.organisation)
    verdicts = StoredRecord.objects.order_by("id").values_list("status", flat=True)
    assert list(verdicts) == ["booked", "booked", "duplicate"]
