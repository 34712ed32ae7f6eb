"""Group commit: the requests that wait for a log in one process are written in one transaction.

A write costs some thirty statements and an fsync, however little it holds. So the first thread to come leads: it locks
the log, takes all requests that have come by then, and writes them together. A request that comes alone waits for none.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextvars import copy_context
from dataclasses import dataclass
from typing import Generic, TypeVar

from django.db import connection

from cardsys.journal import _head_lock
from cardsys.journal.log import Log, writing
from cardsys.journal.models import Organisation

logger = logging.getLogger(__name__)

Request = TypeVar("Request")
Result = TypeVar("Result")


@dataclass(eq=False)
class _Ticket(Generic[Request, Result]):
    request: Request
    result: Result | None = None
    is_taken: bool = False
    is_done: bool = False


class Groups(Generic[Request, Result]):
    """Serves one kind of request. `write` gives the results of those that it has written, by their places."""

    def __init__(self, actor: str, write: Callable[[Log, Sequence[Request]], Mapping[int, Result]]) -> None:
        self._actor, self._write = actor, write
        self._changed = threading.Condition()
        self._waiting: defaultdict[int, list[_Ticket[Request, Result]]] = defaultdict(list)
        self._led: set[int] = set()

    def join(self, organisation: Organisation, request: Request) -> Result | None:
        """Return the request's result once it is committed. The wait for the log is limited as in `writing`.

        None means that the caller must write it alone, as it would a repeat: it was left out, or its group failed.
        """
        if connection.in_atomic_block:  # Nobody else's request may depend on the caller's commit.
            with writing(organisation, self._actor) as log:
                return self._write(log, [request]).get(0)
        ticket: _Ticket[Request, Result] = _Ticket(request)
        if self._wait(organisation.pk, ticket):
            # The others' events must not end this request's limit on waiting, in case it has to go alone.
            copy_context().run(self._lead, organisation, ticket)
        return ticket.result

    def _wait(self, owner: int, ticket: _Ticket[Request, Result]) -> bool:
        """Wait until another thread has dealt with the ticket, or until this one may lead. Returns whether it leads."""
        started = time.monotonic()
        with self._changed:
            self._waiting[owner].append(ticket)
            if not self._changed.wait_for(lambda: ticket.is_done or owner not in self._led, _head_lock.limit()):
                if not ticket.is_taken:
                    self._waiting[owner].remove(ticket)
                    raise _head_lock.LogBusy
                self._changed.wait_for(lambda: ticket.is_done)
            if not ticket.is_done:
                self._led.add(owner)
        _head_lock.count_wait(time.monotonic() - started)
        return not ticket.is_done

    def _lead(self, organisation: Organisation, own: _Ticket[Request, Result]) -> None:
        group: list[_Ticket[Request, Result]] = []
        try:
            with writing(organisation, self._actor) as log:
                with self._changed:
                    group = self._waiting.pop(organisation.pk)
                    for ticket in group:
                        ticket.is_taken = True
                results = self._write(log, [ticket.request for ticket in group])
            for place, result in results.items():
                group[place].result = result
        except Exception as error:
            if len(group) < 2:
                raise
            logger.warning("A group of requests failed with %s. Each is tried alone.", type(error).__name__)
        finally:
            with self._changed:
                if not group:
                    self._waiting[organisation.pk].remove(own)
                for ticket in group:
                    ticket.is_done = True
                self._led.remove(organisation.pk)
                self._changed.notify_all()
