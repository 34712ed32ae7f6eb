"""How `wiring` joins two modules without importing either."""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from django.utils.module_loading import import_string


class Hook:
    """Stands for the function or object at a path, and imports it at its first use."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return import_string(self.path)(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        return getattr(import_string(self.path), name)


def when_imported(path: str, act: Callable[[Any], object]) -> None:
    """Give `act` the object at this path as soon as its module has been imported, which may be now or never."""
    module, _dot, name = path.rpartition(".")
    if module in sys.modules:
        act(getattr(sys.modules[module], name))
        return
    _WATCHER.waiting.setdefault(module, []).append((name, act))
    if _WATCHER not in sys.meta_path:
        sys.meta_path.insert(0, _WATCHER)


class _Watcher:
    """Lets the other finders find a module, and acts between its last line and the importer's next."""

    def __init__(self) -> None:
        self.waiting: dict[str, list[tuple[str, Callable[[Any], object]]]] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self.waiting:
            return None
        found = (finder.find_spec(name, path, target) for finder in sys.meta_path if finder is not self)
        if (spec := next(filter(None, found), None)) and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_act(module: ModuleType) -> None:
                execute(module)
                for attribute, act in self.waiting.get(module.__name__, ()):
                    act(getattr(module, attribute))

            spec.loader.exec_module = execute_and_act  # type: ignore[method-assign]
        return spec


_WATCHER = _Watcher()
