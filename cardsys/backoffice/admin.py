from typing import Any

import msgspec
from django.apps import apps
from django.contrib import admin, messages
from django.db.models import Q, QuerySet, Value
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import DECLARED
from cardsys.journal.log import SYSTEM
from cardsys.journal.models import POSITIONS, Projected, StoredEvent, position_of
from cardsys.journal.wording import actor_in_words, event_in_words
from cardsys.ui import pages, screens
from cardsys.ui.long_lists import LongListAdmin, UntilFilter
from cardsys.ui.tables import facts
from cardsys.ui.tenant import organisation_of

# No index serves a search of the events' content, so it reads only the latest of those listed.
MOST_SEARCHED = 10_000


class TypeFilter(admin.SimpleListFilter):
    title = _("type")
    parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return sorted({(name, event_in_words(name)) for name, _version in DECLARED})

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(type=self.value()) if self.value() else queryset


@admin.register(StoredEvent)
class JournalAdmin(LongListAdmin, pages.ScreenAdmin):
    list_display = ["position", "what", "time", "who", "device"]
    list_display_links = ["position", "what"]
    list_filter = [UntilFilter, TypeFilter]
    search_help_text = _("Position, actor, device or content")

    time = pages.time_column("at", _("time"))

    @admin.display(description=_("position"))
    def position(self, event: StoredEvent) -> int:
        return position_of(event.id)

    @admin.display(description=_("type"))
    def what(self, event: StoredEvent) -> str:
        return event_in_words(event.type)

    @admin.display(description=_("actor"))
    def who(self, event: StoredEvent) -> str:
        return actor_in_words(event.actor)

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        """A position finds its event alone, and a person's name all that they have done."""
        if term.isdecimal() and len(term) < len(str(POSITIONS)) and not term.startswith("0"):
            found = rows.filter(id=organisation_of(request).event_id(int(term)))
            if found.exists():
                return found
        found = rows.filter(~Q(actor=SYSTEM), actor__in=[term, f"user:{term}", f"cli:{term}"])
        if found.values("pk")[:1]:
            return found
        if beyond := list(rows.values_list("pk", flat=True)[MOST_SEARCHED : MOST_SEARCHED + 1]):
            rows = rows.filter(id__gt=beyond[0])
            note = _("Only the latest %(count)s events were searched. To look further, filter by a day or a type.")
            messages.info(request, note % {"count": f"{MOST_SEARCHED:,}"})
        return rows.filter(Q(actor=term) | Q(device=term.upper()) | Q(body__icontains=term))

    def screen(self, request: HttpRequest, row: StoredEvent) -> HttpResponse:
        about = facts(
            (_("type"), self.what(row)),
            (_("time"), self.time(row)),
            (_("actor"), self.who(row)),
            (_("device"), row.device),
            (_("see also"), pages.joined(_rows_made_by(request, row))),
        )
        stored = screens.stacked(
            facts((_("type"), row.type), (_("version"), row.version), (_("hash"), pages.code(bytes(row.hash).hex()))),
            pages.code(msgspec.json.format(row.body)),
        )
        title = f"{_('event')} {position_of(row.id)}"
        return screens.screen(request, title, ("", about), (_("as the journal stores it"), stored))


def _rows_made_by(request: HttpRequest, event: StoredEvent) -> list[str]:
    """Links to the rows that have the event's id."""
    listed = (model for model in apps.get_models() if issubclass(model, Projected) and admin.site.is_registered(model))
    models = {f"{model._meta.app_label}_{model._meta.model_name}": model for model in listed}
    probes = [
        model._default_manager.filter(pk=event.id).order_by().values_list(Value(page), flat=True)
        for page, model in models.items()
        if pages.may_view(request, page)
    ]
    made = sorted(probes[0].union(*probes[1:])) if probes else []
    return [pages.row_link(page, event.id, models[page]._meta.verbose_name) for page in made]
