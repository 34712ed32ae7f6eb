"""Taking stored uploads into the journal, and checking held records again once what they lacked is known."""

import logging
from functools import partial
from hashlib import sha256

from django.db import transaction
from django.utils import timezone

from cardsys.cards.cardkeys import Purpose
from cardsys.clearing import _rush, failures, history
from cardsys.clearing.events import (
    Claim,
    RecordJudged,
    RecordReceived,
    RecordUnreadable,
    Remains,
    SwipeClaim,
    SwipeReceived,
    UploadTakenIn,
    Verdict,
    _NumberedRecordReceived,
)
from cardsys.clearing.intake import _sam_signatures, swipes, tac_checks
from cardsys.clearing.intake.first_verdicts import Admission, Draft
from cardsys.clearing.models import Upload
from cardsys.clearing.rules.records import Record, believed_time
from cardsys.clearing.uploads import envelopes, parsing
from cardsys.journal import bulk
from cardsys.journal.log import SYSTEM, Log, _body_of, writing
from cardsys.journal.models import Organisation
from cardsys.ledger.events import Booking
from cardsys.registry import keyring

logger = logging.getLogger(__name__)

RECORDS_IN_A_BATCH = 20_000
BYTES_IN_A_BATCH = 8 * 2**20
UPLOADS_IN_A_BATCH = 5000

_Content = list[Record | swipes.Sent | Remains]


@transaction.atomic
def take_in_batch(organisation: Organisation, *, wait: bool) -> list[Upload]:
    """Take a batch of the oldest due uploads into the journal, in one transaction, and return it.

    An upload that fails is set aside for an hour, and is still in the result. Uploads that another worker has locked
    are skipped or, with `wait`, waited for.
    """
    batch = _lock_uploads(organisation, wait)
    for culprit, cause in failures.culprits(batch, partial(_take_in, organisation)):
        logger.error("Upload %s is set aside for an hour: %s.", culprit.id, cause)
        Upload.objects.filter(id=culprit.id).update(failed_at=timezone.now())
    return batch


@transaction.atomic
def _take_in(organisation: Organisation, batch: list[Upload]) -> None:
    bodies = [upload.body for upload in batch]
    keys = tac_checks.provers(organisation)
    contents = _read_and_check(organisation, batch, bodies)
    digests = [sha256(body).hexdigest() for body in bodies]
    records = [each for content in contents for each in content if isinstance(each, Record)]
    draft = Draft(organisation, records)
    for upload, content in zip(batch, contents, strict=True):
        _draft_events(draft, upload, content)
    with writing(organisation, SYSTEM) as log:
        lost_proof = _sam_signatures.drop_revoked(organisation, zip(batch, contents, strict=True))
        if lost_proof or tac_checks.provers(organisation) != keys:  # A key may have changed since the TACs' check.
            tac_checks.give_verdicts(organisation, records)
            draft = Draft(organisation, records)
        admission = Admission(log, records, draft)
        swipe_admission = swipes.Admission(
            log, [each for content in contents for each in content if isinstance(each, swipes.Sent)]
        )
        for upload, digest, content in zip(batch, digests, contents, strict=True):
            taken_in = UploadTakenIn(upload.id, digest, len(content), upload.received_at)
            upload.event_id = log.append(taken_in, upload.terminal)
            _append(log, admission, swipe_admission, upload, content)
        admission.finish()
        swipe_admission.finish()
    bulk.update(Upload, ({"id": upload.id, "event_id": upload.event_id} for upload in batch))


def recheck_batch(organisation: Organisation) -> int:
    """Give new verdicts to a batch of held records whose terminal, card, key or type is now known. Returns how many."""
    if not history.has_held(organisation):
        return 0
    vault = keyring.vault_of(organisation)
    key_versions, unload_versions = vault.labels(keyring.TAC).keys(), vault.labels(Purpose.UNLOAD).keys()
    if not history.mended(organisation, key_versions, 1, unload_versions):
        return 0
    with writing(organisation, SYSTEM) as log:
        records = history.mended(organisation, key_versions, RECORDS_IN_A_BATCH, unload_versions)
        tac_checks.give_verdicts(organisation, records)
        admit_stored(log, records)
    return len(records)


def admit_stored(log: Log, records: list[Record]) -> None:
    """Append the verdicts and bookings of stored records that have no booking, and have just been checked again."""
    admission = Admission(log, records)
    for record in records:
        verdict, booking = admission.admit(record)
        log.append(RecordJudged(record.id, verdict, booking=booking), record.terminal)
    admission.finish()


def _lock_uploads(organisation: Organisation, wait: bool) -> list[Upload]:
    waiting = Upload.objects.due(organisation).filter(is_date_doubted=False).order_by("received_at", "id")
    locking = waiting.select_for_update(skip_locked=not wait).values_list("id", "record_count", "size")
    most = _rush.batch_size(organisation.pk, RECORDS_IN_A_BATCH, _rush.RECORDS_IN_A_BATCH)
    chosen, records, size = [], 0, 0
    # A cursor locks rows as it comes to them, which leaves the rest to other workers.
    for upload_id, its_records, its_size in locking[:UPLOADS_IN_A_BATCH].iterator(chunk_size=10):
        chosen.append(upload_id)
        records, size = records + its_records, size + its_size
        if records >= most or size >= BYTES_IN_A_BATCH:
            break
    return list(waiting.filter(id__in=chosen))


def _read_and_check(organisation: Organisation, batch: list[Upload], bodies: list[bytes]) -> list[_Content]:
    contents = [parsing._read_with_numbers(envelopes.open_envelope(body)) for body in bodies]
    sent = [
        (upload.terminal, each)
        for upload, content in zip(batch, contents, strict=True)
        for each, _number in content
        if isinstance(each, Claim)
    ]
    verdicts, zone = iter(tac_checks.check(organisation, sent)), organisation.zone

    def record(upload: Upload, claim: Claim | SwipeClaim, number: int | None) -> Record | swipes.Sent:
        moment, clock_ok = believed_time(claim.at, upload.received_at, zone)
        if isinstance(claim, SwipeClaim):
            return swipes.Sent(upload.terminal, claim, moment, clock_ok)
        return Record(0, upload.terminal, claim, moment, clock_ok, next(verdicts), record_number=number)

    return [
        [each if isinstance(each, Remains) else record(upload, each, number) for each, number in content]
        for upload, content in zip(batch, contents, strict=True)
    ]


def _draft_events(draft: Draft, upload: Upload, content: _Content) -> None:
    """Make and encode each record's event as the draft would book it, so that the log is held for less long."""
    for each in content:
        if isinstance(each, Record) and (plan := draft._plans.get(id(each))):
            event = _received(upload, each, each.verdict, plan.booking)
            plan.encoded = event, _body_of(event)


def _received(upload: Upload, record: Record, verdict: Verdict, booking: Booking | None) -> RecordReceived:
    said = upload.id, upload.terminal, record.claim, record.moment, verdict, record.clock_ok
    if record.record_number is None:
        return RecordReceived(*said, booking=booking)
    return _NumberedRecordReceived(*said, booking=booking, record_number=record.record_number)


def _append(
    log: Log, admission: Admission, swipe_admission: swipes.Admission, upload: Upload, content: _Content
) -> None:
    upload_id, terminal = upload.id, upload.terminal
    for each in content:
        if isinstance(each, Record):
            each.id = log.next_id
            verdict, booking = admission.admit(each)
            if (plan := admission._plans.get(id(each))) and plan.encoded and plan.booking is booking:
                log._append_encoded(*plan.encoded, terminal)
            else:
                log.append(_received(upload, each, verdict, booking), terminal)
        elif isinstance(each, Remains):
            log.append(RecordUnreadable(upload_id, terminal, each, upload.received_at), terminal)
        else:
            verdict, holder = swipe_admission.admit(log.next_id, each)
            log.append(
                SwipeReceived(upload_id, terminal, each.claim, each.moment, verdict, holder, each.clock_ok), terminal
            )
