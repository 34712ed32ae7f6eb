from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _

from cardsys.site.transport import View


def refuse_unknown_hosts(view: View) -> View:
    """Django's own refusal is a bare page, and a traceback that names a setting which operators do not have."""

    def checked(request: HttpRequest) -> HttpResponse:
        try:
            request.get_host()
        except DisallowedHost:
            detail = _("The server does not know itself by that name. Add the name to CARDSYS_HOSTS.")
            return JsonResponse({"detail": detail}, status=400, json_dumps_params={"ensure_ascii": False})
        return view(request)

    return checked
