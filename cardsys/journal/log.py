"""Appending to an organisation's log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import msgspec
from django.db import transaction
from django.utils import timezone

from cardsys.journal import _clock, _head_lock, bulk, chain
from cardsys.journal.events import Event, Logged
from cardsys.journal.models import Head, Organisation, StoredEvent
from cardsys.journal.subscribers import projectors, reactors

# The actor of whatever follows from the rules alone.
SYSTEM = "system"

COLUMNS = "id", "organisation_id", "type", "version", "at", "actor", "device", "body", "hash"

# Every write runs this, and the ORM would take longer over it than PostgreSQL does.
_MOVE_HEAD = "UPDATE journal_head SET position = %s, hash = %s WHERE organisation_id = %s"

# Each is given every flushed batch, and may append the events that must commit with it. They never run in a replay.
# What they append is the next batch, so they must come to rest, and a flush may move `next_id`.
_FOLLOWERS: list[Callable[["Log", list[Logged[Any]]], None]] = []

_encode = msgspec.json.Encoder().encode


def _body_of(event: Event) -> str:
    return _encode(event).decode()


class Log:
    """Appends events to one organisation's log, all with the same time and actor. Get one from `writing`."""

    def __init__(
        self, organisation: Organisation, actor: str, position: int, last_hash: bytes, now: datetime | None = None
    ) -> None:
        self.organisation = organisation
        self.now = now or timezone.now()
        self.position = position
        self.hash = last_hash
        self.actor = actor
        self._stamp = chain.stamp(self.now)
        self._organisation_id = organisation.pk
        self._first_id = organisation.event_id(0)
        self._rows: list[tuple[object, ...]] = []
        self._batch: list[Logged[Any]] = []

    @property
    def next_id(self) -> int:
        """The id that the next appended event will get."""
        return self._first_id + self.position + 1

    def append(self, event: Event, device: str = "") -> int:
        """Add an event to the log, and return its id. It is stored, and projections show it, at the next `flush`."""
        return self._append_encoded(event, _body_of(event), device)

    def _append_encoded(self, event: Event, body: str, device: str) -> int:
        """The same, for a caller that got the event's `_body_of` before it locked the log."""
        self.position += 1
        event_id = self._first_id + self.position
        name, version, owner, now, actor = event.TYPE, event.VERSION, self._organisation_id, self.now, self.actor
        self.hash = chain.link(self.hash, event_id, name, version, self._stamp, actor, device, body)
        self._batch.append(Logged(event_id, owner, now, event))
        self._rows.append((event_id, owner, name, version, now, actor, device, body, self.hash))
        return event_id

    def flush(self) -> None:
        """Store the events appended so far, and run the projectors, reactors and followers on them. Nothing commits."""
        while batch := self._batch:
            bulk.copy(StoredEvent, COLUMNS, self._rows)
            bulk.execute(_MOVE_HEAD, [self.position, self.hash, self._organisation_id])
            _head_lock.end_limit_on_commit()
            projectors.tell(batch)
            reactors.tell(batch)
            self._rows, self._batch = [], []
            for follow in _FOLLOWERS:
                follow(self, batch)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Run the block in a savepoint, so that an error undoes only the block's own events and writes."""
        self.flush()
        position, last_hash = self.position, self.hash
        try:
            with transaction.atomic():
                yield
                self.flush()
        except Exception:
            self.position, self.hash, self._rows, self._batch = position, last_hash, [], []
            raise


def rehearsal(organisation: Organisation) -> Log:
    """Return a log for a dry run, to see what some work would append. It holds no lock, so never flush it."""
    return Log(organisation, SYSTEM, Head.objects.get(organisation=organisation).position, b"")


@contextmanager
def writing(organisation: Organisation, actor: str, *, needs_date: bool = True) -> Iterator[Log]:
    """Open a transaction as the log's only writer, waiting for any other to finish, and yield the log.

    The log is flushed at the end of the block, so events and their projections commit together. In a web request
    the wait is limited, and ends in an `OperationalError` that the site answers with 503.

    While the clock is in doubt it raises another, `DateDoubted`. Work that books nothing, and that no rule dates, may
    go on with `needs_date=False`. Its events then get the last trusted time.
    """
    with transaction.atomic():
        head = _head_lock.lock(organisation.pk)
        now = timezone.now()  # Before the clock is judged, so that no leap comes between the two.
        if (doubt := _clock.doubt_of(organisation)) and needs_date:
            raise _clock.DateDoubted(doubt)
        log = Log(organisation, actor, *head, doubt.trusted_at if doubt else now)
        yield log
        log.flush()
