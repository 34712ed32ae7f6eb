from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from cardsys.site.queue_command import QueueCommand


class Command(QueueCommand):
    help = _("Run a Celery worker, which clears uploads and closes days.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--concurrency",
            metavar="N",
            type=int,
            choices=range(1, 33),
            default=2,
            help=_("processes (default: %(default)s)"),
        )

    def handle(self, *, concurrency: int, **options: Any) -> None:
        self.run_celery("worker", f"--concurrency={concurrency}", "--without-gossip", "--without-mingle")
