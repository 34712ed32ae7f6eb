from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.operating import key_file, rotation, schema
from cardsys.site import command
from keys.vault import masters


class Command(command.Command):
    help = _("Rotate the vault's wrapping key, or move its master keys into a PKCS#11 token.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        text = _(
            "rotate replaces the wrapping key, and needs --key. If other machines have copies of wrapping.key, "
            "instead run prepare with --key, copy wrapping.key to each, and run finish on each in turn. finish "
            "also completes an interrupted rotation. move-to-token moves the master keys into the PKCS#11 token, "
            "which only a backup can undo."
        )
        parser.add_argument("action", choices=["rotate", "prepare", "finish", "move-to-token"], help=text)
        parser.add_argument(
            "--key", metavar="FILE", type=Path, help=_("a new file for the vault's key, under a passphrase")
        )

    def handle(self, *, action: str, key: Path | None, **options: Any) -> None:
        schema.require_current()
        if action == "move-to-token":
            message = _("Keys moved into the token: %(count)s. Back it up, for cardsys's backups no longer have them.")
            self.stdout.write(message % {"count": masters.move_to_token()})
        elif action == "finish":
            self._finish()
        elif action == "rotate":
            self._prepare(key)
            self._finish()
        else:
            self._prepare(key)
            self.stdout.write(_("Copy wrapping.key to every other machine, and then run cardsys vault finish."))

    def _prepare(self, key: Path | None) -> None:
        if not key or key.exists() or not key.parent.is_dir():
            if rotation.is_under_way():
                raise Refusal(_("A rotation of the wrapping key is unfinished. Run cardsys vault finish."))
            raise Refusal(_("Give --key a new file in an existing folder. Later backups will need it."))
        rotation.prepare(key, key_file.ask_for_passphrase(twice=True))
        self.stdout.write(_("Keep %(path)s and its passphrase apart from the backups.") % {"path": key})

    def _finish(self) -> None:
        message = _("Secrets wrapped anew: %(count)s. The vault has one wrapping key. Make a backup now.")
        self.stdout.write(message % {"count": rotation.finish()})
