"""How far an organisation's clearing and closing have got. Cheap enough to ask every few seconds."""

from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Count, Max, Min, Sum

from cardsys.clearing.models import Review, Upload
from cardsys.clearing.review import reviews
from cardsys.journal.models import Organisation, StoredEvent
from cardsys.ledger.models import ClosedDay
from cardsys.settlement import open_days


class Vitals(NamedTuple):
    """`waiting_since` is when the oldest work came: an upload, or an event whose review is due."""

    uploads: int
    records: int
    waiting_since: datetime | None
    set_aside: int
    closed_at: datetime | None
    unclosed: list[date]
    failed_reviews: int


def vitals_of(organisation: Organisation) -> Vitals:
    waiting = Upload.objects.waiting(organisation).filter(failed_at=None)
    backlog = waiting.aggregate(uploads=Count("id"), records=Sum("record_count", default=0), since=Min("received_at"))
    unreviewed = Review.objects.filter(organisation=organisation).aggregate(event=Min("since"))["event"]
    last_close = ClosedDay.objects.filter(organisation=organisation).aggregate(event=Max("id"))["event"]
    times = dict(StoredEvent.objects.filter(id__in=[unreviewed, last_close]).values_list("id", "at"))
    return Vitals(
        backlog["uploads"],
        backlog["records"],
        min(filter(None, [backlog["since"], times.get(unreviewed)]), default=None),
        Upload.objects.set_aside(organisation).count(),
        times.get(last_close),
        open_days.unclosed(organisation),
        reviews.failed(organisation).count(),
    )
