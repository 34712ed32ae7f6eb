"""A card's page: its purses and its map at any moment, and how its last reading differs."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.issuance import history, ordering, standing
from cardsys.issuance.models import Job
from cardsys.issuance.screens import display
from cardsys.issuance.screens.maps import Map
from cardsys.issuance.snapshots import Snapshot
from cardsys.issuance.terms import JOB_NAMES, MONEY_JOBS
from cardsys.journal.models import local_time
from cardsys.registry import purses
from cardsys.registry.models import Card
from cardsys.ui import pages, screens, tables
from cardsys.ui.tenant import own

_MOST_VISITS = 20


class MomentForm(screens.Form):
    at = forms.DateTimeField(
        label=gettext_lazy("as it was at"),
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local", "step": 1}),
    )

    def clean_at(self) -> object:
        """Nearer the ends of the calendar, a time cannot be converted between zones."""
        if (moment := self.cleaned_data["at"]) and not 1 < moment.year < 9999:
            raise forms.ValidationError(self.fields["at"].error_messages["invalid"])
        return moment


@screens.for_staff("issuance.view_job")
def card_contents(request: HttpRequest, card_id: int) -> HttpResponse:
    card = own(request, Card, pk=card_id)
    with timezone.override(card.organisation.zone):
        form = MomentForm(request.GET)
        chosen = form.cleaned_data["at"] if form.is_valid() else None
    # Pages show whole seconds, so a second means all of it.
    snapshot = Snapshot(card, chosen.replace(microsecond=999_999) if chosen else timezone.now())
    kinds = ordering.kinds_for(card) if request.user.has_perm("issuance.add_job") else []
    kinds = [kind for kind in kinds if kind not in MONEY_JOBS]  # The counter's page orders these, within a shift.
    offers = [(reverse("issuance:order", args=[card.id, kind]), JOB_NAMES[kind]) for kind in kinds]
    past = _("This is the card as it was at %(time)s.") % {"time": local_time(chosen, card.organisation)}
    back = pages.joined([past, pages.link(request.path, _("back to the present"))])
    return screens.screen(
        request,
        f"{_('card')} {card.number}",
        ("", screens.stacked(_facts(card), offers and screens.buttons(offers), chosen and pages.notice(back, "info"))),
        *_contents(snapshot),
        (_("history"), screens.stacked(screens.form(request, form, _("show"), method="get"), _visits(card))),
    )


def _facts(card: Card) -> str:
    setup = standing.setup_of(card)
    origin = None if setup is None else _("from another system") if setup.key_version is None else setup.key_version
    return tables.facts(
        (_("holder"), display.holder_link(card.holder)),
        (_("card kind"), card.get_kind_display()),
        (_("state"), pages.row_link("registry_card", card.id, card.state.label)),
        (_("key version"), origin),
    )


def _contents(snapshot: Snapshot) -> list[screens.Section]:
    if snapshot.is_before_the_card:
        return [("", screens.paragraph(_("The card had not been issued or taken over by then.")))]
    card_map = Map(snapshot)
    legend = _("Values are as the journal has them. Those in blue are known only from the last reading.")
    return [
        (_("purses"), _purses(snapshot)),
        (_("last reading"), _comparison(snapshot, card_map)),
        (_("card map"), screens.paragraph(legend) + card_map.drawn()),
    ]


def _purses(snapshot: Snapshot) -> str:
    known = {purse.index: purse for purse in snapshot.card.purses.all()}
    rows = [
        (
            str(known[each.index]),
            pages.figure(purses.balance_text(known[each.index], each.balance_fen)),
            each.counter,
            each.load_counter,
        )
        for each in snapshot.expected.purses
    ]
    return tables.table_of([_("purse"), _("balance"), _("purchase counter"), _("load counter")], rows, blank="-")


def _comparison(snapshot: Snapshot, card_map: Map) -> str:
    if (stored := snapshot.reading) is None:
        return screens.paragraph(_("No desk has read this card."))
    rows = list(card_map.differences())
    verdict = (
        _("As read at %(time)s, the card differs from the journal. A purse may only be waiting for a till's upload.")
        if rows
        else _("As read at %(time)s, the card agrees with the journal.")
    ) % {"time": local_time(stored.at, snapshot.card.organisation)}
    notice = pages.notice(f"{verdict} {display.note(stored.job)}", "warning" if rows else "success")
    return screens.stacked(
        notice,
        rows and tables.table_of([_("part of the card"), _("field"), _("in the journal"), _("on the card")], rows),
    )


def _visits(card: Card) -> str:
    """The moments at which the card lay on a desk's reader. Each leads to the map as it then was."""
    times = {
        entry.job_id: entry.at
        for entries in (history.writes_to(card), history.readings_of(card))
        for entry in entries.only("job", "at")
    }
    latest = sorted(times, key=times.__getitem__, reverse=True)[:_MOST_VISITS]
    jobs, rows = Job.objects.select_related("desk").in_bulk(latest), []
    for job in map(jobs.__getitem__, latest):
        time = str(local_time(times[job.id], card.organisation))
        state = pages.link(reverse("issuance:progress", args=[job.request]), display.state(job))
        rows.append(
            [pages.link(f"?{urlencode({'at': time.replace(' ', 'T')})}", time), display.name(job), job.desk.name, state]
        )
    every = pages.list_link("issuance_job", _("card jobs"), q=card.number)
    return screens.stacked(rows and tables.table_of([_("time"), _("job"), _("desk"), _("state")], rows), every)
