from typing import Any

from django.utils.translation import gettext as _

from cardsys.journal.replay import rebuild
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("Rebuild every projection from the journal.")

    def handle(self, **options: Any) -> None:
        with self.progress(_("Rebuilding"), self.organisation.head.position) as progress:
            events = rebuild(self.organisation, progress)
        self.stdout.write(_("Rebuilt from %(count)s events.") % {"count": events})
