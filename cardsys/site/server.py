"""The web server: gunicorn forks and supervises the processes, and each serves HTTP with waitress."""

import socket
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.utils.translation import gettext as _
from gunicorn.app.base import BaseApplication

from cardsys.errors import Refusal
from cardsys.operating.jobs import watch_clock
from cardsys.site import _collector
from cardsys.site.tasks import sweep_for_ever

_EVERY_ADDRESS = "0.0.0.0", "::"


def listen(host: str, port: int) -> socket.socket:
    """Open the listening socket for `serve`, or refuse with the cause."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, OverflowError) as error:
        raise Refusal(
            _("Cannot listen on %(host)s port %(port)s (%(cause)s). Give another --host or --port.")
            % {"host": host, "port": port, "cause": getattr(error, "strerror", None) or error}
        ) from None


def serve(
    listener: socket.socket, announce: Callable[[str], object], beside: Callable[[str], object] | None = None
) -> None:
    """Serve until interrupted. `announce` is given the address to open, and so is `beside`, in each worker."""
    # On every address, terminals call this machine by names that only the operator can know.
    if listener.getsockname()[0] in _EVERY_ADDRESS and not settings.CARDSYS_HOSTS:
        settings.ALLOWED_HOSTS.append("*")
    settings.ALLOWED_HOSTS.append(_host_of(listener))
    url = _url_of(listener)
    watch_clock()
    connections.close_all()  # A connection cannot be shared with the forked workers.
    _Gunicorn(
        bind=f"fd://{listener.detach()}",
        workers=settings.WEB_WORKERS,
        worker_class="cardsys.site._worker.Worker",
        preload_app=True,
        graceful_timeout=10,
        loglevel="warning",
        control_socket_disable=True,
        post_worker_init=lambda worker: _start_threads(url, beside),
        when_ready=lambda arbiter: announce(url),
    ).run()


def _host_of(listener: socket.socket) -> str:
    host = listener.getsockname()[0]
    return "localhost" if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host


def _url_of(listener: socket.socket) -> str:
    return f"http://{_host_of(listener)}:{listener.getsockname()[1]}/"


def _start_threads(url: str, beside: Callable[[str], object] | None) -> None:
    if beside:
        threading.Thread(target=beside, args=[url], daemon=True).start()
    if not settings.REDIS_URL:
        threading.Thread(target=sweep_for_ever, name="sweep", daemon=True).start()


class _Gunicorn(BaseApplication):
    def __init__(self, **options: Any) -> None:
        self._options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        import_module(settings.ROOT_URLCONF)  # Once, before the workers are forked.
        if settings.REDIS_URL:
            import_module("kombu.transport.redis")  # Or the first upload would stop its worker for a third of a second.
        application = get_wsgi_application()
        _collector.keep_pauses_short()
        return application
