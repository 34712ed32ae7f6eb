"""The admin's look, as django-unfold's settings. They are read before any model, so callbacks go by their paths."""

from typing import Any

from django.http import HttpRequest
from django.templatetags.static import static
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from cardsys.site import transport


def page_context(request: HttpRequest) -> dict[str, Any]:
    """The colours are in theme.css."""
    return {"colors": None, "plain_http_warning": transport.plain_http_warning(request)}


UNFOLD: dict[str, Any] = {
    "SITE_TITLE": "cardsys",
    "SITE_HEADER": "cardsys",
    "SITE_SYMBOL": "credit_card",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "href": "data:,"}],
    "STYLES": [
        lambda request: static("site/theme.css"),
        lambda request: static("site/keyboard.css"),
        lambda request: static("screens/tables.css"),
    ],
    "SCRIPTS": [lambda request: static("site/theme.js"), lambda request: static("site/keyboard.js")],
    "GLOBAL_CALLBACK": "cardsys.site.theme.page_context",
    "DASHBOARD_CALLBACK": "cardsys.backoffice.dashboard.context",
    "ENVIRONMENT": "cardsys.backoffice.menu.organisation_label",
    "ACCOUNT": {
        "navigation": [
            {"title": _("Change password"), "link": reverse_lazy("staff:password")},
            {"title": _("Two-step sign-in"), "link": reverse_lazy("staff:second_step")},
        ]
    },
    "SHOW_HISTORY": False,
    "SHOW_LANGUAGES": True,
    "SIDEBAR": {"navigation": "cardsys.backoffice.menu.menu"},
}
