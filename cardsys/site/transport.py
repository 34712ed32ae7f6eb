"""How a request reached the server: from whom, through which proxy, and whether over TLS."""

from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address

from django.conf import settings
from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.request import split_domain_port
from django.utils.translation import gettext as _

View = Callable[[HttpRequest], HttpResponse]


def believe_proxies(view: View) -> View:
    """After this, `REMOTE_ADDR` and `is_secure()` speak of the browser. Nobody but a known proxy has a say in them."""

    def behind_proxy(request: HttpRequest) -> HttpResponse:
        if _is_proxy(_address(request.META.get("REMOTE_ADDR", ""))):
            if _forwarded(request, "Proto")[0].lower() == "https":
                request.META["wsgi.url_scheme"] = "https"
            # Each proxy appends whom it heard from. What stands before the last stranger is that stranger's own word.
            for address in map(_address, reversed(_forwarded(request, "For"))):
                if address:
                    request.META["REMOTE_ADDR"] = str(address)
                if not _is_proxy(address):
                    break
        return view(request)

    return behind_proxy


def secure_cookies(view: View) -> View:
    """Every cookie is for HTTPS alone, except where plain HTTP is allowed. Django's settings cannot say that."""

    def secured(request: HttpRequest) -> HttpResponse:
        response = view(request)
        for cookie in response.cookies.values():
            cookie["secure"] = request.is_secure() or not _allows_plain_http(request)
        return response

    return secured


def plain_http_warning(request: HttpRequest) -> str:
    """Why this browser will keep no cookie, if it will not."""
    is_https = request.is_secure() or request.headers.get("Origin", "").startswith("https://")
    if is_https or _allows_plain_http(request):
        return ""
    return _(
        "Nobody can sign in over plain HTTP, for others on the network could read the password. Open the https:// "
        "address. If there is none, ask the operator to put a TLS proxy in front of the server, or to set "
        "CARDSYS_PLAIN_HTTP=1 on a network that is trusted."
    )


def _allows_plain_http(request: HttpRequest) -> bool:
    host, _port = split_domain_port(request.get_host())
    address = _address(host.strip("[]"))
    return bool(settings.PLAIN_HTTP or host == "localhost" or (address and address.is_loopback))


def _forwarded(request: HttpRequest, header: str) -> list[str]:
    return [each.strip() for each in request.headers.get(f"X-Forwarded-{header}", "").split(",")]


def _address(text: str) -> IPv4Address | IPv6Address | None:
    with suppress(ValueError):
        address = ip_address(text.partition("%")[0])
        return getattr(address, "ipv4_mapped", None) or address
    return None


def _is_proxy(address: IPv4Address | IPv6Address | None) -> bool:
    return address is not None and any(address in network for network in settings.PROXIES)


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
