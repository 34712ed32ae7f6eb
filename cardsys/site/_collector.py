"""Python's garbage collector in a server, where a till waits for each of its pauses."""

import gc

# Every request and job leaves cycles. Freeing as many as a command lets gather would take a fifth of a second.
_OBJECTS_BETWEEN_COLLECTIONS = 5000


def keep_pauses_short() -> None:
    """Collect often, and never again look through what is loaded by now."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
