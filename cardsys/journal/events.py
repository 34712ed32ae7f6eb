"""How events are declared, and the journal's own.

A released event is a stored format: its name, its fields and their defaults never change. To say
something new, declare a new version and keep the old one.
"""

from collections.abc import Callable
from datetime import date, datetime
from typing import ClassVar, Generic, TypeVar

import msgspec
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from cardsys.journal._catalogue import Catalogue


class Value(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """The base of events and their parts: immutable, and stored as JSON without the fields that have their default."""


class Event(Value, frozen=True):
    """The base of all that a journal records. `declared` gives each subclass its `TYPE` and `VERSION`."""

    TYPE: ClassVar[str]
    VERSION: ClassVar[int]


E = TypeVar("E", bound=Event)


class Logged(msgspec.Struct, Generic[E], gc=False):
    """An event with the id, organisation and time that it has in a log. Subscribers are given these."""

    id: int
    organisation_id: int
    at: datetime
    event: E


DECLARED: Catalogue[tuple[str, int], type[Event]] = Catalogue()
# What staff read for each type.
LABELS: Catalogue[str, str | Promise] = Catalogue()


def declared(name: str, version: int = 1, *, label: str | Promise | None = None) -> Callable[[type[E]], type[E]]:
    """Give the decorated event class the name under which the journal stores it, and the label that pages show."""

    def declare(event_class: type[E]) -> type[E]:
        if not DECLARED.declare((name, version), event_class):
            raise TypeError(f"{name} version {version} is declared twice.")
        event_class.TYPE, event_class.VERSION = name, version
        if label is not None:
            LABELS[name] = label
        return event_class

    return declare


def decoded(name: str, version: int, body: str) -> Event:
    """Turn a stored JSON body into the event class that is declared under this name and version."""
    return msgspec.json.decode(body, type=DECLARED[name, version])


@declared("journal.organisation_added", label=_("organisation added"))
class OrganisationAdded(Event, frozen=True):
    """An organisation was created. This is the first event of every log."""

    name: str
    timezone: str


@declared("journal.date_confirmed", label=_("date confirmed"))
class DateConfirmed(Event, frozen=True):
    """Staff said that it is `day`, as the server's clock had it, although that was far from the last trusted time."""

    day: date
    trusted_at: datetime


@declared("journal.operation_done", label=_("operation completed"))
class OperationDone(Event, frozen=True):
    """`operations.once` has done the work that a caller asked for under the id `request`.

    `sha256` is the hash of the arguments, and `result` the id of the event that stands for the operation.
    """

    request: str
    sha256: str
    result: int
