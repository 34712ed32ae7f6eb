"""Django's PostgreSQL back end, connected to the embedded server."""

from typing import Any

from django.conf import settings
from django.db.backends.postgresql import base
from django.utils.translation import gettext as _

from cardsys.errors import Refusal


class DatabaseWrapper(base.DatabaseWrapper):
    """Starts the server at the first connection, so that a command which needs none starts none."""

    def get_connection_params(self) -> dict[str, Any]:
        try:
            from cardsys.operating.embedded.server import socket_folder
        except ModuleNotFoundError as error:
            message = _("The embedded database is not installed (%(cause)s). Install it, or set DATABASE_URL.")
            raise Refusal(message % {"cause": error}) from None
        return super().get_connection_params() | {"host": socket_folder(settings.CARDSYS_HOME), "port": 5432}
