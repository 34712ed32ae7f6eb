"""The journal knows people by their accounts' names, so no two may be taken for each other."""

from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.utils.translation import gettext as _

from cardsys.approvals.rules import is_one_person
from cardsys.errors import Refusal
from cardsys.journal import bulk
from cardsys.journal.log import SYSTEM

# The actors that have no channel before their names.
_RESERVED = SYSTEM, "cli"
_LOCK = int.from_bytes(b"accounts")


def lock() -> None:
    """Until the transaction ends, nobody else adds an account."""
    bulk.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])


def require_free(name: str, account_id: int | None = None) -> None:
    """Look-alikes from an earlier release may keep their names."""
    if connection.in_atomic_block:
        lock()
    taken: dict[int | None, str] = dict(User.objects.values_list("pk", "username"))
    if taken.pop(account_id, None) == name:
        return
    if any(is_one_person(f"user:{name}", f"user:{other}") for other in (*taken.values(), *_RESERVED)):
        message = _("The name %(name)s is taken, or differs only in case or width from one that is. Choose another.")
        raise Refusal(message % {"name": name})


def check_as_saved(instance: User, update_fields: frozenset[str] | None, **signal: Any) -> None:
    """This holds for `createsuperuser` and Django's own pages too."""
    if update_fields is None or "username" in update_fields:
        require_free(instance.username, instance.pk)
