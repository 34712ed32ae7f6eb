"""Whether the current user may open an address. Links and buttons check this themselves, so pages need not.

It only keeps people from following a link to a refusal. Each page still checks its own permission.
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
    """Within this block, `may_open` answers for the user of this request."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def may_open(address: str) -> bool:
    """Whether the current user has a permission that the view at this address asks for.

    It is true outside `drawn_for`, and for an address whose view declares no permission.
    """
    if (request := _request.get()) is None:
        return True
    # Ids are replaced by 0, so that the links in all rows of a list share one cached look-up.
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
