"""What must hold at the end of the month. Each check says what it found, or raises `CheckFailed`."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.utils.translation import gettext as _

from cardsys.demo.clock import DAYS
from cardsys.demo.world import World
from cardsys.errors import Refusal
from cardsys.journal.replay import rebuild
from cardsys.ledger import accounts, books
from cardsys.money import yuan
from cardsys.operating.audit import audit
from cardsys.reports.catalogue import REPORTS
from cardsys.treasury import reconciliation
from terminals.virtual.truth import provable_balance_fen


class CheckFailed(Refusal):
    pass


def books_balance(world: World) -> str:
    lines = books.trial_balance(world.organisation.pk)
    money = [fen for code, fen in lines if not accounts.is_counted(code)]
    counts = [count for code, count in lines if accounts.is_counted(code)]
    credits = yuan(sum(fen for fen in money if fen > 0))
    claim = _("The books balance, with %(amount)s yuan on each side.") % {"amount": credits}
    return _passed(claim, (f"{excess:+}" for excess in (sum(money), sum(counts)) if excess))


def purses_agree(world: World) -> str:
    booked = books.balances(world.organisation.pk, "")
    due = dict(_due_balances(world))
    strays = [code for code in booked if accounts.PURSE_PREFIX in code and code not in due]
    wrong = [f"{code}: {booked.get(code, 0)} ≠ {fen}" for code, fen in due.items() if booked.get(code, 0) != fen]
    claim = _("All %(count)s purses agree with what the virtual cards truly did.") % {"count": len(due)}
    return _passed(claim, wrong + strays)


def last_day_reconciles(world: World) -> str:
    day = world.clock.day(DAYS)
    lines = {line.name: line for line in reconciliation.lines(world.organisation, day)}
    differences = (lines[name] for name in ("difference", "unexplained_more", "unexplained_less"))
    claim = _("The reconciliation of %(day)s has no difference.") % {"day": day.isoformat()}
    return _passed(claim, (str(line) for line in differences if line.cards_fen or line.accounts_fen))


def audit_passes(world: World) -> str:
    return _passed(_("The audit finds no fault."), audit(world.organisation))


def rebuild_changes_nothing(world: World) -> str:
    before = _all_reports(world)
    events = rebuild(world.organisation)
    claim = _("A rebuild from %(events)s events leaves all %(reports)s reports unchanged.")
    changed = (name for name, rows in _all_reports(world).items() if rows != before[name])
    return _passed(claim % {"events": events, "reports": len(before)}, changed)


CHECKS = books_balance, purses_agree, last_day_reconciles, audit_passes, rebuild_changes_nothing


def _due_balances(world: World) -> Iterator[tuple[str, int]]:
    """Staff have decided the greys of those with a part. The others' purses hold what their records can prove."""
    decided = {person.card.number for person in world.people.everyone if person.has_part}
    for held in (*(person.held for person in world.people.everyone), *world.people.replaced):
        card = held.card
        account = accounts.in_unit(accounts.purse(card.number, held.purse), is_counted=held.is_counted)
        if card.number in world.retired:
            yield account, 0
        else:
            yield account, card.balance_fen if card.number in decided else provable_balance_fen(card)


def _all_reports(world: World) -> dict[str, list[Any]]:
    return {name: list(report.rows(world.organisation, None)) for name, report in REPORTS.items()}


def _passed(claim: str, faults: Iterable[str]) -> str:
    if found := list(faults):
        message = _("The demo failed this check, and kept nothing. Report it as a fault of cardsys: %(claim)s")
        raise CheckFailed("\n".join([message % {"claim": claim}, *found]))
    return claim
