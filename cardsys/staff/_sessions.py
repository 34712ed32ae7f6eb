"""Ending an account's sessions when it is disabled. Django only ignores them until it is enabled again."""

from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session


def end_if_switched(instance: User, update_fields: frozenset[str] | None, **signal: Any) -> None:
    """Delete the sessions of an account that is being saved as disabled, or as enabled again.

    Enabling counts too, for a sign-in that was under way may have stored its session after the account was disabled.
    """
    if update_fields is not None and "is_active" not in update_fields:
        return
    if User.objects.filter(pk=instance.pk, is_active=not instance.is_active).exists():
        sessions = Session.objects.iterator()
        own = [each.pk for each in sessions if each.get_decoded().get(SESSION_KEY) == str(instance.pk)]
        Session.objects.filter(pk__in=own).delete()
