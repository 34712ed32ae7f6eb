from typing import Any

from django.utils.translation import gettext as _

from cardsys.site.queue_command import QueueCommand


class Command(QueueCommand):
    help = _("Run Celery beat, which starts the sweep for waiting uploads and due days.")

    def handle(self, **options: Any) -> None:
        self.run_celery("beat")
