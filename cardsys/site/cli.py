"""The `cardsys` command. A failure ends in a message, never in a traceback."""

import errno
import gettext
import os
import signal
import sys
from importlib.metadata import version
from pathlib import Path

import django
from django.core.management import execute_from_command_line, load_command_class
from django.db import InterfaceError, OperationalError

from cardsys import language
from cardsys.errors import Refusal
from cardsys.language import gettext as _
from cardsys.site import environment
from keys.vault.errors import VaultError

# As they are listed for a newcomer. Django's own commands work too.
_COMMANDS = [
    *("init", "import", "upload", "settle", "report", "audit", "rebuild"),
    *("token", "createsuperuser", "serve", "worker", "beat", "demo"),
]


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "cardsys.site.settings"
    # Ending by an exception rolls back, and lets the embedded database stop.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, lambda number, frame: sys.exit(128 + number))
    _translate_until_django_starts()
    arguments = sys.argv[1:]
    try:
        _run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_("Interrupted. Nothing is half done, so run the command again to finish."))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except Exception as error:
        if "--traceback" in arguments:
            raise
        sys.exit(_explain(error))


def _run(arguments: list[str]) -> None:
    if arguments == ["--version"]:
        print(version("cardsys"))
        return
    django.setup()
    # `--org` may also come before the command.
    start = 2 if arguments[:1] == ["--org"] else int(bool(arguments) and arguments[0].startswith("--org="))
    if arguments[start:] in ([], ["help"], ["--help"], ["-h"]):
        print(_overview())
        return
    arguments = arguments[start:] + arguments[:start]
    execute_from_command_line(["cardsys", *arguments])


def _overview() -> str:
    lines = [f"  {name:<17}{load_command_class('cardsys.site', name).help}" for name in _COMMANDS]
    return "\n".join([_("Usage: cardsys COMMAND [--help]"), "", *lines])


def _explain(error: Exception) -> str:
    cause = " ".join(str(error).split())
    if isinstance(error, Refusal | VaultError):
        return str(error)
    if isinstance(error, OperationalError | InterfaceError):
        message = _("The database failed: %(cause)s. Check DATABASE_URL and the server, and try again.")
    elif isinstance(error, OSError) and error.filename:
        cause = f"{error.filename}: {error.strerror}"
        message = _("%(cause)s. Check the path and its permissions.")
    elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        message = _("The disk is full. Make room, and run the command again.")
    else:
        cause = f"{type(error).__name__}: {cause}"
        message = _("cardsys failed unexpectedly (%(cause)s). Run it again with --traceback, and report that.")
    return message % {"cause": cause}


def _translate_until_django_starts() -> None:
    if environment.language() == "zh-hans":
        locale = Path(__file__).parents[1] / "locale"
        language.translate_with(gettext.translation("django", locale, ["zh_Hans"]).gettext)
