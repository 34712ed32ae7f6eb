"""Calling the functions that have subscribed to events.

A projector keeps a table in step with the journal. It also runs in a replay, so it reads no clock, key or setting.
A reactor queues the work that an event calls for. It runs once, as the event is appended, after all projectors.

Each app declares its own in `projections.py` and `reactions.py`, and `cardsys.site.wiring` puts the apps in order.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from cardsys.journal import bulk
from cardsys.journal.events import E, Event, Logged
from cardsys.journal.models import Projected

Subscriber = Callable[[list[Logged[Any]]], None]
S = TypeVar("S", bound=Subscriber)


class Subscribers:
    """An ordered list of functions, each subscribed to some types of event.

    They run in the order of their definition, so define one that makes rows before one that changes them.
    """

    def __init__(self) -> None:
        self._subscribers: list[tuple[tuple[type[Event], ...], Subscriber]] = []
        self._awaited: Callable[[], Iterable[Subscribers]] | None = None

    def of(self, *event_classes: type[Event]) -> Callable[[S], S]:
        """Subscribe the decorated function. It gets all of a batch's events of these types at once, in log order."""

        def subscribe(subscriber: S) -> S:
            self._subscribers.append((event_classes, subscriber))
            return subscriber

        return subscribe

    def start_with(self, groups: Iterable["Subscribers"]) -> None:
        """Run the subscribers of these groups first, in this order."""
        first = [each for group in groups for each in group._subscribers]
        self._subscribers = first + [each for each in self._subscribers if each not in first]

    def _start_later_with(self, groups: Callable[[], Iterable["Subscribers"]]) -> None:
        """Put off `start_with`, and so the import of the groups, until there is a batch to tell of."""
        self._awaited = groups

    def _complete(self) -> None:
        if groups := self._awaited:
            self.start_with(groups())
            self._awaited = None

    def tell(self, batch: Sequence[Logged[Any]]) -> None:
        """Give each subscriber its events of the batch, if there are any."""
        self._complete()
        present = {type(logged.event) for logged in batch}
        for event_classes, subscriber in self._subscribers:
            if wanted := {each for each in present if issubclass(each, event_classes)}:
                subscriber([logged for logged in batch if type(logged.event) in wanted])


class Projectors(Subscribers):
    """Subscribers that fill tables, with ready-made ones for what most events do: make a row, or change one."""

    def makes_rows(self, model: type[Projected], event_class: type[Event], stamped: str = "") -> None:
        """Add a projector that inserts a row for each such event, from the fields that the model has too.

        The row gets the event's id. `stamped` names a column for the event's time.
        """
        columns = {
            field.name: str(field.column)
            for field in model._meta.concrete_fields
            if field.name in event_class.__struct_fields__
        }

        @self.of(event_class)
        def make(batch: list[Logged[Event]]) -> None:
            bulk.insert(
                model,
                (
                    {"id": logged.id, "organisation_id": logged.organisation_id}
                    | {column: getattr(logged.event, name) for name, column in columns.items()}
                    | ({stamped: logged.at} if stamped else {})
                    for logged in batch
                ),
            )

    def changes_rows(self, model: type[Projected], event_class: type[E], change: Callable[[E], bulk.Row]) -> None:
        """Add a projector that updates a row for each such event. `change` gives the row's id and its new values."""

        @self.of(event_class)
        def apply(batch: list[Logged[E]]) -> None:
            bulk.update(model, (change(logged.event) for logged in batch))

    def follows(
        self, model: type[Projected], change: Callable[[Logged[Any]], bulk.Row], *event_classes: type[Event]
    ) -> None:
        """Add one projector for several types of event that update the same columns, and so must apply in log order.

        `change` gives the row's id and its new values.
        """

        @self.of(*event_classes)
        def apply(batch: list[Logged[Any]]) -> None:
            rows: dict[int, dict[str, object]] = {}
            for row in map(change, batch):
                rows.setdefault(row["id"], {}).update(row)
            for columns in {frozenset(row) for row in rows.values()}:
                bulk.update(model, (row for row in rows.values() if row.keys() == columns))


# The subscribers of all apps, once `cardsys.site.wiring` has added them.
projectors = Projectors()
reactors = Subscribers()
