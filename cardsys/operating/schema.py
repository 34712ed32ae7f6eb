"""Keeping the database's schema in step with the release."""

from pkgutil import iter_modules

from django.apps import apps
from django.core.management import call_command
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal import bulk
from cardsys.staff import second_step

_UPGRADE_LOCK = int.from_bytes(b"cardsys")
_OWN_PACKAGES = "cardsys", "keys", "terminals"


def upgrade() -> None:
    """Several services may start at once, so they take turns."""
    bulk.execute("SELECT pg_advisory_lock(%s)", [_UPGRADE_LOCK])
    try:
        _refuse_a_later_release()
        if not is_current():
            call_command("migrate", interactive=False, verbosity=0)
        # No migration does this, because the vault's code works only on the latest schema.
        second_step._lock_plain_secrets()
    finally:
        bulk.execute("SELECT pg_advisory_unlock(%s)", [_UPGRADE_LOCK])


def is_unused() -> bool:
    """It has no organisation, so an upgrade puts nothing at risk."""
    [(has_table,)] = bulk.fetch("SELECT to_regclass('journal_organisation') IS NOT NULL")
    return not (has_table and bulk.fetch("SELECT 1 FROM journal_organisation LIMIT 1"))


def require_current() -> None:
    _refuse_a_later_release()
    if not is_current():
        raise Refusal(_("The database is new, or from an earlier release. Run cardsys init --name NAME."))


def released() -> set[tuple[str, str]]:
    """By the files' names, since every command asks, and loading the migrations is slow."""
    return {
        (app.label, module.name)
        for app in apps.get_app_configs()
        for module in iter_modules([f"{app.path}/migrations"])
    }


def applied() -> set[tuple[str, str]]:
    [(has_record,)] = bulk.fetch("SELECT to_regclass('django_migrations') IS NOT NULL")
    return set(bulk.fetch("SELECT app, name FROM django_migrations") if has_record else ())


def is_current() -> bool:
    return released() <= applied()


def _refuse_a_later_release() -> None:
    """This one would write to its database by the old rules."""
    own = {app.label for app in apps.get_app_configs() if app.name.startswith(_OWN_PACKAGES)}
    if any(label in own for label, _name in applied() - released()):
        raise Refusal(_("The database is from a later release. Upgrade cardsys, or restore a backup of this release."))
