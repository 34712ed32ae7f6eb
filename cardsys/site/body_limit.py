"""Refusing a request by its Content-Length. The CSRF check would read any body, and spool its files to disk."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from cardsys.site import error_pages
from cardsys.site.transport import View
from cardsys.ui import file_fields

# Beside its files, a form has other fields and each part's headers.
_MOST_BYTES = file_fields.MOST_BYTES + 2**17


def refuse_large_bodies(view: View) -> View:
    """The APIs have limits and answers of their own. Only staff may send more than Django would hold in memory."""

    def limited(request: HttpRequest) -> HttpResponse:
        length = 0 if request.path.startswith("/api/") else _declared_length(request)
        if length > _MOST_BYTES:
            return error_pages.too_large(request, file_fields.too_much())
        if length > settings.FILE_UPLOAD_MAX_MEMORY_SIZE and not request.user.is_staff:
            return error_pages.too_large(request, _("You are not signed in. Sign in, and send the file again."))
        return view(request)

    return limited


def _declared_length(request: HttpRequest) -> int:
    """As Django reads it, which takes no more of a body than this."""
    try:
        return int(request.META.get("CONTENT_LENGTH", ""))
    except ValueError:
        return 0
