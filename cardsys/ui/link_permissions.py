"""Whether the person for whom a page is drawn may open an address. Links and buttons ask, so that no page need.

This only spares people a refusal. Each page guards itself.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from django.http import HttpRequest
from django.urls import Resolver404, resolve

_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)


@contextmanager
def drawn_for(request: HttpRequest) -> Iterator[None]:
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def may_open(address: str) -> bool:
    if (request := _request.get()) is None:
        return True
    # Every row of a page has the same door, so a list's links cost one look-up.
    view = _view_at(re.sub(r"(?<=/)\d+(?=/)", "0", re.split(r"[?#]", str(address))[0]))
    if permissions := getattr(view, "permissions", None):
        return any(map(request.user.has_perm, permissions))
    return not hasattr(view, "model_admin") or bool(view.model_admin.has_view_permission(request))


@lru_cache(maxsize=1024)
def _view_at(path: str) -> Any:
    try:
        return resolve(path).func
    except Resolver404:
        return None
