"""Serving a terminal its downloads, and taking its word that it has them."""

import json
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import msgspec
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.clearing import _time_slots
from cardsys.clearing.models import StoredRecord
from cardsys.clearing.terms import Status
from cardsys.errors import Refusal
from cardsys.journal import _clock
from cardsys.journal.audit import snapshot
from cardsys.journal.log import writing
from cardsys.journal.models import POSITIONS, StoredEvent
from cardsys.limits.models import wall_clock
from cardsys.registry.events import DownloadAcknowledged, _NumberedAcknowledgement
from cardsys.registry.models import Terminal
from cardsys.registry.rules import in_force
from cardsys.registry.terms import Download, TerminalKind
from cardsys.tills._settings import is_till, settings_of
from terminals import contacts
from terminals.downloads.feeds import FEEDS, Span
from terminals.downloads.messages import (
    OF_A_CLOCK,
    OF_A_DOOR,
    OF_A_TILL,
    Acknowledged,
    Acknowledgement,
    Page,
    Query,
    Stick,
    Time,
    UnknownVersion,
)

_NEXT = re.compile("([0-9]{1,12})-([0-9]{1,12})-([0-9a-f]{8})")
_DIGITS = "%Y%m%d%H%M%S"
_ITSELF = "terminal"


class NotOffered(Refusal):
    pass


class BadQuery(Refusal):
    pass


def downloads_for(kind: str) -> list[Download]:
    """A terminal that moves no money has no need to know who gets a subsidy."""
    of_gates: dict[str, tuple[str, ...]] = {TerminalKind.DOOR: OF_A_DOOR, TerminalKind.CLOCK: OF_A_CLOCK}
    return [Download(name) for name in of_gates.get(kind, OF_A_TILL)]


class TerminalSource:
    """The `Source` behind the routes. A virtual till in the server's own process can use it directly."""

    def __init__(self, terminal: Terminal, actor: str = _ITSELF) -> None:
        self._terminal, self._organisation, self._actor = terminal, terminal.organisation, actor
        self._offered = downloads_for(in_force(list(terminal.placements.all()), timezone.now()).kind)

    def page(self, download: str, query: Query) -> Page:
        # Read first, so that the rows are at least as new as the version that they are given.
        latest = self._latest(download)
        if not query.page:
            self._require_known(query.since, query.mark, latest)
            span = Span(query.since, query.since or latest, query.limit)
        elif found := _NEXT.fullmatch(query.page):
            span = Span(int(found[1]), int(found[2]), query.limit)
            self._require_known(max(span.after, span.clean_to), found[3], latest)
        else:
            raise BadQuery(_("This is no page of a download. Send the last page's “next” as it came."))

        page, last, has_more = FEEDS[download].changes(self._terminal, span)
        if has_more:
            return replace(page, next=f"{last}-{span.clean_to}-{self._mark(max(last, span.clean_to))}")
        version = max(last, latest)
        return replace(page, version=version, mark=self._mark(version))

    def acknowledge(self, download: str, acknowledgement: Acknowledgement) -> Acknowledged:
        """Most say nothing new, and those take no lock."""
        self._require_known(acknowledgement.version, acknowledgement.mark, self._latest(download))
        # Staff who answer for a terminal say how it stood when they were there, which may be long ago.
        if acknowledgement.unsent == 0 and self._actor == _ITSELF:
            contacts._note_emptied(self._terminal)
        if not self._is_news(download, acknowledgement):
            return Acknowledged(logged=False)
        with writing(self._organisation, self._actor) as log:
            if is_news := self._is_news(download, acknowledgement):
                log.append(self._event(download, acknowledgement), self._terminal.number)
        return Acknowledged(logged=is_news)

    def time(self, clock: str = "") -> Time:
        """A terminal whose clock is impossible needs the time most, so it gets that, with no drift."""
        now, drift = timezone.now(), None
        _clock.require_trust(self._organisation)
        local = wall_clock(now, self._organisation)
        if re.fullmatch("[0-9]{14}", clock):
            with suppress(ValueError):
                drift = contacts.note_clock(self._terminal, datetime.strptime(clock, _DIGITS), local)
        offset = now.astimezone(self._organisation.zone).utcoffset() or timedelta()
        return Time(local.strftime(_DIGITS), self._organisation.timezone, int(offset.total_seconds()), drift)

    def stick(self) -> bytes:
        self._require_in_use()
        with snapshot():
            pages: dict[str, Any] = {each.value: self.page(each, Query(limit=POSITIONS)) for each in self._offered}
            settings = settings_of(self._terminal) if is_till(self._terminal) else None
        return msgspec.json.encode(Stick(self._terminal.number, self.time(), settings=settings, **pages))

    def record_installation(
        self, file: bytes, next_seq: int | None = None, unsent: int | None = None, next_record_number: int | None = None
    ) -> bool:
        """Staff acknowledge a stick's downloads in the terminal's place: all or none. Returns whether that was news."""
        self._require_in_use()
        stick = _read_stick(file)
        if stick.terminal != self._terminal.number:
            message = _("This file was made for terminal %(number)s. Choose that terminal, or this one's file.")
            raise Refusal(message % {"number": stick.terminal})
        if next_seq is not None and next_record_number is None and self._numbers_its_records():
            raise Refusal(_("This till numbers its records. Give its next record number too, or no sequence number."))
        standing = next_seq, unsent, next_record_number
        with transaction.atomic():
            answers = [
                self.acknowledge(name, Acknowledgement(page.version or 0, page.mark or "", *standing))
                for name, page in stick.pages.items()
            ]
        return any(answer.logged for answer in answers)

    def _latest(self, download: str) -> int:
        if download not in self._offered:
            message = _("This terminal downloads only: %(names)s. Check its kind.")
            raise NotOffered(message % {"names": ", ".join(self._offered)})
        return FEEDS[download].latest(self._organisation)

    def _mark(self, version: int) -> str:
        """The start of the event's hash, which covers the whole log up to it."""
        event = StoredEvent.objects.filter(pk=self._organisation.event_id(version))
        return bytes(event.values_list("hash", flat=True).first() or bytes(4))[:4].hex()

    def _require_known(self, version: int, mark: str, latest: int) -> None:
        if version > latest or (mark and mark.lower() != self._mark(version)):
            message = _("The server has no version %(version)s, perhaps after a restore. Download the whole again.")
            raise UnknownVersion(message % {"version": version})

    def _require_in_use(self) -> None:
        if self._terminal.revoked_at:
            message = _("Terminal %(number)s is revoked. A new token brings it back.")
            raise Refusal(message % {"number": self._terminal.number})

    def _numbers_its_records(self) -> bool:
        """Then a `next_seq` alone would be held against sales of other series, and could change who is paid."""
        records = StoredRecord.objects.filter(organisation=self._organisation, terminal=self._terminal.number)
        booked = records.filter(status=Status.BOOKED, clock_ok=True)
        return booked.order_by(*_time_slots.LATEST_FIRST).values_list("record_number", flat=True).first() is not None

    def _event(self, download: str, said: Acknowledgement) -> DownloadAcknowledged:
        fields = self._terminal.id, Download(download), said.version, said.next_seq, said.unsent
        if said.next_record_number is None:
            return DownloadAcknowledged(*fields)
        return _NumberedAcknowledgement(*fields, next_record_number=said.next_record_number)

    def _is_news(self, download: str, said: Acknowledgement) -> bool:
        """A newer version is, and so is the first word at the newest version that every record is sent."""
        earlier = self._terminal.acknowledgements.filter(download=download, version__gte=said.version)
        if said.unsent == 0:
            earlier = earlier.filter(Q(version__gt=said.version) | Q(unsent=0))
        return not earlier.exists()


def _read_stick(file: bytes) -> Stick:
    try:
        return msgspec.json.decode(file.decode(json.detect_encoding(file)), type=Stick)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise Refusal(_("This is no download file of cardsys. Choose the file that the terminal was given.")) from None
