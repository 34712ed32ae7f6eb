from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CardOfficeConfig(AppConfig):
    name = "cardsys.card_office"
    label = "card_office"
    verbose_name = _("Lost cards and closed accounts")
