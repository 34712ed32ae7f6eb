"""A table to which higher layers add, without being imported before somebody reads it."""

from collections import UserDict
from collections.abc import Callable, Iterator
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Catalogue(UserDict[K, V]):
    """A dictionary that is completed when it is first listed, or asked for a key that it lacks."""

    _add_rest: Callable[[], object] | None = None

    def complete_with(self, add_rest: Callable[[], object]) -> None:
        """Have that function called, to add the other entries, once they are needed."""
        self._add_rest = add_rest

    def complete(self) -> None:
        if add_rest := self._add_rest:
            add_rest()
            self._add_rest = None

    def declare(self, key: K, value: V) -> bool:
        """Add an entry, and return whether the key was free for it. Unlike `setdefault`, this loads nothing."""
        return self.data.setdefault(key, value) is value

    def __missing__(self, key: K) -> V:
        self.complete()
        return self.data[key]

    def __contains__(self, key: object) -> bool:
        if key not in self.data:
            self.complete()
        return key in self.data

    def __iter__(self) -> Iterator[K]:
        self.complete()
        return iter(self.data)

    def __len__(self) -> int:
        self.complete()
        return len(self.data)
