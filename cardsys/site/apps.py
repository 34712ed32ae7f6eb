from django.apps import AppConfig
from django.utils.translation import gettext

from cardsys import language


class SiteConfig(AppConfig):
    name = "cardsys.site"

    def ready(self) -> None:
        language.translate_with(gettext)
