from typing import Any

from django.conf import settings
from django.db.backends.postgresql import base

from cardsys.operating.embedded.server import socket_folder


class DatabaseWrapper(base.DatabaseWrapper):
    """Starts the server at the first connection, so that a command which needs none starts none."""

    def get_connection_params(self) -> dict[str, Any]:
        return super().get_connection_params() | {"host": socket_folder(settings.CARDSYS_HOME), "port": 5432}
