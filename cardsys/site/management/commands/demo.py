import sys
from argparse import ArgumentParser
from collections import Counter
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from cardsys.clearing.models import StoredRecord
from cardsys.clearing.terms import Status
from cardsys.reports.finance import STATEMENTS, statement_rows
from cardsys.reports.formats import write_table
from cardsys.site import command, demo, schema, server


class Command(command.Command):
    help = _("Generate a campus, clear and settle it, print its statements, and serve the admin.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        command.add_address_arguments(parser)
        parser.add_argument("--no-serve", action="store_true", help=_("stop after the statements"))

    def handle(self, *, host: str, port: int, no_serve: bool, **options: Any) -> None:
        self.note(_("Generating a campus whose tills send late, repeated, grey and forged records ..."))
        schema.upgrade()
        organisation = demo.organisation()

        write_table(sys.stdout, STATEMENTS.fields, statement_rows(organisation, date.min, date.max))
        counts = Counter(StoredRecord.objects.values_list("status", flat=True))
        outcomes = ", ".join(f"{status.label} {counts[status]}" for status in Status)
        print("\n" + _("Generated records: %(outcomes)s.") % {"outcomes": outcomes}, flush=True)
        if no_serve:
            return

        listener = server.listen(host, port)
        message = _("Sign in at %(url)s as %(user)s, with the password %(password)s\nStop with Ctrl-C.")
        sign_in = {"user": demo.USER, "password": demo.new_password()}
        server.serve(listener, lambda url: print(message % {"url": url, **sign_in}, flush=True))
