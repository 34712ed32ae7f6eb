from typing import Any

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.operating.doctor import Level, examine
from cardsys.site import command


class Command(command.Command):
    help = _("Check the database, the queue, the clock, the disk, the keys and the settings.")

    def handle(self, **options: Any) -> None:
        faults = 0
        for part, finding in examine():
            self.stdout.write(f"[{finding.level.label}] {': '.join(filter(None, [part, finding.advice]))}")
            faults += finding.level == Level.FAULT
        if faults:
            raise Refusal(_("Faults to mend: %(count)s.") % {"count": faults})
