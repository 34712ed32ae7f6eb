"""The command `backup`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.operating import _backup_series, backups, key_file, schema
from cardsys.site import command


class Command(command.Command):
    help = _("Back up the whole installation, while it goes on working.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", metavar="FOLDER", type=Path, help=_("a new folder for the backup"))
        parser.add_argument(
            "--key", metavar="FILE", type=Path, help=_("a new file for the vault's key, under a passphrase")
        )
        parser.add_argument(
            "--keep",
            metavar="N",
            type=int,
            help=_("make a dated backup inside FOLDER, and keep only the last N that were made so"),
        )

    def handle(self, *, folder: Path, key: Path | None, keep: int | None = None, **options: Any) -> None:
        if keep is not None and keep < 1:
            raise Refusal(_("Give --keep a number of at least 1."))
        if key and (key.exists() or not key.parent.is_dir() or key.resolve().is_relative_to(folder.resolve())):
            raise Refusal(_("Give --key a new file in an existing folder, apart from the backup."))
        locked = key and key_file.lock(backups.secrets_in_use(), key_file.ask_for_passphrase(twice=True))
        if keep:
            schema.require_current()
            folder, manifest = _backup_series.add(folder, keep)
        else:
            manifest = backups.back_up(folder)
        self.stdout.write(_("%(path)s has all up to %(time)s.") % {"path": folder, "time": manifest.made_at})
        if key and locked:
            key_file.write_privately(key, locked)
            self.stdout.write(_("Keep %(path)s and its passphrase apart from the backups.") % {"path": key})
        else:
            self.note(_("A backup is of no use without the vault's key. Save that once, with --key."))
        if settings.VAULT_PKCS11_MODULE:
            self.note(_("The keys in the PKCS#11 token are not in this backup. Back the token up by its own means."))
