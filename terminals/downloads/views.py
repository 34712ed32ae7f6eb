"""The routes of downloads. docs/devices/downloads.md describes them for terminal makers."""

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound, ParseError, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from terminals import schema
from terminals.downloads.messages import PAGES, Acknowledged, Acknowledgement, Query, Time
from terminals.downloads.source import BadQuery, NotOffered, TerminalSource
from terminals.views import MessageView

_NO_TOKEN = {401: "The token is missing or wrong."}
_REFUSALS = _NO_TOKEN | {
    400: "The request cannot be read.",
    403: "This kind of terminal does not get this download.",
    409: "The server cannot give the changes since that version. Download the whole again.",
}


class _SourceView(MessageView):
    @property
    def source(self) -> TerminalSource:
        return TerminalSource(self.terminal)

    def handle_exception(self, exc: Exception) -> Response:
        """A 409 makes the terminal start again, so no other refusal may be one."""
        if isinstance(exc, BadQuery | NotOffered):
            exc = (ParseError if isinstance(exc, BadQuery) else PermissionDenied)(str(exc))
        return super().handle_exception(exc)


def page_view(download: str) -> type[MessageView]:
    """A view for each download, since each has a schema of its own."""

    class PageView(_SourceView):
        @extend_schema(
            operation_id=f"download_{download}",
            parameters=schema.parameters(Query),
            responses=schema.answer(PAGES[download], _REFUSALS),
        )
        def get(self, request: Request) -> Response:
            """One page of the whole, or of the changes since a version. Act on none until you have the last."""
            return self.reply(self.source.page(download, self.query(Query)))

    return PageView


class AcknowledgementView(_SourceView):
    @extend_schema(
        operation_id="acknowledge_download",
        parameters=[OpenApiParameter("download", str, OpenApiParameter.PATH, enum=list(PAGES))],
        request={"application/json": schema.shape(Acknowledgement)},
        responses=schema.answer(Acknowledged, _REFUSALS | {404: "There is no such download."}),
    )
    def post(self, request: Request, download: str) -> Response:
        """Say which version the terminal works by. Send it after every download: a repeat is harmless."""
        if download not in PAGES:
            raise NotFound(_("There is no such download. Give one of: %(names)s.") % {"names": ", ".join(PAGES)})
        return self.reply(self.source.acknowledge(download, self.message(Acknowledgement)))


class TimeView(_SourceView):
    @extend_schema(
        operation_id="get_time",
        parameters=[OpenApiParameter("clock", str, description="The terminal's own time, in a record's 14 digits.")],
        responses=schema.answer(Time, _NO_TOKEN),
    )
    def get(self, request: Request) -> Response:
        """The organisation's local time, and how far the terminal's clock is from it."""
        return self.reply(self.source.time(request.query_params.get("clock", "")))
