"""The `cardsys` command. A failure ends in a message, never in a traceback.

A desk or till may run Windows and have no Django, so each command's code is imported only once it is asked for.
"""

import errno
import gc
import gettext
import io
import os
import signal
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from cardsys import language
from cardsys.errors import Refusal
from cardsys.language import gettext as _
from cardsys.site import environment
from keys.vault.errors import VaultError

_DESK_COMMANDS = "bridge", "card", "sim", "till"
# What a shell reports for a program that SIGPIPE ended.
_PIPE_CLOSED = 141


def main() -> None:
    # Ending by an exception rolls back, and lets the embedded database stop.
    for ending in signal.Signals:
        if ending.name in ("SIGTERM", "SIGHUP", "SIGBREAK") and signal.getsignal(ending) != signal.SIG_IGN:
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
        sys.exit(_PIPE_CLOSED)
    except Exception as error:
        if "--traceback" in arguments:
            raise
        sys.exit(_explain(error))


def _run(arguments: list[str]) -> None:
    # `--org` may also come before the command.
    start = 2 if arguments[:1] == ["--org"] else int(bool(arguments) and arguments[0].startswith("--org="))
    match arguments[start:]:
        case ["--version"]:
            print(version("cardsys"))
        case [] | ["help" | "--help" | "-h"]:
            _tolerate_legacy_code_page()
            print(_overview())
        case ["help", name] if name in _DESK_COMMANDS:
            _run_at_desk(name, ["--help"])
        case [name, *rest] if name in _DESK_COMMANDS:
            _run_at_desk(name, [argument for argument in rest if argument != "--traceback"])
        case command:
            _run_on_server(command + arguments[:start])


def _tolerate_legacy_code_page() -> None:
    """Output that Windows redirects to a file may lack Chinese. A server's exports must fail instead of losing it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def _run_at_desk(name: str, arguments: list[str]) -> None:
    _tolerate_legacy_code_page()
    if name == "bridge":
        from terminals.bridge import command

        command.main(arguments, environment.home(), environment.language())
    elif name == "till":
        from terminals.till import _command

        _command.main(arguments, environment.home(), environment.language())
    elif name == "sim":
        from terminals.bridge import sim_command

        sim_command.main(arguments)
    else:
        from terminals.bridge import card_command

        card_command.main(arguments, environment.card_profile)


def _run_on_server(arguments: list[str]) -> None:
    if not _has_server():
        raise Refusal(
            _(
                "This is a terminal's install, which has only the commands bridge, card, sim and till. "
                "Run %(command)s on the server, or install all of cardsys with scripts/setup."
            )
            % {"command": arguments[0]}
        )
    gc.disable()  # Until Django has started.
    from cardsys.site import server_commands

    server_commands.run(arguments)


def _overview() -> str:
    from terminals.bridge import card_command, command, sim_command
    from terminals.till import _command as till_command

    summaries = {}
    if _has_server():
        from cardsys.site import server_commands

        summaries = server_commands.summaries()
    summaries |= {"bridge": command.summary(), "card": card_command.summary(), "sim": sim_command.summary()}
    summaries["till"] = till_command.summary()
    lines = [f"  {name:<17}{summary}" for name, summary in summaries.items()]
    return "\n".join([_("Usage: cardsys COMMAND [--help]"), "", *lines])


def _has_server() -> bool:
    return find_spec("django") is not None


def _explain(error: Exception) -> str:
    cause = " ".join(str(error).split())
    if isinstance(error, Refusal | VaultError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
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
