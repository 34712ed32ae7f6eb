from queue import SimpleQueue
from threading import get_ident
from types import SimpleNamespace

from cardsys.site import _worker
from tests.installation import wait_until


def test_requests_that_come_one_at_a_time_are_all_served_by_one_thread():
    threads, served_by = _worker._threads(4), SimpleQueue()
    seen = set()
    for _request in range(8):
        wait_until(lambda: threads.active_count == 0)
        threads.add_task(SimpleNamespace(service=lambda: served_by.put(get_ident())))
        seen.add(served_by.get(timeout=10))
    assert (len(seen), threads.shutdown(), threads.threads) == (1, True, set())
