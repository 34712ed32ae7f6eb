"""A second process for a long backlog: it checks TACs, and then judges cards, while the first one writes."""

import gc
import multiprocessing
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from django.db import connections

from cardsys.clearing import _rush, services
from cardsys.clearing.intake import batches
from cardsys.journal import subscribers
from cardsys.journal.models import Organisation

_SECONDS_BETWEEN_LOOKS = 0.02
# More than a batch makes. Its objects are freed with it, and the collector would search them in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


@contextmanager
def second_worker(organisation: Organisation, waiting_records: int) -> Iterator[Callable[[], object]]:
    """Run a second clearing process during the block, if two batches of records wait and there is a second CPU.

    Enter this before any thread starts, for it forks. The caller must still clear for itself. While the caller stores
    uploads, the process takes in no less than a quarter of a batch. Call the yielded function once all are stored, and
    it helps with the rest as well. In a rush there is no second process.
    """
    if waiting_records < 2 * batches.RECORDS_IN_A_BATCH or os.cpu_count() == 1 or _rush.is_on(organisation.pk):
        yield lambda: None
        return
    for each in subscribers.projectors, subscribers.reactors:
        each._complete()  # Or both processes would import them, each as the log's writer.
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    connections.close_all()
    its_end, our_end = multiprocessing.Pipe(duplex=False)  # Ours also closes if we die.
    process = multiprocessing.get_context("fork").Process(target=_clear, args=[organisation, its_end, our_end])
    process.start()
    try:
        with its_end, our_end:
            yield our_end.close
    finally:
        process.kill()
        process.join()
        gc.set_threshold(*thresholds)


def _clear(organisation: Organisation, own_end: Connection, other_end: Connection) -> None:
    other_end.close()
    # A batch that fails here is rolled back. The first process then meets the same error, and reports it.
    with suppress(Exception, KeyboardInterrupt):
        while not own_end.poll(_SECONDS_BETWEEN_LOOKS):
            if services.waiting_records(organisation) >= batches.RECORDS_IN_A_BATCH // 4:
                services.take_in(organisation)
        services.clear(organisation)
