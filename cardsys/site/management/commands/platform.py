import sys
from argparse import ArgumentParser
from typing import Any
from uuid import uuid4

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.online import platforms
from cardsys.online.models import Platform
from cardsys.reports.formats import write_table
from cardsys.reports.online import PLATFORMS
from cardsys.sheets import values
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("List payment platforms, register one, replace or revoke its secret, or record what it has paid.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=["list", "add", "secret", "revoke", "paid"], nargs="?", default="list")
        parser.add_argument("code", nargs="?", default="", type=command.legible, help=_("platform code"))
        parser.add_argument("--name", default="", type=command.legible, help=_("platform name"))
        fen = command.typed(values.yuan)
        parser.add_argument("--amount", metavar="YUAN", type=fen, help=_("paid into the bank"))
        parser.add_argument("--fee", metavar="YUAN", type=fen, default=0, help=_("fee that the platform kept"))
        parser.add_argument("--reference", default="", type=command.legible, help=_("bank reference"))
        parser.add_argument(
            "--id", dest="request", type=command.legible, help=_("your own id, so that a repeat is safe")
        )

    def handle(self, *, action: str, code: str, amount: int | None, **options: Any) -> None:
        request = options["request"] or uuid4()
        if action == "list":
            self._list()
        elif not code:
            raise Refusal(_("Say which platform, by its code."))
        elif action == "add":
            self._tell(*platforms.register(self.organisation, code, options["name"], self.actor))
        elif action == "secret":
            platform = platforms.named(self.organisation, code)
            self._tell(platform, platforms.replace_secret(platform, request=request, actor=self.actor))
        elif action == "revoke":
            platforms.revoke(platforms.named(self.organisation, code), self.actor)
            self.note(_("Platform %(code)s can credit nobody until it has a new secret.") % {"code": code})
        elif amount is None:
            raise Refusal(_("Say what reached the bank, with --amount."))
        else:
            payment = platforms.named(self.organisation, code), amount, options["fee"], options["reference"]
            platforms.record_payment(*payment, request=request, actor=self.actor)
            self._list()

    def _list(self) -> None:
        write_table(sys.stdout, PLATFORMS.fields, PLATFORMS.rows(self.organisation, None))

    def _tell(self, platform: Platform, secret: str) -> None:
        """Standard output has the secret alone."""
        self.note(_("Give these two to the platform now. The secret is not shown again."))
        self.note(platforms.address_of(platform))
        self.stdout.write(secret)
