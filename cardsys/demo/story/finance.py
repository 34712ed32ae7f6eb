"""Account codes, payouts to merchants, and the cases that need only a reason."""

from cardsys.approvals import services as approvals
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import CaseKind, CaseState, Outcome
from cardsys.demo.clock import Thread, at
from cardsys.demo.staff import FINANCE, by
from cardsys.demo.world import World
from cardsys.ledger.accounts import AccountKind
from cardsys.treasury import codes, payees, payouts
from cardsys.treasury.dues import Selection
from cardsys.treasury.rules.bank_accounts import BankDetails
from cardsys.treasury.rules.chart import Coding
from terminals.virtual.population import MERCHANTS

_CODES = {
    AccountKind.BANK: Coding("100201", "银行存款-一卡通专户"),
    AccountKind.PURSE: Coding("230701", "其他应付款-卡内余额"),
    AccountKind.HOLDER: Coding("230702", "其他应付款-待圈存款"),
    AccountKind.MERCHANT: Coding("230703", "其他应付款-商户款"),
    AccountKind.FEES: Coding("460901", "其他收入-手续费"),
}
_FINDINGS = {
    CaseKind.BAD_TAC: "伪造记录不予入账",
    CaseKind.LOST_CARD: "挂失后的消费由学校承担",
    CaseKind.OVER_DAILY_CAP: "终端当时尚未下载新规则",
    CaseKind.SUBSIDY_RECALLED: "已领取的不再追回",
}


def the_books_are_set_up(world: World) -> Thread:
    yield at(1, "10:00")
    for kind, coding in _CODES.items():
        codes.set_code(world.organisation, kind.value, coding, FINANCE)
    for serial, merchant in enumerate(MERCHANTS, start=1):
        details = BankDetails(merchant.name, f"{serial:012}", "演示银行")
        payees.set_details(world.organisation, merchant.code, details, FINANCE)


def merchants_are_paid_each_week(world: World) -> Thread:
    """The last run is approved, and left for the visitor to mark as paid."""
    for week, day in enumerate((8, 15, 22, 29), start=1):
        yield at(day, "09:30")
        run = payouts.propose(world.organisation, Selection(world.clock.day(day - 1)), f"第{week}周结算", **by(FINANCE))
        if week < 4:
            yield at(day + 1, "14:30")
            payouts.mark_paid(run, world.clock.day(day + 1), f"DEMO-OUT-{week:03}", **by(FINANCE))


def cases_are_looked_into(world: World) -> Thread:
    """Those of the last days are left to the visitor, with the greys that no record has decided."""
    for day in 10, 17, 24:
        yield at(day, "14:00")
        for case in Case.objects.filter(state=CaseState.OPEN, kind__in=_FINDINGS).order_by("id"):
            finding = _FINDINGS[CaseKind(case.kind)]
            approvals.propose(world.organisation, DecideCase(case.id, Outcome.ACCEPTED), finding, **by(FINANCE))


THREADS = the_books_are_set_up, merchants_are_paid_each_week, cases_are_looked_into
