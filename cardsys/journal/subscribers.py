"""Who hears of events.

A subscriber gets all of a batch's events of its types at once, in log order. Subscribers run in the
order of their definition, so one that makes rows is defined before one that changes them.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cardsys.journal.events import Event, Logged

Subscriber = Callable[[list[Logged[Any]]], None]
S = TypeVar("S", bound=Subscriber)


class Subscribers:
    def __init__(self) -> None:
        self._subscribers: list[tuple[tuple[type[Event], ...], Subscriber]] = []

    def of(self, *event_classes: type[Event]) -> Callable[[S], S]:
        def subscribe(subscriber: S) -> S:
            self._subscribers.append((event_classes, subscriber))
            return subscriber

        return subscribe

    def tell(self, batch: Sequence[Logged[Any]]) -> None:
        present = {type(logged.event) for logged in batch}
        for event_classes, subscriber in self._subscribers:
            if wanted := {each for each in present if issubclass(each, event_classes)}:
                subscriber([logged for logged in batch if type(logged.event) in wanted])


# These keep the projections. They also run in a replay, so they read no clock, key or setting.
projectors = Subscribers()

# These queue the work that an event calls for. They run once, when it is appended.
reactors = Subscribers()
