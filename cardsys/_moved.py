"""Keeps the import paths of earlier releases working. The product itself uses only the new ones.

To move a released module or name, add a line to `MOVED`. tests/released fails until you do.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

# "module": "module"            Both paths give the same module object. A package takes its modules along.
# "module:name": "module:name"  One name has gone elsewhere, or is called otherwise.
# "module:*": "module"          The path is now a package's, and the old module's names are in the module given.
MOVED = {
    # The admin's page kit.
    "cardsys.journal.doors": "cardsys.ui.link_permissions",
    "cardsys.journal.doors:is_open": "cardsys.ui.link_permissions:may_open",
    "cardsys.journal.filefields": "cardsys.ui.file_fields",
    "cardsys.journal.long_lists": "cardsys.ui.long_lists",
    "cardsys.journal.pages": "cardsys.ui.pages",
    "cardsys.journal.paging": "cardsys.ui.paging",
    "cardsys.journal.printing": "cardsys.ui.printing",
    "cardsys.journal.progress": "cardsys.ui.screens",
    "cardsys.journal.progress:bar": "cardsys.ui.screens:progress_bar",
    "cardsys.journal.progress:steps": "cardsys.ui.screens:progress_steps",
    "cardsys.journal.screens": "cardsys.ui.screens",
    "cardsys.journal.tables": "cardsys.ui.tables",
    "cardsys.journal.workplace": "cardsys.ui.tenant",
    "cardsys.journal.workplace:Workplace": "cardsys.ui.tenant:Tenant",
    "cardsys.journal.workplace:workplace_of": "cardsys.ui.tenant:tenant_of",
    # The journal.
    "cardsys.journal.admin": "cardsys.backoffice.admin",
    "cardsys.journal.positions": "cardsys.journal.searching",
    "cardsys.journal.projecting": "cardsys.journal.subscribers",
    "cardsys.journal.projecting:changes_rows": "cardsys.journal.subscribers:projectors.changes_rows",
    "cardsys.journal.projecting:follows": "cardsys.journal.subscribers:projectors.follows",
    "cardsys.journal.projecting:makes_rows": "cardsys.journal.subscribers:projectors.makes_rows",
    "cardsys.journal.wording:EVENTS": "cardsys.journal.events:LABELS",
    "cardsys.journal.times": "cardsys.journal.models",
    # The job queue.
    "cardsys.clearing.line": "cardsys.jobs.queue",
    "cardsys.clearing.line:Call": "cardsys.jobs.queue:QueuedJob",
    "cardsys.clearing.line:LocalLine": "cardsys.jobs.queue:LocalQueue",
    "cardsys.clearing.line:RedisLine": "cardsys.jobs.queue:RedisQueue",
    "cardsys.clearing.seats": "cardsys.jobs.locks",
    "cardsys.clearing.seats:seat": "cardsys.jobs.locks:try_lock",
    "cardsys.clearing.tasks:do_job": "cardsys.jobs.dispatch:do_job",
    "cardsys.clearing.tasks:do_next_job": "cardsys.jobs.dispatch:do_next_job",
    "cardsys.clearing.tasks:line_up": "cardsys.jobs.dispatch:enqueue",
    "cardsys.clearing.tasks:local_line": "cardsys.jobs.dispatch:local_queue",
    "cardsys.clearing.tasks:logger": "cardsys.jobs.dispatch:logger",
    "cardsys.clearing.tasks:redis_line": "cardsys.jobs.dispatch:redis_queue",
    # Clearing.
    "cardsys.clearing.uploads:*": "cardsys.clearing.uploads.envelopes",
    "cardsys.clearing.claims": "cardsys.clearing.uploads.parsing",
    "cardsys.clearing.files": "cardsys.clearing.uploads.files",
    "cardsys.clearing.outcomes": "cardsys.clearing.uploads.outcomes",
    "cardsys.clearing.intake:*": "cardsys.clearing.intake.batches",
    "cardsys.clearing.admission": "cardsys.clearing.intake.first_verdicts",
    "cardsys.clearing.hosted": "cardsys.clearing.intake.online_copies",
    "cardsys.clearing.proofs": "cardsys.clearing.intake.tac_checks",
    "cardsys.clearing.swipes": "cardsys.clearing.intake.swipes",
    "cardsys.clearing.swipes:SEQUELS": "cardsys.clearing.intake.swipes:HOOKS",
    "cardsys.clearing.review:*": "cardsys.clearing.review.reviews",
    "cardsys.clearing.review:SEQUELS": "cardsys.clearing.review.reviews:HOOKS",
    "cardsys.clearing.reviewing": "cardsys.clearing.review.reviews",
    "cardsys.clearing.backlog": "cardsys.clearing.review.queue",
    "cardsys.clearing.checkpoints": "cardsys.clearing.review.checkpoints",
    "cardsys.clearing.dossiers": "cardsys.clearing.review.dossiers",
    "cardsys.clearing.judging": "cardsys.clearing.review.judging",
    "cardsys.clearing.remainders": "cardsys.clearing.review.closed_cards",
    "cardsys.clearing.sequences": "cardsys.clearing.review.sequence_numbers",
    "cardsys.clearing.advice": "cardsys.clearing.cases.advice",
    "cardsys.clearing.choices": "cardsys.clearing.cases.choices",
    "cardsys.clearing.explanations": "cardsys.clearing.cases.explanations",
    "cardsys.clearing.limits": "cardsys.clearing.reactions",
    "cardsys.imports.sticks": "cardsys.imports.usb_uploads",
    "cardsys.imports.screens.sticks": "cardsys.imports.screens.usb_uploads",
    # The card office, and the holder's page.
    "cardsys.desk.cards": "cardsys.card_office",
    "cardsys.desk.cards.barring": "cardsys.card_office.blacklisting",
    "cardsys.desk.cards.batches": "cardsys.card_office.leaver_batches",
    "cardsys.desk.cards.closing": "cardsys.card_office.card_closing",
    "cardsys.desk.cards.closures": "cardsys.card_office.account_closing",
    "cardsys.desk.cards.wording:next_step": "cardsys.desk.wording:next_step",
    "cardsys.desk.erasure": "cardsys.holders.erasure",
    "cardsys.desk.privacy": "cardsys.holders.privacy",
    "cardsys.desk.tenures": "cardsys.holders.ownership",
    "cardsys.desk.timeline": "cardsys.holders.timeline",
    "cardsys.desk.screens.actions": "cardsys.holders.screens.actions",
    "cardsys.desk.screens.history": "cardsys.holders.screens.history",
    "cardsys.desk.screens.holders": "cardsys.holders.screens.overview",
    "cardsys.desk.screens.holders:former_address": "cardsys.desk.screens.search:former_holder_address",
    "cardsys.desk.screens.panels": "cardsys.holders.screens.panels",
    "cardsys.desk.screens.personal": "cardsys.holders.screens.personal",
    # The desk, and the tables of payment methods and account kinds.
    "cardsys.desk.lookups": "cardsys.desk.search",
    "cardsys.desk.rules": "cardsys.desk.daybook",
    "cardsys.desk.rules:plain_reference": "cardsys.desk.methods:plain_reference",
    "cardsys.desk.terms:Method": "cardsys.desk.methods:Method",
    "cardsys.treasury.terms:AccountKind": "cardsys.ledger.accounts:AccountKind",
    # What was in `site`.
    "cardsys.site.admin": "cardsys.staff.admin",
    "cardsys.site.audit": "cardsys.operating.audit",
    "cardsys.site.audit_runs": "cardsys.operating.audit_runs",
    "cardsys.site.audit_screen": "cardsys.backoffice.audit",
    "cardsys.site.checklist": "cardsys.backoffice.checklist",
    "cardsys.site.dashboard": "cardsys.backoffice.dashboard",
    "cardsys.site.day_close": "cardsys.backoffice.day_close",
    "cardsys.site.demo": "cardsys.demo",
    "cardsys.site.demo_desk": "cardsys.demo.desk",
    "cardsys.site.embedded": "cardsys.operating.embedded",
    "cardsys.site.hosts": "cardsys.site.transport",
    "cardsys.site.navigation": "cardsys.site.theme",
    "cardsys.site.navigation:MENU": "cardsys.backoffice.menu:MENU",
    "cardsys.site.navigation:menu": "cardsys.backoffice.menu:menu",
    "cardsys.site.navigation:organisation_label": "cardsys.backoffice.menu:organisation_label",
    "cardsys.site.operating": "cardsys.operating",
    "cardsys.site.report_screens": "cardsys.reports.screens",
    "cardsys.site.schema": "cardsys.operating.schema",
    "cardsys.site.statement_screens": "cardsys.reports.statement_screens",
    "cardsys.site.tasks:JOBS": "cardsys.operating.jobs:JOBS",
    # These only added hooks.
    "cardsys.access.reactions": "cardsys.site.wiring",
    "cardsys.desk.cards.reactions": "cardsys.site.wiring",
    "cardsys.online.reactions": "cardsys.site.wiring",
    # The doors' dialogues with cards.
    "cardsys.cards.gates:Badge": "cardsys.cards._badges:Badge",
    "cardsys.cards.gates:authenticate": "cardsys.cards._badges:authenticate",
    "cardsys.cards.gates:meet": "cardsys.cards._badges:meet",
    # What virtual tills share with the real one.
    "terminals.virtual.decisions": "terminals.till._decisions",
    # The terminals' routes.
    "terminals.api": "terminals.uploads.views",
    "terminals.api:TerminalView": "terminals.views:TerminalView",
    "terminals.api:read_body": "terminals.views:read_body",
    "terminals.holdings": "terminals.uploads.received",
    "terminals.pace": "terminals.uploads.rate_limit",
    "terminals.message_api": "terminals.views",
    "terminals.message_api:EnrolmentView": "terminals.enrolment:EnrolmentView",
    "terminals.downloads:*": "terminals.downloads.source",
    "terminals.download_api": "terminals.downloads.views",
    "terminals.feeds": "terminals.downloads.feeds",
    "terminals.messages": "terminals.downloads.messages",
    "terminals.desk_answers": "terminals.desk.views",
    "terminals.desk_api": "terminals.desk.views",
    "terminals.screens": "terminals.desk.screens",
    "terminals.online_api": "terminals.online.views",
    "terminals.online_platforms": "terminals.online.platform_views",
    "terminals.online_urls": "terminals.online.urls",
    "terminals.online_wire": "terminals.online.base",
}


def install() -> None:
    """Make every later import look at `MOVED` first."""
    sys.meta_path.insert(0, _Finder())


def _module_now(path: str) -> str:
    """The present path of the module that had this one."""
    if path in MOVED:
        return MOVED[path]
    package, dot, name = path.rpartition(".")
    return f"{_module_now(package)}.{name}" if dot else path


def _renamed_within_moved_packages() -> dict[str, str]:
    """The moved modules, keyed by their package's new path and their own old name.

    That is the path which Python looks for at `from old_package import old_module`.
    """
    paths = ((*old.rpartition("."), new) for old, new in MOVED.items() if ":" not in old)
    return {f"{_module_now(package)}.{name}": new for package, _dot, name, new in paths}


def _lost_names() -> dict[str, dict[str, str]]:
    """The names that have moved, grouped by the present path of the module that they left."""
    lost: dict[str, dict[str, str]] = {}
    for old, new in MOVED.items():
        module, colon, name = old.partition(":")
        if colon:
            lost.setdefault(_module_now(module), {})[name] = new
    return lost


_RENAMED, _LOST_NAMES = _renamed_within_moved_packages(), _lost_names()


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(("cardsys.", "terminals.")):
            return None
        if (now := _RENAMED.get(name) or _module_now(name)) != name:
            return find_spec(now) and ModuleSpec(name, _AliasLoader(name, now))
        if name in _LOST_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _ForwardingLoader(name, spec.origin)
            return spec
        return None


class _AliasLoader(SourceFileLoader):
    """Loads an old path by putting the module of the new one, `self.path`, in its place in `sys.modules`."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = import_module(self.path)


class _ForwardingLoader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)


class _Forwarding(ModuleType):
    """A module whose lost names are read and set where they now are.

    Deleting one undoes its last setting, for that is how `mock.patch` and pytest end a patch of such a name.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        vars(self)["_replaced"] = defaultdict(list)

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            lost = _LOST_NAMES[self.__name__]
            names = {*vars(self), *lost, *(vars(import_module(lost["*"])) if "*" in lost else ())}
            return [each for each in names if each[0] not in "_*"]
        if place := _place_of(self, name):
            return getattr(*place)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        if (place := _place_of(self, name)) and hasattr(*place):
            self._replaced[name].append(getattr(*place))
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if self._replaced[name] and (place := _place_of(self, name)):
            setattr(*place, self._replaced[name].pop())
        else:
            super().__delattr__(name)


def _place_of(module: ModuleType, name: str) -> tuple[object, str] | None:
    """What now has that attribute of the module, and under which name. None, if the module has not lost it."""
    if name.startswith("__") or name in vars(module):
        return None
    lost = _LOST_NAMES[module.__name__]
    if name in lost:
        path, _colon, attributes = lost[name].partition(":")
    elif "*" in lost and not _is_module_of(module, name):
        path, attributes = lost["*"], name
    else:
        return None
    *owners, last = attributes.split(".")
    place: object = import_module(path)
    for owner in owners:
        place = getattr(place, owner)
    return place, last


def _is_module_of(package: ModuleType, name: str) -> bool:
    return any(each.name == name for each in iter_modules(package.__path__))
