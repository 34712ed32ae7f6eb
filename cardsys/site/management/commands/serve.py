from argparse import ArgumentParser
from functools import partial
from typing import Any
from urllib.parse import urljoin

from django.utils.translation import gettext as _

from cardsys.operating import schema
from cardsys.site import command, server
from cardsys.staff import first_run


class Command(command.Command):
    help = _("Serve the admin and the API. With no REDIS_URL, also clear uploads and close days.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        command.add_address_arguments(parser)

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        if schema.is_unused():
            schema.upgrade()
        schema.require_current()
        listener = server.listen(host, port)
        server.serve(listener, partial(self._announce, first_run.link() if first_run.is_due() else None))

    def _announce(self, first_link: str | None, url: str) -> None:
        self.note(_("Serving at %(url)s. Stop with Ctrl-C.") % {"url": url})
        if first_link:
            self.note(_("To make the first account, open this link. It works once, for a day:"))
            self.note(urljoin(url, first_link))
