"""A real server, and clients that are slow or stall."""

import resource
import socket
import time
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest
from waitress.adjustments import Adjustments

from benchmarks.stalling import KINDS, LARGE_FILE, stalled
from cardsys.site import _connections, _worker
from terminals.virtual.till import upload_body
from tests.installation import Installation, wait_until

TERMINAL = "310000000001"
MIB = 2**20


@pytest.fixture(scope="module")
def server(template_database, tmp_path_factory):
    """An installation with one terminal, whose token is `token`."""
    with Installation(tmp_path_factory.mktemp("slow"), template_database) as installation:
        files = {"terminals": f"number,name,kind\n{TERMINAL},Top-up,topup\n".encode()}
        installation.token = installation.import_files(files, ["token", TERMINAL])[-1]
        installation.environment |= {"CARDSYS_WEB_WORKERS": "1", "CARDSYS_WEB_THREADS": "2"}
        yield installation


@pytest.fixture
def many_files():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def assert_it_answers(server):
    server.post(upload_body(TERMINAL, []), server.token)
    assert server.request("/healthz")[0] == 200
    assert server.request("/api/nowhere")[0] == 404  # by the threads that are not reserved


def test_stalled_clients_take_no_thread_and_make_way_for_others(server, many_files):
    server.environment["CARDSYS_CLIENT_SECONDS"] = "3600"
    process = server.serve()
    with stalled(server.port, [kind for kind in KINDS for _each in range(200)]) as clients:
        assert_it_answers(server)
        assert _worker.MOST_CONNECTIONS - 10 < len(clients.still_open()) < len(clients.clients)
    with stalled(server.port, ["silent", "half a body"]):
        process.terminate()
        assert process.wait(60) == 0
    assert "Traceback" not in server.log.read_text()


def test_stalled_clients_are_dropped_and_a_slow_steady_one_is_not(server):
    def slowly(body):
        for start in range(0, len(body), MIB):
            time.sleep(0.3)  # The whole takes longer than the deadline.
            yield body[start : start + MIB]

    server.environment["CARDSYS_CLIENT_SECONDS"] = "3"
    process = server.serve()
    with stalled(server.port, [kind for kind in KINDS for _each in range(100)]) as clients:
        assert_it_answers(server)
        wait_until(lambda: clients.trickle() or not clients.still_open(), seconds=40)
    assert "too slow" in server.log.read_text()
    server.post(slowly(upload_body(TERMINAL, []).ljust(16 * MIB)), server.token)
    assert server.request("/api/v1/uploads/", iter([b" " * MIB] * 20), server.token)[0] == 413

    with socket.create_connection(("127.0.0.1", server.port), 30) as client:
        client.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert client.makefile("rb").read().endswith(b"\r\n\r\n")
    behind_proxy = HTTPConnection("127.0.0.1", server.port, timeout=30)
    for scheme in "http", "https":
        behind_proxy.request("GET", "/admin/login/", headers={"X-Forwarded-Proto": scheme})
        with behind_proxy.getresponse() as page:
            page.read()
            assert ("Secure" in page.headers["Set-Cookie"]) == (scheme == "https")
    behind_proxy.request("GET", LARGE_FILE)
    assert len(behind_proxy.getresponse().read()) > MIB
    behind_proxy.close()
    server.kill(process)


def test_no_more_of_a_body_is_kept_than_a_route_could_take():
    request = _connections._Request(Adjustments())
    request.received(b"POST / HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % (20 * MIB))
    for _mebibyte in range(20):
        request.received(bytes(MIB))
    assert (request.completed, len(request.body_rcv)) == (True, _connections.MOST_BYTES_KEPT)
    request.close()


@pytest.mark.parametrize("start", [b"1;", b"0\r\nX: "])
def test_an_endless_chunk_header_or_trailer_is_refused(start):
    request = _connections._Request(Adjustments())
    request.received(b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n")
    request.received(start + b"x" * _connections.MOST_HEADER_BYTES * 2)
    assert request.error.code == 400


def test_too_many_bytes_of_bodies_drop_the_senders_that_are_furthest_behind():
    def connection(deadline, body_bytes, is_being_served=False):
        return SimpleNamespace(deadline=deadline, body_bytes=body_bytes, is_being_served=is_being_served)

    half = _worker.MOST_BODY_BYTES // 2
    served, idle, behind, steady = (
        connection(-1, half, True),
        connection(1, 0),
        connection(2, half),
        connection(3, half),
    )
    assert _worker.to_drop([steady, behind, idle, served], now=0, most_connections=10) == [behind]
