from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from cardsys.clearing.services import clear
from cardsys.registry.importing.services import IMPORTERS, import_file
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("Import keys, merchants, terminals, holders, cards, bank details or account codes: all rows or none.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(IMPORTERS))
        parser.add_argument("file", type=Path, help=_("CSV, xlsx or xls"))

    def handle(self, *, kind: str, file: Path, **options: Any) -> None:
        name = command.legible(file.name)
        self.tell_of_import(name, import_file(self.organisation, kind, file.read_bytes(), name, self.actor))
        clear(self.organisation)  # The new rows may be what held records were waiting for.
