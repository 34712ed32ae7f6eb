"""Running totals, which a replay adds up once at its end.

A transaction cannot clear away its own old versions of a row. So a total that it moved with every batch would take
longer to find each time, and a replay's time would grow with the square of the log.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Hooks that `site.wiring` sets. Each is given an organisation's id, and fills its empty table from other projections.
ADDERS: list[Callable[[int], None]] = []

_postponing = ContextVar("postponing", default=False)


def are_postponed() -> bool:
    """Whether a replay is under way, in which projectors must leave running totals alone."""
    return _postponing.get()


@contextmanager
def postponed(organisation_id: int) -> Iterator[None]:
    """Suspend running totals for the block, and have the `ADDERS` work them out once it has succeeded."""
    with _suspended():
        yield
    for add_up in ADDERS:
        add_up(organisation_id)


@contextmanager
def _suspended() -> Iterator[None]:
    token = _postponing.set(True)
    try:
        yield
    finally:
        _postponing.reset(token)
