"""What neither the full office nor a seed of the stateful test does."""

from unittest import mock
from uuid import uuid4

import httpx
from django.contrib.auth.models import User
from django_otp.plugins.otp_totp.models import TOTPDevice

from cardsys.api import tokens
from cardsys.card_office import account_closing, blacklisting
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.payments import Ask, TransactionType
from cardsys.cards.sim.virtual_component import NAME
from cardsys.cards.spending import Terms
from cardsys.holders import erasure
from cardsys.issuance import ordering
from cardsys.limits import services as limits
from cardsys.limits.models import SpendingRule
from cardsys.online import platforms
from cardsys.portal import credentials
from cardsys.portal.models import SignOn
from cardsys.portal.sign_on import services as sign_on
from cardsys.registry import disclosure
from cardsys.registry.importing import single
from cardsys.simstock import components
from cardsys.staff import services as staff
from cardsys.staff.models import Member
from cardsys.subsidies import schedules
from cardsys.subsidies.events import Group, Monthly
from cardsys.subsidies.models import Schedule
from terminals import services as terminals
from terminals.virtual.chips.factory import FACTORIES
from terminals.virtual.slot import Slot, Tear
from tests.front_desk import FrontDesk
from tests.office import SPARE, TOPUP, Office
from tests.online.network import Network
from tests.online.test_loads import ask_in_vain
from tests.simstock.depot import Depot, blank, line
from tests.subsidies.bursary import Bursary


def play():
    desk, office = FrontDesk(Office()), Office()
    for part in _trouble_at_the_desk, _write_with_a_wrong_key:
        part(desk)
    for part in _grant_and_withdraw_access, _change_minds, _erase:
        part(office)


def _trouble_at_the_desk(desk):
    chip = desk.issue("rfidsim")
    desk.do(chip, "wipe")
    desk.issue("rfidsim", "0002", chip=chip)

    [job] = desk.order_issue("fmcos")
    desk.run(FACTORIES["fmcos"](), Tear(30, after=False))
    desk.cancel(job)
    ordering.give_up(desk.organisation, [job.id], "test")

    def reported(result):
        def network(request, send):
            content = request.content.replace(b'"result":"done"', result)
            return send(httpx.Request("POST", request.url, headers=request.headers, content=content))

        return mock.patch.object(desk, "network", network)

    chip, [job] = FACTORIES["mifare"](), desk.order_issue("mifare")
    with reported(b'"result":"interrupted"'):
        desk.run(chip)
    till = desk.new_till(TOPUP, (Purpose.PURCHASE, Purpose.LOAD, Purpose.TAC))
    till.transact(Slot(chip), Ask(TransactionType.LOAD, 500, bytes.fromhex(TOPUP)), desk.now())
    desk.cancel(job)
    desk.lay(chip)
    desk.lay(chip)
    desk.upload(till)

    [job] = desk.order_issue("mifare")
    desk.lay(FrontDesk(Office()).issue("mifare"))
    desk.cancel(job)


def _write_with_a_wrong_key(desk):
    Depot(desk, key=bytes(range(16))).order(line(9000))
    desk.lay(blank())
    components.withdraw(desk.organisation, NAME, "test")


def _grant_and_withdraw_access(office):
    organisation = office.organisation
    tokens.make(organisation, "register", ["holders:read"], "test")
    tokens.revoke(organisation, "register", "test")
    terminals.make_code(organisation, SPARE, "test")
    terminals.revoke(organisation, SPARE, "test")
    member = Member.objects.create(user=User.objects.create_user("cashier"), organisation=organisation, roles=[])
    staff.set_roles(member, ["cashier"], None, "test")
    staff.reset_password(member, "test")
    TOTPDevice.objects.create(user=member.user)
    staff.reset_second_step(member, "test")
    credentials.make_code(office.holder(), request=uuid4(), actor="test")
    with mock.patch("cardsys.portal.sign_on.cas.check"):
        sign_on.set_up(SignOn(organisation=organisation, protocol="cas3", address="https://cas.invalid/"), "", "test")
    sign_on.remove(organisation, "test")


def _change_minds(office):
    organisation, network, bursary = office.organisation, Network(office), Bursary(office)
    card = network.card(1000)
    load = ask_in_vain(network, card, 700)
    network.send(load, load | {"route": "releases"})
    platforms.revoke(network.platform, "test")
    blacklisting.freeze(office.registered(card), "Doubt", actor="test")
    blacklisting.thaw(office.registered(card), actor="test")
    limits.set_rule(
        organisation, limits.Draft(Terms(daily_cap_fen=9000), reason="Trial"), request=uuid4(), actor="test"
    )
    limits.withdraw(organisation, SpendingRule.objects.get(organisation=organisation).id, "test")
    bursary.grant(group=Group(100, departments=("Law",)), monthly=Monthly(1, organisation.today()))
    schedules.stop(Schedule.objects.get(organisation=organisation), "test")


def _erase(office):
    office.load("holders", "number,name\n0009,学生9")
    holder = office.holder("0009")
    disclosure.export(holder, "json", actor="test")
    account_closing.close_account(holder, actor="test")
    erasure.erase(holder, actor="test")
    single.correct(office.organisation, "holders", {"number": "0009", "name": "学生9"}, "test")
