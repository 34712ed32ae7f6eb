"""How the apps are joined: every event, projector, reactor and hook, in the order in which they run.

A lower layer cannot import a higher one, so it keeps an empty list of hooks, and `connect` fills that from here.
Nothing is discovered, and nothing depends on the order of imports or of `INSTALLED_APPS`.

All goes by its path and is imported at its first use, so that a command loads only what it runs. A server calls
`_load_all` as it starts.
"""

from collections.abc import Sequence
from functools import partial
from importlib import import_module

from django.conf import settings
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import pre_save
from django.utils.module_loading import import_string

from cardsys.approvals.proposal import KINDS
from cardsys.backoffice._ways_back import WAYS_BACK
from cardsys.journal import events, subscribers
from cardsys.journal._catalogue import Catalogue
from cardsys.site._on_demand import Hook, when_imported
from cardsys.staff import _sessions, idleness, names
from cardsys.ui import _ways_back

# The types of event and of proposal that a journal can hold. Their order is of no account.
_DECLARATIONS = [
    "cardsys.access.events",
    "cardsys.access.proposals",
    "cardsys.api.events",
    "cardsys.approvals.events",
    "cardsys.bank_refunds._events",
    "cardsys.bank_refunds._proposals",
    "cardsys.bills._events",
    "cardsys.card_office.events",
    "cardsys.card_office.proposals",
    "cardsys.clearing.events",
    "cardsys.clearing.proposals",
    "cardsys.desk.events",
    "cardsys.desk.proposals",
    "cardsys.guardians._events",
    "cardsys.imports._proposals",
    "cardsys.issuance.events",
    "cardsys.journal.events",
    "cardsys.ledger.events",
    "cardsys.limits.events",
    "cardsys.online._proposals",
    "cardsys.online.events",
    "cardsys.payer_refunds._events",
    "cardsys.payer_refunds._proposals",
    "cardsys.photos._events",
    "cardsys.portal.events",
    "cardsys.psams._events",
    "cardsys.psams._proposals",
    "cardsys.registry.events",
    "cardsys.restricted._events",
    "cardsys.server_sam._events",
    "cardsys.settlement.events",
    "cardsys.simstock._proposals",
    "cardsys.simstock.events",
    "cardsys.staff.events",
    "cardsys.subsidies.events",
    "cardsys.subsidies.proposals",
    "cardsys.takeover._events",
    "cardsys.takeover._proposals",
    "cardsys.tills._events",
    "cardsys.tills._proposals",
    "cardsys.top_ups._events",
    "cardsys.treasury.events",
    "cardsys.treasury.proposals",
    "cardsys.years._events",
    "cardsys.years._proposals",
    "terminals.events",
]

# Each may read the tables that those above it have filled for the same batch of events.
_PROJECTORS = [
    "cardsys.journal.projections",
    "cardsys.ledger.projections",
    "cardsys.registry.projections",
    "cardsys.approvals.projections",
    "cardsys.limits.projections",
    "cardsys.psams._projections",
    "cardsys.clearing.projections",
    "cardsys.settlement.projections",  # The takings read the ledger's bookings and clearing's records.
    "cardsys.restricted._projections",
    "cardsys.issuance.projections",
    "cardsys.subsidies.projections",
    "cardsys.online.projections",
    "cardsys.treasury.projections",
    "cardsys.desk.projections",
    "cardsys.tills._projections",
    "cardsys.card_office.projections",
    "cardsys.server_sam._projections",
    "cardsys.top_ups._projections",
    "cardsys.payer_refunds._projections",
    "cardsys.bank_refunds._projections",
    "cardsys.bills._projections",
    "cardsys.takeover._projections",
    "cardsys.access.projections",
    "cardsys.years._projections",
    "cardsys.simstock.projections",
    "cardsys.reports.projections",  # A closed day's purchases by department read most of the others.
]

_REACTORS = [
    "cardsys.clearing.reactions",
    "cardsys.imports._reactions",
    "cardsys.online._reactions",
    "cardsys.subsidies.reactions",
    "terminals.reactions",
]

# What each app exports and erases of a holder, in the order of the export's sheets.
_PRIVACY = [
    "cardsys.registry.privacy",
    "cardsys.limits.privacy",
    "cardsys.imports.privacy",
    "cardsys.issuance.privacy",
    "cardsys.subsidies.privacy",
    "cardsys.online.privacy",
    "cardsys.top_ups._privacy",
    "cardsys.payer_refunds._privacy",
    "cardsys.bank_refunds._privacy",
    "cardsys.takeover._privacy",
    "cardsys.photos._privacy",
    "cardsys.holders.privacy",
    "cardsys.access.privacy",
    "cardsys.years._privacy",
    "cardsys.portal.privacy",
    "cardsys.guardians._privacy",
]

# Each list of hooks, and what goes into it.
_HOOKS = {
    # After each batch of events.
    "cardsys.journal.log._FOLLOWERS": ["cardsys.limits._cap_rules.keep_up", "cardsys.journal._receipts.note_work"],
    # At the end of a replay.
    "cardsys.journal.totals.ADDERS": ["cardsys.ledger.projections.add_up_balances"],
    # After each batch of cards' reviews, and of doors' and clocks' records.
    "cardsys.clearing.review.reviews.HOOKS": [
        "cardsys.online.losses.rebook",
        "cardsys.online._payees.rebook",
        "cardsys.tills._refunds.follow_sales",
        "cardsys.card_office.forfeits.restore_subsidies",
        "cardsys.card_office.card_closing._correct_returns",
        "cardsys.access.passages.keep_barred_cases",
        "cardsys.issuance._overtaken.by_standing",
    ],
    "cardsys.clearing.intake.swipes.HOOKS": ["cardsys.access.passages.judge_new_swipes"],
    "cardsys.clearing.cases._bills.HOOK": ["cardsys.bills._cases.CASES"],
    # Who is in no department because they have left, and what a draft subsidy would pay twice.
    "cardsys.registry._departments.LEAVERS": ["cardsys.card_office.models._leavers"],
    "cardsys.subsidies.previews.OVERLAPS": ["cardsys.access.allowances.overlaps"],
    "cardsys.top_ups._crediting.FOR_CLOSED_ACCOUNTS": ["cardsys.payer_refunds._booking.send_back"],
    "cardsys.payer_refunds._sending.REASONS_TO_WAIT": ["cardsys.bills._restores.reason_to_wait"],
    "cardsys.issuance.endings._FIRST_LOADERS": ["cardsys.takeover._first_cards.serve"],
}

# The kinds of import that follow the registry's own.
_IMPORTERS = {
    "new-numbers": "cardsys.registry.importing._new_numbers.NumberImporter",
    "printed-cards": "cardsys.issuance._printed_lists.PrintedCardImporter",
    "balances": "cardsys.takeover._importing.BalanceImporter",
    "payees": "cardsys.bank_refunds._importing.HolderPayeeImporter",
    "bank-details": "cardsys.treasury.importing.PayeeImporter",
    "account-codes": "cardsys.treasury.importing.CodeImporter",
}
_ALL_IMPORTERS = "cardsys.registry.importing.services.IMPORTERS"


def connect() -> None:
    """Put the declarations, subscribers and hooks in place. Django calls this as it starts."""
    for catalogue in events.DECLARED, events.LABELS, KINDS:
        catalogue.complete_with(lambda: [import_module(path) for path in _DECLARATIONS])
    subscribers.projectors._start_later_with(lambda: [import_module(path).projectors for path in _PROJECTORS])
    subscribers.reactors._start_later_with(lambda: [import_module(path).reactors for path in _REACTORS])
    for owner, paths in _HOOKS.items():
        when_imported(owner, partial(_fill, [Hook(path) for path in paths]))
    when_imported("cardsys.registry.personal.MODULES", partial(_fill, _PRIVACY))
    when_imported(_ALL_IMPORTERS, _add_importers)
    _ways_back.TABLE.update(WAYS_BACK)

    pre_save.connect(names.check_as_saved, settings.AUTH_USER_MODEL)
    pre_save.connect(_sessions.end_if_switched, settings.AUTH_USER_MODEL)
    user_logged_in.connect(idleness.start)


def _load_all() -> None:
    """Import all that is named here, so that no request or job waits for it, and a wrong path fails at once."""
    for catalogue in events.DECLARED, events.LABELS, KINDS, import_string(_ALL_IMPORTERS):
        catalogue.complete()
    subscribers.projectors._complete()
    subscribers.reactors._complete()
    for path in _PRIVACY:
        import_module(path)
    for owner, paths in _HOOKS.items():
        for path in owner, *paths:
            import_string(path)


def _fill(entries: Sequence[object], empty: list[object]) -> None:
    empty[:] = entries


def _add_importers(importers: Catalogue[str, object]) -> None:
    importers.complete_with(lambda: [importers.declare(kind, import_string(path)) for kind, path in _IMPORTERS.items()])
