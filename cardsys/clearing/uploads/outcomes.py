"""What became of an upload's records, whether they are of money or swipes."""

from collections import Counter
from collections.abc import Collection
from uuid import UUID

from django.db.models import Count

from cardsys.clearing.models import StoredRecord, Swipe

_KINDS = StoredRecord, Swipe


def in_order(upload: UUID) -> list[dict[str, str | None]]:
    """Return the present status and reason of each of an upload's records, in the order in which they were sent."""
    records, swipes = (model.objects.filter(upload=upload).values_list("id", "status", "reason") for model in _KINDS)
    return [{"status": status, "reason": reason} for _id, status, reason in sorted([*records, *swipes])]


def tally(uploads: Collection[UUID], *fields: str) -> Counter[tuple[object, ...]]:
    """Count these uploads' records and swipes, grouped by the values of `fields`."""
    counts: Counter[tuple[object, ...]] = Counter()
    for model in _KINDS:
        groups = model.objects.filter(upload__in=uploads).values_list(*fields).annotate(Count("id"))
        counts.update({tuple(values): count for *values, count in groups})
    return counts
