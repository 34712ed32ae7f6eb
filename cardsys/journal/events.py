"""How events are declared, and the journal's own.

A released event is a stored format: its name, its fields and their defaults never change. To say
something new, declare a new version and keep the old one.
"""

from collections.abc import Callable
from datetime import datetime
from typing import ClassVar, Generic, TypeVar

import msgspec
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _


class Value(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """An event, or a part of one."""


class Event(Value, frozen=True):
    TYPE: ClassVar[str]
    VERSION: ClassVar[int]


E = TypeVar("E", bound=Event)


class Logged(msgspec.Struct, Generic[E], gc=False):
    """An event at its place in a log."""

    id: int
    organisation_id: int
    at: datetime
    event: E


DECLARED: dict[tuple[str, int], type[Event]] = {}
# What staff read for each type.
LABELS: dict[str, str | Promise] = {}


def declared(name: str, version: int = 1, *, label: str | Promise | None = None) -> Callable[[type[E]], type[E]]:
    """Give the decorated event class the name under which the journal stores it, and the label that pages show."""

    def declare(event_class: type[E]) -> type[E]:
        if DECLARED.setdefault((name, version), event_class) is not event_class:
            raise TypeError(f"{name} version {version} is declared twice.")
        event_class.TYPE, event_class.VERSION = name, version
        if label is not None:
            LABELS[name] = label
        return event_class

    return declare


def decoded(name: str, version: int, body: str) -> Event:
    return msgspec.json.decode(body, type=DECLARED[name, version])


@declared("journal.organisation_added", label=_("organisation added"))
class OrganisationAdded(Event, frozen=True):
    name: str
    timezone: str


@declared("journal.operation_done", label=_("operation completed"))
class OperationDone(Event, frozen=True):
    """What a caller asked for under its own id. `result` is the id of the event that stands for it."""

    request: str
    sha256: str
    result: int
