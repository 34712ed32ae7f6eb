"""The office's own account codes (科目)."""

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.log import Log, writing
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts, books
from cardsys.ledger.accounts import AccountKind
from cardsys.registry.account_names import AccountNames
from cardsys.registry.models import Merchant, Terminal
from cardsys.subsidies.models import Fund
from cardsys.treasury.events import AccountCoded, DefaultsReplaced
from cardsys.treasury.models import AccountCode, Replacement
from cardsys.treasury.rules.chart import Chart, Coding


def chart_of(organisation: Organisation) -> Chart:
    entries = AccountCode.objects.filter(organisation=organisation).order_by("id")
    replacements = Replacement.objects.filter(organisation=organisation).order_by("id").values_list("id", flat=True)
    return Chart(
        [(each.id, each.account, Coding(each.code, each.name, each.item)) for each in entries], [*replacements]
    )


def codable(organisation: Organisation) -> dict[str, str]:
    """The kinds and single accounts that may have a code, in words. A cashier or platform needs a booking first."""
    merchants = Merchant.objects.filter(organisation=organisation).values_list("code", flat=True)
    funds = Fund.objects.filter(organisation=organisation).values_list("code", flat=True)
    terminals = Terminal.objects.filter(organisation=organisation).values_list("number", flat=True)
    singles = [*map(accounts.merchant, merchants), *map(accounts.fund, funds), *map(accounts.cash, terminals)]
    for prefix in (accounts.CASHIER_PREFIX, accounts.PLATFORM_PREFIX):
        singles += books.balances(organisation.pk, prefix)
    names = AccountNames(organisation)
    return {kind.value: str(kind.label) for kind in AccountKind} | {each: names[each] for each in sorted(singles)}


def set_code(organisation: Organisation, account: str, coding: Coding, actor: str) -> Coding:
    """An empty code withdraws the account's own. Returns what holds for it from now on."""
    if coding.code and not coding.name:
        raise Refusal(_("Give the account's name with its code."))
    with writing(organisation, actor) as log:
        if account not in codable(organisation):
            raise Refusal(_("There is no account %(account)s. Choose one from the list.") % {"account": account})
        record(log, chart_of(organisation), account, coding)
    return chart_of(organisation).coding(account)


def record(log: Log, chart: Chart, account: str, coding: Coding) -> bool:
    """Returns whether it is a change."""
    is_change = (coding if coding.code else None) != chart.entry(account)
    if is_change:
        log.append(AccountCoded(account, coding.code, coding.name, coding.item))
    return is_change


def replace_defaults(organisation: Organisation, actor: str) -> None:
    """For days that closed before the office had entered its codes. Its own codes in them stay as they are."""
    with writing(organisation, actor) as log:
        log.append(DefaultsReplaced())
