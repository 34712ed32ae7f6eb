from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from cardsys.site import command
from terminals.services import replace_token


class Command(command.OrganisationCommand):
    help = _("Replace a terminal's API token, and print the new one.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("terminal", type=command.legible, help=_("its number, 12 hex digits"))

    def handle(self, *, terminal: str, **options: Any) -> None:
        self.stdout.write(replace_token(self.organisation, terminal, self.actor))
