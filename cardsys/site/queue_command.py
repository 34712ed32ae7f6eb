from django.conf import settings
from django.db import connections
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.operating import schema
from cardsys.operating.jobs import watch_clock
from cardsys.site import _collector, command
from cardsys.site.celery import app


class QueueCommand(command.Command):
    """A command that runs a part of Celery."""

    def run_celery(self, *arguments: str) -> None:
        if not settings.REDIS_URL:
            raise Refusal(_("REDIS_URL is not set. Set it, or run only cardsys serve, which then does this work."))
        schema.require_current()
        watch_clock()
        connections.close_all()
        self.note(_("Celery %(part)s is starting. Stop with Ctrl-C.") % {"part": arguments[0]})
        _collector.keep_pauses_short()
        app.start(["--quiet", *arguments])
