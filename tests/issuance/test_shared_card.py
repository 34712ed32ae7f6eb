"""Two organisations on one RFID-SIM."""

from datetime import date

import msgspec
import pytest

from cardsys.cards.errors import CardError
from cardsys.cards.messages import Poll, Report, Result
from cardsys.cards.orders import Part, PartKind, Sighting
from cardsys.cards.profile import Profile
from cardsys.cards.rfidsim.profile import RfidSimProfile
from cardsys.cards.rfidsim.steps import Action, Step
from cardsys.issuance import keysets, standing
from cardsys.journal.models import StoredEvent
from cardsys.operating.audit import audit
from terminals.bridge.client import Declined
from terminals.virtual.chips.rfidsim.card import factory_card
from tests.front_desk import FrontDesk, state_of
from tests.office import Office

MEALS = Part(0, PartKind.PURSE, "午餐", is_counted=True)
CREDIT = Part(0, PartKind.PURSE, "记账", is_limited=False)


@pytest.fixture
def company(desk):
    company = FrontDesk(Office())
    yield company
    assert audit(company.organisation) == []


@pytest.fixture
def sim(desk, company):
    sim = desk.issue("rfidsim")
    company.issue("rfidsim", "0002", sim)
    desk.do(sim, "load", amount_fen=1000)
    company.do(sim, "load", amount_fen=7700)
    return sim


def test_each_keeps_its_own_money_and_sees_only_its_own_part(desk, company, sim):
    desk.sell(sim, 100)
    company.sell(sim, 3300)
    assert [desk.read(sim), company.read(sim)] == [({1: 900}, []), ({1: 4400}, [])]
    desk.do(sim, "read")
    log = "".join(StoredEvent.objects.filter(organisation=desk.organisation).values_list("body", flat=True))
    assert [amount for amount in ("7700", "3300", "4400") if f":{amount}" in log] == []


@pytest.mark.parametrize("kind", ["pause", "rekey", "reload_keys", "update", "wipe"])
def test_nothing_that_one_does_reaches_the_other(desk, company, sim, kind):
    keysets.rotate(desk.organisation, "test")
    desk.do(sim, "pay_out", amount_fen=1000)
    desk.do(sim, kind)
    company.sell(sim, 700)
    assert company.read(sim) == ({1: 7000}, [])


def test_a_bridge_gets_no_key_of_the_card_and_no_command_beyond_its_job(desk, company, sim):
    job, number = desk.order(sim, "pause", part=2), desk.card(sim).number
    order = desk.client.poll(Poll(Sighting("rfidsim", None, number))).order
    assert order.keys.by_purpose == {}
    sealed = []
    for action in Action:
        for index in (None, 0, 1, 2, 255):
            try:
                desk.client.seal(order.job, Step(action, bytes(4), index))
                sealed.append((action, index))
            except Declined:
                pass
    assert sealed == [(Action.PAUSE, 2)]
    for call in (
        lambda: company.client.seal(order.job, Step(Action.PAUSE, bytes(4), 2)),
        lambda: company.client.report(Report(order.job, number, Result.DONE)),
    ):
        with pytest.raises(Declined, match="no such job"):
            call()
    assert state_of(job) == "started"


def test_a_bridge_cannot_get_the_management_key_of_a_card_in_use_by_calling_it_new(desk, company):
    number = desk.card(desk.issue("rfidsim")).number
    company.order_issue("rfidsim")
    order = company.client.poll(Poll(Sighting("rfidsim", None, number))).order
    with pytest.raises(Declined):
        company.client.seal(order.job, Step(Action.CLAIM, bytes(4)))


def test_one_sub_application_is_paused_resumed_rekeyed_and_deleted_alone(desk):
    sim = desk.issue("rfidsim", parts=(Part(0, PartKind.PURSE, "钱包"), MEALS))
    desk.do(sim, "load", amount_fen=1000)
    desk.do(sim, "load", amount_fen=2, purse=2)
    desk.do(sim, "pause", part=2)
    with pytest.raises(CardError):
        desk.sell(sim, 1, purse=2)
    desk.sell(sim, 100, purse=1)
    desk.do(sim, "resume", part=2)
    keysets.rotate(desk.organisation, "test")
    desk.do(sim, "rekey", part=2)
    assert [desk.sell(sim, 2, purse=2)["key_version"], desk.sell(sim, 100, purse=1)["key_version"]] == [2, 1]
    desk.do(sim, "wipe", part=2)
    assert [purse.index for purse in standing.purses_on(desk.card(sim))] == [1]
    assert (desk.read(sim), desk.office.cases()) == (({1: 800}, []), [])


def test_counts_and_credit_are_booked_apart_from_money(desk):
    sim = desk.issue("rfidsim")
    desk.do(sim, "update", parts=(MEALS, CREDIT))
    desk.do(sim, "load", amount_fen=20, purse=3)
    desk.sell(sim, 1, purse=3)
    desk.sell(sim, 1250, purse=4)
    assert desk.read(sim) == ({1: 0, 3: 19, 4: 1250}, [])
    assert [desk.books(sim, 3), desk.books(sim, 4), desk.cash()] == [19, 1250, 0]
    assert (desk.office.account("merchant:M01"), desk.office.cases()) == (1250, [])


def test_an_expired_balance_buys_nothing_until_it_is_extended(desk, set_clock):
    set_clock("2026-03-02T04:00:00+00:00")
    sim = desk.issue("rfidsim", parts=(Part(0, PartKind.PURSE, "补贴", balance_expires_on=date(2026, 3, 31)),))
    desk.do(sim, "load", amount_fen=1000)
    set_clock("2026-03-31T15:59:59+00:00")
    desk.sell(sim, 100)
    set_clock("2026-03-31T16:00:00+00:00")
    with pytest.raises(CardError):
        desk.sell(sim, 100)
    [part] = standing.setup_of(desk.card(sim)).parts
    desk.do(sim, "update", parts=(msgspec.structs.replace(part, balance_expires_on=date(2026, 4, 30)),))
    desk.sell(sim, 100)
    assert desk.read(sim) == ({1: 800}, [])


def test_a_secret_transport_key_stays_on_the_server(desk, settings):
    secret, heard = "0F1E2D3C4B5A69788796A5B4C3D2E1F0", []
    settings.CARD_PROFILE = Profile(rfidsim=RfidSimProfile(transport_key=secret))

    def overheard(request, send):
        heard.append((answer := send(request)).text)
        return answer

    desk.network = overheard
    desk.issue("rfidsim", chip=factory_card(transport_key=bytes.fromhex(secret)))
    assert secret not in "".join(heard)
