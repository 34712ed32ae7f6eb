"""Receiving uploads, and clearing whatever waits."""

import zlib
from collections.abc import Callable, Collection
from hashlib import sha256
from uuid import UUID

from django.db.models import Sum
from django.utils import timezone

from cardsys.clearing import _rush
from cardsys.clearing.intake import batches, swipes
from cardsys.clearing.models import Upload
from cardsys.clearing.review import reviews
from cardsys.clearing.uploads.envelopes import TERMINAL_NUMBER, Envelope
from cardsys.journal import _clock, bulk
from cardsys.journal.models import Organisation

# A card's records come from many tills. Taking in a backlog before reviewing it spares the cases for
# gaps that the very next upload would fill. This bound keeps a long flood from starving the reviews.
RECORDS_BETWEEN_REVIEWS = 500_000

# The ORM would send the bytes as hex, and in a transaction of their own.
# ON CONFLICT alone would make a resent upload wait for a batch of clearing that has updated its row.
_STORE = """
    INSERT INTO clearing_upload
        (id, organisation_id, terminal, file_name, sent_by, received_at, is_date_doubted, record_count, size, deflated)
    SELECT %s, %s, %s, %s, %s, %s, %s, %s, %s, %s WHERE NOT EXISTS (SELECT FROM clearing_upload WHERE id = %s)
    ON CONFLICT DO NOTHING
"""
# A microsecond apart, which keeps their order.
_REDATE = """
    UPDATE clearing_upload SET is_date_doubted = false, received_at = %s - doubted.later * interval '1 microsecond'
    FROM (
        SELECT id, row_number() OVER (ORDER BY received_at DESC, id DESC) - 1 AS later FROM clearing_upload
        WHERE organisation_id = %s AND event_id IS NULL AND is_date_doubted
    ) AS doubted
    WHERE clearing_upload.id = doubted.id AND is_date_doubted
"""


def upload_id(organisation: Organisation, body: bytes) -> UUID:
    """Derive an upload's id from its organisation and bytes, so that a resent upload gets the same id."""
    return UUID(bytes=sha256(b"%d\n" % organisation.pk + body).digest()[:16])


def receive(
    organisation: Organisation, body: bytes, envelope: Envelope, file_name: str = "", sent_by: str = ""
) -> UUID:
    """Store an upload's bytes for clearing, unless they are stored already, and return its id."""
    its_id, terminal = upload_id(organisation, body), envelope.terminal
    origin = organisation.pk, terminal if TERMINAL_NUMBER.fullmatch(terminal) else "", file_name, sent_by
    content = len(envelope.records), len(body), zlib.compress(body, level=1)
    arrival = timezone.now(), _clock.doubt_of(organisation) is not None
    bulk.execute(_STORE, [its_id, *origin, *arrival, *content, its_id])
    return its_id


def waiting_records(organisation: Organisation) -> int:
    """Count the records of the uploads that are due to be taken in."""
    return int(Upload.objects.due(organisation).aggregate(total=Sum("record_count", default=0))["total"])


def try_again(organisation: Organisation, upload_ids: Collection[UUID]) -> None:
    """Make any of these uploads that were set aside due at once, instead of after their hour."""
    Upload.objects.set_aside(organisation).filter(id__in=upload_ids).update(failed_at=None)


def clear(organisation: Organisation, after_batch: Callable[[], object] | None = None) -> None:
    """Take in all uploads that are due, recheck held records, and do all queued reviews.

    Any number of callers may do so at once, or die halfway. `after_batch` is called after each batch of uploads.
    """
    unreviewed = 0
    while batch := take_in(organisation):
        if after_batch is not None:
            after_batch()
        if unreviewed:  # One batch alone is no backlog.
            _rush.give_way(organisation.pk)
        unreviewed += sum(upload.record_count for upload in batch)
        if unreviewed >= RECORDS_BETWEEN_REVIEWS:
            _review_all(organisation)
            unreviewed = 0
    # Last, since a missing card or key may have been imported just after the intake held its records.
    while recheck(organisation):
        pass
    _review_all(organisation)


def take_in(organisation: Organisation, *, may_wait: bool = True) -> list[Upload]:
    """Take one batch of uploads into the journal, and return it.

    It waits for another worker's uploads only if no others are due, and it `may_wait`. Most calls find nothing, which
    costs one query. An upload that came while the clock was in doubt counts as received now.
    """
    if not Upload.objects.due(organisation).exists():
        return []
    now = timezone.now()
    _clock.require_trust(organisation)
    bulk.execute(_REDATE, [now, organisation.pk])
    batch = batches.take_in_batch(organisation, wait=False)
    return batches.take_in_batch(organisation, wait=True) if may_wait and not batch else batch


def recheck(organisation: Organisation) -> bool:
    """Check again one batch of the held records, or else swipes, whose cause is gone. Returns whether it found any."""
    return bool(batches.recheck_batch(organisation) or swipes.recheck_batch(organisation))


def _review_all(organisation: Organisation) -> None:
    is_pending = reviews.is_pending(organisation)
    while is_pending:
        reviews.do_batch(organisation)
        if is_pending := reviews.is_pending(organisation):
            _rush.give_way(organisation.pk)
