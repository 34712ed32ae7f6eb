from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from cardsys.site import command, schema, server


class Command(command.Command):
    help = _("Serve the admin and the API. With no REDIS_URL, also clear uploads and close days.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        command.add_address_arguments(parser)

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        schema.require_current()
        listener = server.listen(host, port)
        if not User.objects.exists():
            self.note(_("Nobody can sign in to the admin yet. Run cardsys createsuperuser."))
        server.serve(listener, lambda url: self.note(_("Serving at %(url)s. Stop with Ctrl-C.") % {"url": url}))
