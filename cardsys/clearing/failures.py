"""Finding the one upload, card or terminal on which cardsys always fails, so that it holds up no other."""

import traceback
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import psycopg
from django import db

from keys.vault.errors import VaultError

T = TypeVar("T")

# Errors of the database, the machine or the vault. They would strike any batch alike, and end with their cause.
OF_THE_SYSTEM = (
    *(db.InterfaceError, db.InternalError, db.OperationalError, db.ProgrammingError),
    *(psycopg.InterfaceError, psycopg.InternalError, psycopg.OperationalError, psycopg.ProgrammingError),
    *(MemoryError, OSError, VaultError),
)


def attempt(work: Callable[[], object]) -> str | None:
    """Run `work`, which must be atomic. Returns None if it succeeds, and otherwise the error's type and place.

    The error's text is left out, because it could quote a key. Errors in `OF_THE_SYSTEM` are raised.
    """
    try:
        work()
    except OF_THE_SYSTEM:
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}"
    return None


def culprits(batch: list[T], work: Callable[[list[T]], object]) -> Iterator[tuple[T, str]]:
    """Run `work` on a batch, and yield each item that fails even alone, with the cause.

    A batch that fails is halved and tried again, so the work gets done for all other items.
    """
    if not batch or (cause := attempt(partial(work, batch))) is None:
        return
    if len(batch) > 1:
        yield from culprits(batch[: len(batch) // 2], work)
        yield from culprits(batch[len(batch) // 2 :], work)
    else:
        yield batch[0], cause
