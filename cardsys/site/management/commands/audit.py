from typing import Any

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.site import command
from cardsys.site.audit import audit


class Command(command.OrganisationCommand):
    help = _("Check the journal, the seals, the TACs, the books and the projections.")

    def handle(self, **options: Any) -> None:
        events = self.organisation.head.position
        with self.progress(_("Auditing"), events) as progress:
            faults = audit(self.organisation, progress)
        if faults:
            raise Refusal("\n".join(faults))
        self.stdout.write(_("No fault found in %(count)s events.") % {"count": events})
