import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from getpass import getpass
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _

from cardsys.cards.cardkeys import Purpose
from cardsys.errors import Refusal
from cardsys.issuance import ceremony, keysets
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("List the master keys' check values, generate or enter keys, or move on to their next version.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        text = _(
            "list (the default) shows the check values. generate adopts the first version, and rotate the next: "
            "both keep the keys that were entered or imported for it, and generate the rest. enter stores the XOR "
            "of two or three components, each typed unseen with its check value. From a pipe, give one line for "
            "each: its 32 hex digits, a space, and its check value."
        )
        parser.add_argument(
            "action", choices=["list", "generate", "enter", "rotate"], nargs="?", default="list", help=text
        )
        parser.add_argument("--purpose", type=Purpose, choices=list(Purpose), help=_("of the key to enter"))
        parser.add_argument(
            "--key-version", type=int, metavar="N", help=_("to enter or move on to (default: the next)")
        )

    def handle(self, *, action: str, purpose: Purpose | None, key_version: int | None, **options: Any) -> None:
        organisation = self.organisation
        if action == "list" and not keysets.labels(organisation):
            self.note(_("There is no key yet."))
        elif action == "list":
            for row in keysets.overview(organisation):
                self.stdout.write("".join(f"{cell:<16}" for cell in row).rstrip())
        elif action == "generate":
            self.stdout.write(ceremony.announcement(keysets.generate(organisation, self.actor)))
        elif action == "rotate":
            self.stdout.write(ceremony.announcement(keysets.rotate(organisation, self.actor, key_version)))
        elif purpose is None:
            raise Refusal(_("Say which key this is, with --purpose."))
        else:
            version = keysets.next_version(organisation) if key_version is None else key_version
            key = ceremony.combined(list(islice(_prompted(), 3) if sys.stdin.isatty() else _piped()))
            label = keysets.enter(organisation, purpose, version, key, self.actor)
            self.stdout.write(ceremony.receipt(label, keysets.current_version(organisation)))


def _prompted() -> Iterator[ceremony.Component]:
    """Each officer types unseen. A component is never an argument, which others could read."""
    while value := getpass(_("Component, or Enter after the last: ")):
        yield ceremony.Component(value, getpass(_("Its check value: ")))


def _piped() -> Iterator[ceremony.Component]:
    """A line for each: its 32 digits, and then the 6 of its check value."""
    for line in sys.stdin.buffer.read(4096).decode("utf-8-sig", "replace").splitlines():
        if words := line.replace(",", " ").split():
            yield ceremony.Component("".join(words[:-1]), words[-1])
