"""The commands that need Django and the database."""

import atexit
import gc
import os

import django
from django.core.management import BaseCommand, ManagementUtility, load_command_class
from django.db import InterfaceError, OperationalError

from cardsys.errors import Refusal
from cardsys.language import gettext as _

# As they are listed for a newcomer. Django's own commands work too.
_COMMANDS = [
    *("init", "import", "takeover", "upload", "settle", "report", "balance", "audit", "rebuild"),
    *("desk", "cards", "holder", "subsidy", "limits", "decide", "approvals", "payout", "recode", "policy"),
    *("bank-refund", "year", "photos", "guardians", "layout"),
    *("keys", "psam", "token", "enrol", "revoke", "download", "platform", "api-token"),
    *("backup", "restore", "vault", "doctor", "clock"),
    *("createsuperuser", "serve", "worker", "beat", "demo"),
]


class _Utility(ManagementUtility):
    def fetch_command(self, subcommand: str) -> BaseCommand:
        """Ours goes before Django's of the same name, whichever app is installed first."""
        if subcommand in _COMMANDS:
            return load_command_class("cardsys.site", subcommand)
        return super().fetch_command(subcommand)


def summaries() -> dict[str, str]:
    _start_django()
    return {name: load_command_class("cardsys.site", name).help for name in _COMMANDS}


def run(arguments: list[str]) -> None:
    try:
        _start_django()
        _Utility(["cardsys", *arguments]).execute()
    except (OperationalError, InterfaceError) as error:
        message = _("The database failed: %(cause)s. Check DATABASE_URL and the server, and try again.")
        raise Refusal(message % {"cause": " ".join(str(error).split())}) from error


def _start_django() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "cardsys.site.settings"
    # What is loaded here lasts as long as the process, so the collector need never look at it.
    gc.disable()
    django.setup()
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)  # Nor at anything, as the process ends.
