"""`cardsys upload`: store uploads from files and clear them at once, without the job queue."""

import os.path
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from cardsys.clearing import services
from cardsys.clearing.models import Upload
from cardsys.clearing.second_worker import second_worker
from cardsys.clearing.uploads import files
from cardsys.errors import Refusal
from cardsys.journal import _clock, _prepared
from cardsys.reports.clearing import OUTCOME_FIELDS, outcome_rows
from cardsys.reports.formats import write_table
from cardsys.site import command

# For estimating a file's records from its size. This is for CSV: a record takes more in JSON, and less in xlsx.
_BYTES_A_RECORD = 100


class Command(command.OrganisationCommand):
    help = _("Take uploads from files, as from a USB stick, and clear them.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", metavar="FILE", nargs="+", type=Path, help=_("JSON, CSV, xlsx or xls"))

    def handle(self, *, paths: list[Path], **options: Any) -> None:
        """Store every file, clear all that waits, and print what became of the files' records.

        A file that fails stops no other. The failures are raised together at the end.
        """
        started = timezone.now()
        upload_ids: list[UUID] = []
        failures: list[str] = []
        expected = sum(map(os.path.getsize, filter(os.path.isfile, paths))) // _BYTES_A_RECORD
        with second_worker(self.organisation, expected + services.waiting_records(self.organisation)) as all_received:
            for path in paths:
                try:
                    upload_ids += self._receive(path)
                except Refusal as refusal:
                    failures.append(str(refusal))
            services.try_again(self.organisation, upload_ids)
            all_received()
            if doubt := _clock.doubt_of(self.organisation):
                kept = ngettext(
                    "%(count)s upload is stored, and will be cleared once the date is trusted.",
                    "%(count)s uploads are stored, and will be cleared once the date is trusted.",
                    len(upload_ids),
                )
                raise Refusal("\n".join([*failures, kept % {"count": len(upload_ids)}, doubt.advice]))
            self._clear()

        set_aside = Upload.objects.set_aside(self.organisation).filter(id__in=upload_ids)
        failures += [each.why_set_aside for each in set_aside.defer("deflated")]
        if upload_ids:
            write_table(sys.stdout, OUTCOME_FIELDS, outcome_rows(upload_ids))
        if repeated := Upload.objects.filter(id__in=upload_ids, received_at__lt=started).count():
            self.note(_("%(count)s of these uploads had come before. Nothing was booked twice.") % {"count": repeated})
        if failures:
            raise Refusal("\n".join(failures))

    def _clear(self) -> None:
        total = services.waiting_records(self.organisation)
        with self.progress(_("Clearing"), total) as progress:
            services.clear(self.organisation, lambda: progress(total - services.waiting_records(self.organisation)))
            progress(total)

    def _receive(self, path: Path) -> list[UUID]:
        name = command.legible(str(path))
        try:
            data = path.read_bytes()
        except OSError as error:
            message = _("%(cause)s. Check the path and its permissions.")
            raise Refusal(message % {"cause": f"{name}: {error.strerror}"}) from None
        parts = files.parts_of(data, name, self.note, self.note)
        with _prepared.statements():
            return [services.receive(self.organisation, part.body, part.envelope, name, self.actor) for part in parts]
