from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from cardsys.issuance.models import Job
from cardsys.issuance.screens import display
from cardsys.registry.mentions import mention_of
from cardsys.registry.models import Card
from cardsys.ui import pages
from cardsys.ui.long_lists import LongListAdmin, UntilFilter
from cardsys.ui.tenant import organisation_of


@admin.register(Job)
class JobAdmin(LongListAdmin):
    list_display = ["ordered", "kind", "family", "whose", "which", "details", "standing"]
    list_filter = [UntilFilter, "state", "kind", "family"]
    list_select_related = display.RELATED
    search_help_text = _("Whole name, or number of a holder, card or terminal")
    fields = [*list_display, "said", "desk", "event"]

    ordered = pages.time_column("ordered_at", _("ordered at"))

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        organisation = organisation_of(request)
        mention = mention_of(organisation, term)
        if mention.holders:
            return rows.filter(holder__in=mention.holders)
        if mention.terminal:
            return rows.filter(desk__number=mention.terminal)
        cards = Card.objects.filter(organisation=organisation, number__in=mention.cards).values_list("id", flat=True)
        return rows.filter(Q(number__in=mention.cards) | Q(card__in=list(cards)))

    @admin.display(description=_("holder"))
    def whose(self, job: Job) -> str:
        return display.holder_link(job.holder)

    @admin.display(description=_("card"))
    def which(self, job: Job) -> str | None:
        return display.card_link(job)

    @admin.display(description=_("details"))
    def details(self, job: Job) -> str:
        return display.details(job)

    @admin.display(description=_("state"))
    def standing(self, job: Job) -> str:
        return pages.link(reverse("issuance:progress", args=[job.request]), display.state(job))

    @admin.display(description=_("note"))
    def said(self, job: Job) -> str:
        return display.note(job)
