"""An office with a row in every projection, page and report, and markup in all that people can type."""

from datetime import date, time
from uuid import uuid4

from django.utils import timezone

from cardsys.access import calendar, rosters
from cardsys.access.events import DaysMarked
from cardsys.access.models import StoredRoster
from cardsys.access.proposals import CorrectDay
from cardsys.bank_refunds import _services as bank_refunds
from cardsys.bank_refunds._payees import set_payee
from cardsys.card_office import blacklisting, leaver_batches, refunds, replacing
from cardsys.card_office.proposals import StopWaiting, WaiveForfeit
from cardsys.cards._till_messages import Mode
from cardsys.cards.spending import MealPeriod, Terms
from cardsys.clearing.events import _RecordNumberUsed
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.desk.methods import Method
from cardsys.desk.proposals import Adjust
from cardsys.gateways._gateway import Trade, TradeState
from cardsys.guardians import _links, _sign_ins
from cardsys.imports.corrections import correct_file
from cardsys.journal.log import writing
from cardsys.limits.services import Draft, set_rule
from cardsys.online import credits, platforms
from cardsys.online.messages import Credit
from cardsys.operating import _lost_spans
from cardsys.psams import _register
from cardsys.registry import policies
from cardsys.registry.importing import _remembered
from cardsys.registry.importing.holders import HolderImporter
from cardsys.registry.terms import Retirement
from cardsys.restricted import _services as restricted
from cardsys.sheets._picks import Picks, Sampled, column_key
from cardsys.sheets._samples import samples
from cardsys.simstock import stock
from cardsys.subsidies import _fund_payments, funds
from cardsys.subsidies import batches as subsidy_batches
from cardsys.subsidies.events import Group, Monthly
from cardsys.tills import _refunds
from cardsys.tills._events import MealPrice, Selling
from cardsys.tills._proposals import AllowMifare, GrantRefund
from cardsys.tills._setups import set_up
from cardsys.top_ups import _crediting, _incidents, _numbers
from cardsys.treasury import _layouts, codes, payees, payouts
from cardsys.treasury.dues import Selection
from cardsys.treasury.rules._layout import from_template
from cardsys.treasury.rules.bank_accounts import BankDetails
from cardsys.treasury.rules.chart import Coding
from cardsys.years import _services as years
from cardsys.years._entries import Entry
from cardsys.years._events import Plan
from terminals.virtual.downloads import Downloads
from tests.access.site import Site
from tests.bills.samples import reconcile
from tests.desk.cashier import Cashier
from tests.front_desk import FrontDesk
from tests.office import SHOP, TOPUP, virtual_card
from tests.online.network import Network
from tests.payer_refunds.samples import refund_payers
from tests.photos import studio
from tests.psams import workshop
from tests.restricted.grantee import grant_restricted
from tests.simstock.depot import LOT, Depot, blank, line
from tests.subsidies.bursary import Bursary
from tests.takeover import exports
from tests.terminals.lines import direct
from tests.tills.asking import ask_refund

MARKUP = "<script>alert(1)</script>"
ACTOR = f"user:{MARKUP}"


def fill(office):
    desk, bursary, network = FrontDesk(office, MARKUP), Bursary(office), Network(office)
    desk.do(desk.issue("mifare"), "load", amount_fen=100)
    holders = (f"000{number},{MARKUP},{MARKUP},{MARKUP}" for number in range(1, 5))
    office.load("holders", "\n".join(["number,name,department,category", *holders]))
    _turn_the_year(office)
    office.load("merchants", f"code,name\nM02,{MARKUP}")
    office.load("terminals", f"number,name,kind,merchant\n{SHOP},{MARKUP},till,M02\n{TOPUP},{MARKUP},topup,")
    policies.change(office.organisation, ACTOR, deposit_fen=2000)

    card = network.card(holder="0002")
    _clear_and_settle(office, card)
    _sell_online(network, card)
    _grant(bursary)
    _pick_columns(office)
    exports.take_over(office, exports.export(f"8001,{MARKUP},{MARKUP},1,0,0,normal"))
    office.load("new-numbers", "old number,new number\n8001,G8001")
    _limit(office)
    _take_photos(office)
    _serve(office)
    _retire(office, bursary)
    refund_payers(office, MARKUP, ACTOR)
    reconcile(office, MARKUP, ACTOR)
    _refund_by_bank(office, bursary)
    _pay_out(office, bursary)
    _guard(office, card)
    _write_sims(desk)
    _personalise_psams(office)
    _correct(office, bursary)
    _run_a_till(office)
    Downloads().sync(direct(office, SHOP))
    _lost_spans.record(office.organisation, timezone.now())
    return office


def _once():
    return {"request": uuid4(), "actor": ACTOR}


def _turn_the_year(office):
    """Last year is turned, and this one is drafted."""
    organisation, year = office.organisation, office.organisation.today().year
    office.load("holders", f"number,name,department\n0001,{MARKUP},Earlier")
    office.enact(years.draft(organisation, Plan(year - 1, {"Earlier": MARKUP}), ()), MARKUP)
    years.draft(organisation, Plan(year, {MARKUP: "Later"}), [Entry("9001", MARKUP, MARKUP, MARKUP)])


def _clear_and_settle(office, card):
    sale = office.sell(card, 850, till=SHOP) | {"note": MARKUP}
    load, meal = office.top_up(card, 500), office.sell(office.card(30, counted="yes"), 2)
    strays = sale | {"amount": "x"}, sale | {"card": "A1000001"}, sale | {"amount": 1}
    office.upload(sale, load, meal, *strays, office.tear(card, 100, debited=True))
    office.authorise(office.authorisation(load))
    office.append(_RecordNumberUsed(SHOP, 1))
    office.enact(DecideCase(Case.objects.get(organisation=office.organisation, kind="bad_tac").id, "accepted"), MARKUP)
    office.settle("2026-03-02")


def _sell_online(network, card):
    platform, _secret = platforms.register(network.office.organisation, "pay", MARKUP, ACTOR)
    credits.credit(platform, Credit(MARKUP, "0002", 5000))
    with writing(platform.organisation, ACTOR) as log:
        trade = Trade(_numbers.new_number(holder := network.office.holder()), TradeState.PAID, 100, MARKUP)
        _incidents.note(platform, MARKUP, _crediting.credit(log, platform, trade, holder).number)
    platforms.record_payment(platform, 1000, 6, MARKUP, **_once())
    assert network.send(network.purchase(card, 300, SHOP)) == [300]
    load = {"terminal": TOPUP, "seq": 90, "card": card.number, "type": "02", "counter": 1, "at": "20260302130000"}
    network.office.authorise(network.office.authorisation(load | {"amount": 200}, account="holder:0002"))


def _grant(bursary):
    organisation = bursary.organisation
    _fund_payments.record(funds.name_fund(organisation, "F", MARKUP, ACTOR), 5000, MARKUP, **_once())
    subsidy_batches.set_next_number(organisation, 7, ACTOR)
    today = organisation.today()
    bursary.grant(name=MARKUP, group=Group(100, departments=(MARKUP,)), monthly=Monthly(today.day, today))


def _pick_columns(office):
    columns = HolderImporter.columns
    sampled = Sampled(samples(f"number,name,{MARKUP}\n1,x,y".encode(), "f.csv", columns), columns)
    _remembered.remember(office.organisation, "holders", sampled, Picks({column_key(MARKUP): "category"}, {}))


def _take_photos(office):
    """One ZIP is imported, and another waits."""
    numbers = {office.holder().number, "0002"}
    studio.load(office, {f"{number}.jpg": studio.picture() for number in numbers})
    studio.stage(office, studio.zipped({f"{MARKUP}/0002 new.jpg": studio.picture("white")}), MARKUP)
    office.load("printed-cards", f"holder,uid\n{office.holder().number},0A0B0C0D")


def _limit(office):
    terms = Terms(daily_cap_fen=9000, meal_periods=(MealPeriod(MARKUP, time(11), time(13), count=9),))
    for whom in {"category": MARKUP}, {"holder": "0002"}:
        set_rule(office.organisation, Draft(terms, reason=MARKUP, **whom), **_once())
    guardian = _sign_ins.enrol(MARKUP, "plum-blossom-7", [office.holder()], actor=ACTOR)
    _links.set_cap(guardian.links.get(), 8000, version=0)


def _serve(office):
    cashier = Cashier(office, MARKUP, float_fen=1000)
    cashier.top_up(700, "bank", reference=MARKUP, note=MARKUP)
    cashier.reverse(cashier.top_up(300), MARKUP)
    cashier.collect_cash(TOPUP, 500)
    cashier.close(900, MARKUP)
    office.enact(Adjust(office.holder().id, 50), MARKUP)


def _retire(office, bursary):
    """One card is frozen, one is lost and refunded, and of two who leave, one is paid and one still waits."""
    organisation = office.organisation
    blacklisting.freeze(office.registered(office.card()), MARKUP, actor=ACTOR)

    lost = office.registered(office.card(number="A1B2C3D4", kind="mifare"))
    replacing.replace(lost, Retirement.LOST, 1500, Method.BANK, **_once())
    paid, unpaid = (office.registered(office.card(holder=number)) for number in ("0003", "0004"))
    replacing.take_deposit(paid.holder, method=Method.BANK, **_once())
    grant_restricted(bursary, "0003,1", name=MARKUP)
    bursary.write(restricted.take_over, paid.holder, "F", 100, organisation.today())
    batch = leaver_batches.propose(organisation, [paid.holder_id, unpaid.holder_id], MARKUP, **_once())
    bursary.approve(leaver_batches.approval_of(batch))
    office.enact(StopWaiting((lost.id, paid.id)), MARKUP)
    office.enact(WaiveForfeit(lost.id), MARKUP)
    refunds.refund(organisation, batch, **_once())


def _refund_by_bank(office, bursary):
    office.load("holders", f"number,name\n8002,{MARKUP}")
    office.enact(Adjust((holder := office.holder("8002")).id, 5), MARKUP)
    set_payee(holder, BankDetails(MARKUP, "000000000002", MARKUP), actor=ACTOR)
    bursary.approve(
        bank_refunds.approval_of(bank_refunds.propose(office.organisation, holder, MARKUP, 5, **_once()).id)
    )


def _pay_out(office, bursary):
    organisation = office.organisation
    codes.set_code(organisation, "fees", Coding("6051", MARKUP, MARKUP), ACTOR)
    codes.replace_defaults(organisation, ACTOR)
    template = f"科目编码,借方,贷方,{MARKUP}".encode()
    _layouts.lay_out(organisation, "vouchers", from_template("vouchers", "f.csv", template), ACTOR)
    payees.set_details(organisation, "M02", BankDetails(MARKUP, "000000000001", MARKUP), ACTOR)
    bursary.approve(payouts.propose(organisation, Selection(date(2026, 3, 2), ["M02"]), MARKUP, **_once()))


def _correct(office, bursary):
    card = office.card(100_000, holder="0001")
    right = f"number,kind,holder,balance\n{card.number},fmcos,0001,100".encode()
    bursary.approve(correct_file(office.organisation, "cards", right, MARKUP, MARKUP, ACTOR).approval)


def _run_a_till(office):
    till, card = office.terminal(SHOP), office.card(holder="0002")
    lunch = Selling(Mode.FIXED, (MealPrice(MARKUP, time(11), time(13), 400),))
    set_up(office.organisation, [till], lunch, **_once())
    office.enact(AllowMifare((till.id,), 50_000), MARKUP)
    office.upload(*(sales := [office.sell(card, 400, till=SHOP) for _sale in range(3)]))
    granted, _waiting, declined = (ask_refund(office, sale) for sale in sales)
    office.enact(GrantRefund(granted.id), MARKUP)
    _refunds.decline(declined, MARKUP, ACTOR)


def _guard(office, card):
    site = Site(office, keys=None)
    site.group(MARKUP, "0002", name=MARKUP)
    calendar.mark(
        office.organisation, DaysMarked(office.organisation.today(), office.organisation.today(), 0, MARKUP), ACTOR
    )
    rosters.withdraw(
        StoredRoster.objects.get(pk=site.roster(MARKUP, shift := site.shift(MARKUP, "09:00", "17:00"))), ACTOR
    )
    rosters._end(StoredRoster.objects.get(pk=site.roster(MARKUP, shift)), None, **_once())
    site.sync()
    stranger = virtual_card("20269999999999999999")
    for gate, swiped in (site.front, card), (site.clock, card), (site.clock, stranger):
        site.swipe(gate, swiped, "2 09:00")
    site.upload()
    office.card(number=stranger.number)
    for day in date(2026, 3, 2), office.organisation.today():
        office.enact(CorrectDay(office.holder("0002").id, day, "present"), MARKUP)


def _personalise_psams(office):
    """One is revoked, one is in use, and one is still to be written."""
    _register.revoke(workshop.personalised(office, SHOP)[1], MARKUP, ACTOR)
    workshop.personalised(office, SHOP)
    workshop.approve(office, SHOP)


def _write_sims(desk):
    depot = Depot(desk)
    stock.scrap_blank(desk.organisation, f"{LOT}0000009", MARKUP, ACTOR)
    serial = desk.organisation.pk % 100 * 10
    depot.order(line(serial), line(serial + 1))
    desk.lay(blank())
