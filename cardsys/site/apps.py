import gc
from typing import Any

from django.apps import AppConfig
from django.contrib import admin
from django.contrib.admin import apps as admin_apps
from django.contrib.admin.checks import check_admin_app, check_dependencies
from django.core import checks
from django.utils.translation import gettext

from cardsys import language


class SiteConfig(AppConfig):
    name = "cardsys.site"
    default = True

    def ready(self) -> None:
        from cardsys.site import wiring  # It imports models, which have only now been loaded.

        wiring.connect()
        language.translate_with(gettext)
        # A batch makes objects by the hundred thousand, in no cycle. Collecting every 700 is time lost.
        gc.set_threshold(100_000)


class _UnfoldConfig(AppConfig):
    """django-unfold's own makes the admin's site at once, and so loads every widget."""

    name = "unfold"
    default = False


class LateAdminConfig(admin_apps.SimpleAdminConfig):
    """The admin's pages are loaded with the URLs, which most commands never need."""

    default_site = "unfold.sites.UnfoldAdminSite"

    def ready(self) -> None:
        checks.register(check_dependencies, checks.Tags.admin)
        checks.register(_check_pages, checks.Tags.admin)


def _check_pages(**arguments: Any) -> list[checks.CheckMessage]:
    admin.autodiscover()
    return check_admin_app(**arguments)
