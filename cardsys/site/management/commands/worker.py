import os
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from cardsys.site.queue_command import QueueCommand

# A fifth of the usual share. With much less, a busy machine would keep a worker from releasing the log.
_NICENESS = 7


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
        _yield_the_processor()
        self.run_celery("worker", f"--concurrency={concurrency}", "--without-gossip", "--without-mingle")


def _yield_the_processor() -> None:
    """Let the web server go first where the two share a machine, since people wait for its answers."""
    os.nice(_NICENESS)
    if os.getsid(0) == os.getpid():  # Linux may share the processor by session. Only our own is ours to lower.
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))
