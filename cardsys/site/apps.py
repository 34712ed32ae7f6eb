import gc

from django.apps import AppConfig
from django.utils.translation import gettext

from cardsys import language


class SiteConfig(AppConfig):
    name = "cardsys.site"

    def ready(self) -> None:
        language.translate_with(gettext)
        # A batch makes objects by the hundred thousand, in no cycle. Collecting every 700 is time lost.
        gc.set_threshold(100_000)
