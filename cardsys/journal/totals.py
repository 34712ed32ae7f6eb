"""Running totals, which a replay adds up once at its end.

A transaction cannot clear away its own old versions of a row. So a total that it moved with every batch would take
longer to find each time, and a replay's time would grow with the square of the log.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Each is given an organisation's id, and fills its empty table from the other projections. See `site.wiring`.
ADDERS: list[Callable[[int], None]] = []

_postponing = ContextVar("postponing", default=False)


def are_postponed() -> bool:
    return _postponing.get()


@contextmanager
def postponed(organisation_id: int) -> Iterator[None]:
    token = _postponing.set(True)
    try:
        yield
    finally:
        _postponing.reset(token)
    for add_up in ADDERS:
        add_up(organisation_id)
