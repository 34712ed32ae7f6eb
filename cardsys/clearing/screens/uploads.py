"""An upload's page, and its bytes."""

import io
from collections.abc import Iterator
from hashlib import sha256
from typing import Any
from uuid import UUID

from django.db.models import Count, QuerySet
from django.http import FileResponse, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from cardsys.clearing.events import UploadTakenIn
from cardsys.clearing.models import Upload
from cardsys.clearing.screens import display
from cardsys.clearing.terms import Reason, Status, UploadState
from cardsys.journal.events import decoded
from cardsys.journal.models import StoredEvent, local_time, position_of
from cardsys.journal.wording import actor_in_words
from cardsys.ui import pages, screens
from cardsys.ui.tables import facts
from cardsys.ui.tenant import own


def sender(upload: Upload) -> str:
    if upload.sent_by:
        return actor_in_words(upload.sent_by)
    return _("brought as a file") if upload.file_name else _("the terminal itself")


def upload_page(request: HttpRequest, upload: Upload) -> HttpResponse:
    """The upload comes `with_state`."""
    event = StoredEvent.objects.filter(id=upload.event_id or 0).first()
    about = facts(
        (_("state"), display.badge(UploadState(upload.state))),
        (_("terminal"), display.terminal_link(request, upload.terminal)),
        (_("sent by"), sender(upload)),
        (_("received at"), local_time(upload.received_at, upload.organisation)),
        (_("file"), upload.file_name),
        (_("records"), upload.record_count),
        (_("event"), event and pages.link_for(request, "journal_storedevent", event.id, str(position_of(event.id)))),
        (_("id"), pages.code(str(upload.id))),
    )
    digest = sha256(upload.body).hexdigest()
    stored = facts(
        (_("bytes"), f"{upload.size:,}"),
        ("SHA-256", pages.code(digest)),
        (_("checked just now"), event and _comparison(event, digest)),
    )
    is_converted = upload.file_name and not upload.file_name.lower().endswith(".json")
    download = reverse("admin:clearing_upload_download", args=[upload.id])
    original = screens.stacked(
        stored,
        is_converted and _("A table of records is stored as JSON, with one upload for each of its terminals."),
        screens.buttons([(download, _("download the stored bytes"))]),
    )
    title = f"{_('upload')} {local_time(upload.received_at, upload.organisation)}"
    outcomes = _("outcomes"), _outcomes(request, upload)
    return screens.screen(request, title, ("", about), outcomes, (_("As the terminal sent it"), original))


@screens.for_staff("clearing.view_upload")
def download(request: HttpRequest, upload_id: UUID) -> FileResponse:
    upload = own(request, Upload, pk=upload_id)
    name = f"upload-{upload.terminal}-{upload.id}.json"
    return FileResponse(
        io.BytesIO(upload.body), content_type="application/octet-stream", as_attachment=True, filename=name
    )


def _comparison(event: StoredEvent, digest: str) -> str:
    taken_in = decoded(event.type, event.version, event.body)
    if isinstance(taken_in, UploadTakenIn) and taken_in.sha256 == digest:
        return pages.badge(_("the same as the journal recorded"), "success")
    return pages.badge(_("not what the journal recorded"), "danger")


def _outcomes(request: HttpRequest, upload: Upload) -> str:
    def rows(page: str, stored: QuerySet[Any]) -> Iterator[tuple[object, ...]]:
        for status, reason, count in (
            stored.values_list("status", "reason").annotate(Count("id")).order_by("status", "reason")
        ):
            filters = {"status__exact": status, **({"reason__exact": reason} if reason else {})}
            number = pages.list_link(page, pages.figure(f"{count:,}"), upload__id__exact=upload.id, **filters)
            yield display.badge(Status(status)), reason and Reason(reason).label, number

    found = [*rows(display.RECORD, upload.records.all()), *rows("clearing_swipe", upload.swipes.all())]
    return pages.table([_("status"), _("reason"), _("records")], found) if found else ""
