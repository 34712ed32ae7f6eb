"""When terminals were last heard from, and how their clocks stood. None of it is in the log."""

import logging
from collections.abc import Collection
from datetime import datetime, timedelta
from uuid import UUID

from django.db import OperationalError, transaction
from django.db.models import Q
from django.utils import timezone
from psycopg.errors import LockNotAvailable

from cardsys.journal import _clock, bulk
from cardsys.journal.models import Organisation
from cardsys.registry.models import Contact, Terminal
from cardsys.registry.policies import policy_of
from cardsys.reports.terminals import Health, statuses

logger = logging.getLogger(__name__)

# A terminal may call every second, so a contact is written only once it is this much later than the last.
CONTACT_STEP = timedelta(minutes=1)
# A reading differs by this much from the last through rounding and the network alone.
_DRIFT_NOISE_SECONDS = 2


def note_call(terminal: Terminal) -> None:
    _stamp(terminal, "at")


def _note_emptied(terminal: Terminal) -> None:
    """Note that the terminal has no record left to send, so that all which it made until now have come."""
    _stamp(terminal, "emptied_at")


def note_uploads(upload_ids: Collection[UUID]) -> None:
    """An upload shows that its terminal is alive, even if it came on a USB stick."""
    statement = """
        INSERT INTO registry_contact (terminal_id, at)
        SELECT terminal.id, max(received_at)
        FROM clearing_upload AS upload
        JOIN registry_terminal AS terminal
            ON (terminal.organisation_id, terminal.number) = (upload.organisation_id, upload.terminal)
        LEFT JOIN registry_contact AS contact ON contact.terminal_id = terminal.id
        WHERE upload.id = ANY(%s) AND (contact.at IS NULL OR received_at >= contact.at + %s)
        GROUP BY terminal.id
        ON CONFLICT (terminal_id) DO UPDATE SET at = greatest(registry_contact.at, excluded.at)
    """
    bulk.execute(statement, [list(upload_ids), CONTACT_STEP])


def note_clock(terminal: Terminal, clock: datetime, true_time: datetime) -> int:
    """Both are local times with no zone. Returns the seconds by which the terminal is ahead."""
    drift_seconds, last = int((clock - true_time).total_seconds()), _known(terminal).drift_seconds
    if last is None or abs(drift_seconds - last) > _DRIFT_NOISE_SECONDS:
        _store(Contact(terminal_id=terminal.id, drift_seconds=drift_seconds), "drift_seconds")
    return drift_seconds


def alert_silent(organisation: Organisation) -> None:
    """Warn once for each silence, however many workers look."""
    lately = timezone.now() - timedelta(hours=policy_of(organisation).silent_after_hours)
    unheard = Terminal.objects.filter(organisation=organisation).exclude(last_contact__at__gt=lately)
    for status in statuses(organisation, pk__in=unheard):
        terminal, since = status.terminal, status.quiet_since
        alerted_at = _known(terminal).alerted_at
        if status.health != Health.SILENT or (alerted_at and alerted_at > since):
            continue
        Contact.objects.bulk_create([Contact(terminal_id=terminal.id)], ignore_conflicts=True)
        unalerted = Contact.objects.filter(Q(alerted_at=None) | Q(alerted_at__lte=since), terminal=terminal)
        if unalerted.update(alerted_at=timezone.now()):
            logger.warning(
                "Terminal %s of organisation %s has been silent since %s. Check its power and network.",
                *(terminal.number, organisation.pk, since.astimezone(organisation.zone).isoformat(" ", "seconds")),
            )


def _stamp(terminal: Terminal, field: str) -> None:
    """Set a field of the contact to now, unless it is about that already, or the clock is in doubt."""
    now, last = timezone.now(), getattr(_known(terminal), field)
    if (last is None or abs(now - last) >= CONTACT_STEP) and not _clock.doubt_of(terminal.organisation):
        _store(Contact(terminal_id=terminal.id, **{field: now}), field)


def _known(terminal: Terminal) -> Contact:
    return getattr(terminal, "last_contact", None) or Contact()


def _store(contact: Contact, field: str) -> None:
    """Write one field, unless clearing has the row locked. The request must not wait, and the next one writes it."""
    try:
        with transaction.atomic():
            bulk.execute("SET LOCAL lock_timeout = '5ms'")
            Contact.objects.bulk_create(
                [contact], update_conflicts=True, update_fields=[field], unique_fields=["terminal"]
            )
            bulk.execute("SET LOCAL lock_timeout TO DEFAULT")
    except OperationalError as error:
        if not isinstance(error.__cause__, LockNotAvailable):
            raise
