"""Bank details and account codes from spreadsheets, as two more kinds of `cardsys import`."""

from django.utils.translation import gettext as _

from cardsys.journal.log import Log
from cardsys.ledger.accounts import AccountKind
from cardsys.registry.importing.importer import Directory, Effect, Importer, Rejected, Values, short_code
from cardsys.registry.models import Merchant
from cardsys.sheets import values
from cardsys.sheets.cells import BadCell, Cell
from cardsys.sheets.reader import Column
from cardsys.sheets.spelling import one_line
from cardsys.treasury import codes, payees
from cardsys.treasury.models import BankAccount
from cardsys.treasury.rules.bank_accounts import BankDetails, account_number, looks_rounded
from cardsys.treasury.rules.chart import Coding

LONGEST_NAME = 120


def _name(cell: Cell) -> str:
    if len(cell.text) > LONGEST_NAME:
        raise BadCell(_("is longer than %(most)s characters. Shorten it.") % {"most": LONGEST_NAME})
    return one_line(values.text(cell))


def _account_number(cell: Cell) -> str:
    written = values.code(cell)
    if looks_rounded(written):
        raise BadCell(
            _(
                "has only zeros after its 15th digit, as when Excel has rounded it. "
                "Check it, and type it in groups of four digits."
            )
        )
    if (number := account_number(written)) is None:
        raise BadCell(_("is not a bank account number. Check it, and type it again."))
    return number


def _code(cell: Cell) -> str:
    code = short_code(cell)
    if cell.number is not None and "." in code:
        message = _(
            "is a number, so Excel may have turned 1002.10 into 1002.1. Format the column as text and type it again."
        )
        raise BadCell(message)
    return code


def _account(cell: Cell) -> str:
    kind, colon, item = values.code(cell).partition(":")
    return kind.strip().lower() + colon + item.strip()


class PayeeImporter(Importer):
    columns = [
        Column("merchant", short_code, ("商户编号", "merchant code", "code")),
        Column("account_name", _name, ("户名", "账户名称", "收款户名", "收款人"), secret=True),
        Column("account_number", _account_number, ("账号", "帐号", "银行账号", "收款账号", "卡号"), secret=True),
        Column("bank", _name, ("开户行", "开户银行", "收款银行", "银行")),
    ]
    key = ("merchant",)

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        merchants = dict(Merchant.objects.filter(organisation=self.organisation).values_list("code", "id"))
        self._merchants = Directory(merchants, "merchant", _("is not a registered merchant. Import it first."))
        self._known = payees.current_details(self.organisation)
        self._accounts: list[BankAccount] = []

    def take(self, row: Values) -> Effect:
        merchant_id = self._merchants.id_of(row["merchant"])
        details = BankDetails(row["account_name"], row["account_number"], row["bank"])
        if details == self._known.get(merchant_id):
            return Effect.UNCHANGED
        if known := self._known.get(merchant_id):
            self.compare("account_name", known.name, details.name)
            self.compare("account_number", known.number, details.number, _("Its payouts go to another account."))
            self.compare("bank", known.bank, details.bank)
        self._accounts.append(payees.record(self.log, merchant_id, details))
        return Effect.CHANGED if merchant_id in self._known else Effect.ADDED

    def finish(self) -> None:
        BankAccount.objects.bulk_create(self._accounts)


class CodeImporter(Importer):
    """It reads what the report `account-codes` writes, so that is the template."""

    columns = [
        Column("account", _account, ("账户", "系统账户")),
        Column("code", _code, ("科目编码", "科目代码"), may_be_blank=True),
        Column("name", _name, ("科目名称",), may_be_blank=True),
        Column("item", _code, ("辅助核算", "辅助项"), required=False),
        Column("description", values.text, ("说明",), required=False),
    ]
    key = ("account",)

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self._chart, self._codable = codes.chart_of(self.organisation), set(codes.codable(self.organisation))

    def take(self, row: Values) -> Effect:
        account = row["account"]
        if account not in self._codable:
            message = _("is not known. Write a single account like merchant:M01, or one of: %(kinds)s.")
            raise Rejected("account", message % {"kinds": ", ".join(AccountKind.values)})
        if bool(row["code"]) != bool(row["name"]):
            raise Rejected("name" if row["code"] else "code", _("is blank. Fill it in."))
        known = self._chart.entry(account)
        item = row.get("item", known and known.item)
        coding = Coding(row["code"] or "", row["name"] or "", item or "")
        if not codes.record(self.log, self._chart, account, coding):
            return Effect.UNCHANGED
        for column in ("code", "name", "item") if known else ():
            self.compare(column, getattr(known, column), getattr(coding, column))
        return Effect.CHANGED if known else Effect.ADDED
