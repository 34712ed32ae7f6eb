"""Through the real bridge and its routes."""

import pickle
from uuid import uuid4

import httpx
import pytest

from cardsys.cards.sim.chipfile import ChipFile
from cardsys.cards.sim.messages import Challenge, SimReport
from cardsys.cards.sim.virtual_component import KEY, NAME, VirtualComponent
from cardsys.cards.sim.writing import sight
from cardsys.errors import Refusal
from cardsys.journal.models import StoredEvent
from cardsys.simstock import components, dispatch, ordering, papers, rules, stock
from cardsys.simstock.events import Fit
from terminals.bridge.client import Declined
from terminals.virtual.chips.sim.card import factory_card
from terminals.virtual.slot import Slot, Tear
from tests.front_desk import FrontDesk
from tests.holders.test_erasure import tables_with
from tests.office import Office
from tests.simstock.depot import KI, LOT, PUK, Depot, blank, line

HALFWAY = Tear(38, after=True)


@pytest.fixture
def depot(desk):
    return Depot(desk)


def iccid_of(sim):
    return sight(Slot(sim)).iccid


def test_a_stack_is_written_in_order_and_no_secret_is_stored_or_said(desk, depot, caplog):
    first = depot.order(line(1), f"{line(2)},0|{line(3)},0|{line(4)},0,")
    sims = blank(5), blank(2)
    for sim in sims:
        desk.lay(sim)
    assert [iccid_of(sim)[-4:] for sim in sims] == ["0001", "0002"]
    assert (depot.states(), depot.tally()) == (["done"] * 2, {"blank": 8, "written": 2})
    assert stock.named(depot.organisation, f"{LOT} 0000005").write == first

    adm = papers.secrets_of(first).adm
    assert [sim.memory.adm.value.hex().upper() == adm for sim in sims] == [True, False]
    for secret in KI, PUK, adm, KEY.hex(), "460001234000001":
        assert tables_with(secret.lower()) == set()
        assert secret not in " ".join(desk.said) + caplog.text


def test_a_written_sim_is_issued_and_the_next_write_waits_for_a_blank_one(desk, depot):
    depot.order(line(1), line(2))
    desk.lay(sim := blank())
    desk.issue("rfidsim", chip=sim)
    desk.lay(sim)
    assert ("Error 101" in desk.said[-1], depot.states()) == (True, ["done", "waiting"])


@pytest.mark.parametrize(
    ("card", "code"),
    [
        (lambda: blank(lot="150600014"), 6),
        (lambda: blank(chip_file="1501200103".ljust(32, "F")), 6),
        (lambda: blank(capacity=1), 101),
        (lambda: blank(chip_file="1506200113".ljust(32, "F")), 101),
        (lambda: blank(lot="150600063"), 103),
        (lambda: factory_card(""), 103),
        (lambda: blank(10), 104),
        (lambda: blank(3), 104),
    ],
)
def test_a_card_that_does_not_fit_is_refused_with_its_code_and_left_untouched(desk, depot, card, code):
    depot.receive("150600014"), depot.receive("150600063")
    stock.scrap_blank(depot.organisation, f"{LOT}0000003", "Bent", "test")
    depot.order(f"{line(1)}|{line(2)}")
    before = pickle.dumps((sim := card()).memory)
    desk.lay(sim)
    assert (f"Error {code}:" in desk.said[-1], pickle.dumps(sim.memory), depot.states()) == (True, before, ["waiting"])


def test_a_failed_authentication_leaves_the_card_blank_and_the_number_waiting(desk):
    depot = Depot(desk, key=bytes(range(16)))
    depot.order(line(1), line(2))
    desk.lay(sim := blank())
    assert any("Error 1:" in each for each in desk.said)
    assert (iccid_of(sim), depot.states(), depot.tally()) == (None, ["waiting"] * 2, {"blank": 10})


def test_a_write_that_is_torn_anywhere_is_resumed_and_its_number_goes_to_no_other_card(desk, depot):
    write = depot.order(line(1))
    for torn in desk.every_tear(blank(), most=None):
        has_started = depot.states() != ["waiting"]
        desk.lay(other := blank(1))
        desk.lay(torn)
        assert (iccid_of(torn), iccid_of(other)) == (write.iccids[0], None)[:: 1 if has_started else -1]
        assert (depot.states(), (torn if has_started else other).memory.is_sealed) == (["done"], True)


def test_a_write_whose_report_is_lost_is_finished_when_the_card_is_back(desk, depot):
    def lose_reports(request, send):
        if request.url.path.endswith("reports/"):
            raise httpx.ConnectError("down")
        return send(request)

    depot.order(line(1))
    desk.network = lose_reports
    desk.run(sim := blank())
    assert (sim.memory.is_sealed, depot.states()) == (True, ["started"])
    desk.network = lambda request, send: send(request)
    desk.lay(sim)
    assert depot.states() == ["done"]


def test_a_scrapped_write_keeps_its_number_and_its_card_for_good(desk, depot):
    write = depot.order(line(1))
    desk.run(sim := blank(), HALFWAY)
    with pytest.raises(Refusal, match="now unfinished"):
        ordering.cancel(write, "test")
    ordering.scrap(write, "Snapped", "test")
    for data in line(1), line(1).replace("8986", "8987"), line(1).replace("46000", "46002"):
        with pytest.raises(Refusal, match=r"Line 1: Error 3: .* never written twice"):
            depot.order(data)
    with pytest.raises(Refusal, match="never written twice"):
        Depot(FrontDesk(Office())).order(line(1))
    depot.order(line(2))
    desk.lay(sim)
    assert (depot.states(), depot.tally()) == (["scrapped", "waiting"], {"blank": 9, "scrapped": 1})


def test_only_a_first_runs_refusal_frees_the_number_and_only_its_own_card_gets_the_data(desk, depot):
    write = depot.order(line(1))
    desk.run(sim := blank(), HALFWAY)
    with pytest.raises(Declined, match="not for this card"):
        desk.client.challenge(str(write.id), Challenge(sight(Slot(blank(1))), "00" * 8))
    permit = desk.client.challenge(str(write.id), Challenge(sight(Slot(sim)), "00" * 8))
    for run, code in (permit.run, 1), (permit.run - 1, 0), (None, 0):
        desk.client.report_sim(SimReport(str(write.id), run, code))
    assert depot.states() == ["started"]


def test_a_card_with_no_serial_is_known_by_its_masked_atr_and_then_by_its_iccid(desk):
    atr = factory_card("", batch=1).atr.hex().upper()
    depot = Depot(desk, atr=atr, atr_mask="F" * (len(atr) - 2) + "00")
    unnamed = depot.order(line(1))
    desk.lay(sim := factory_card("", batch=7))
    assert "Order its write with the serial" in desk.said[-1]
    ordering.cancel(unnamed, "test")
    write = depot.order(line(1), serial=f"{LOT}0000004")
    desk.run(sim, HALFWAY)
    desk.lay(other := factory_card("", batch=8))
    desk.lay(sim)
    assert (iccid_of(sim), iccid_of(other), depot.states()[1]) == (write.iccids[0], None, "done")
    assert stock.named(depot.organisation, f"{LOT}0000004").state == "written"


def test_an_order_is_all_or_nothing_names_each_line_and_is_taken_once(depot):
    depot.receive("150600014")
    events = StoredEvent.objects.count()
    with pytest.raises(Refusal, match=r"(?s)Line 2: Error 3: The PUK2.*Line 4: Error 3"):
        depot.order(line(1), line(2)[:-1], "", "nonsense")
    with pytest.raises(Refusal, match=r"(?s)Line 1: .*twice.*Line 2"):
        depot.order(line(1), line(1))
    with pytest.raises(Refusal, match="Error 101"):
        depot.order(f"{line(1)}|{line(2)}", card_class="01")
    with pytest.raises(Refusal, match="Error 6"):
        depot.order(line(1), card_class="01", serial=f"{LOT}0000001")
    assert StoredEvent.objects.count() == events
    request = uuid4()
    assert depot.order(line(1), request=request) == depot.order(line(1), request=request)


def test_lots_do_not_overlap(depot):
    assert depot.receive(LOT) == depot.lot
    for first, last, cause in (9, 12, "has some of these"), (20, 15, "lower comes first"):
        with pytest.raises(Refusal, match=cause):
            depot.receive(LOT, first, last)
    hebei = stock.receive(depot.organisation, "31404070000000", "31404079999999", "hebei", "test")
    assert (hebei.size, stock.named(depot.organisation, "31404071234567").serial.card_class) == (10**7, "14")


def test_a_components_version_must_rise(depot):
    def register(name, **fit):
        components.register(depot.organisation, name, Fit(**{"vendor": "3", "classes": ("24",)} | fit), KEY, "test")

    register("GND00004")
    for name in "GND00004", "GND00003":
        with pytest.raises(Refusal, match="GND00004 is registered"):
            register(name)
    with pytest.raises(Refusal, match=r"(?s)five digits.*two digits.*as long as the ATR"):
        register("GND0009", classes=("2",), atr="3B00", atr_mask="FF")
    register("WHT00001")


def test_the_component_is_chosen_by_chip_and_cos_batch_and_then_by_version():
    fits = {
        "GND00003": Fit("3", ("24",), ("3002",)),
        "GND00004": Fit("3", ("24",), ("3002", "2001")),
        "GND00005": Fit("3", ("24",), ("3003",)),
        "GND00009": Fit("3", ("20", "24")),
        "WHT00099": Fit("2", ("24",), ("3002",)),
    }

    def chosen(chip, card_class="24"):
        return rules.chosen(fits, "3", card_class, chip and ChipFile("14", card_class, chip[:2], chip[2:], 0, 1))

    assert list(map(chosen, ["3002", "3003", "3001", None])) == ["GND00004", "GND00005", "GND00009", "GND00009"]
    assert chosen("3002", "33") is None


def test_a_card_with_no_serial_that_left_before_its_iccid_takes_no_other_number(desk):
    depot = Depot(desk, atr=factory_card("").atr.hex().upper())
    torn = depot.order(line(1), serial=f"{LOT}0000001")
    depot.order(line(2), serial=f"{LOT}0000002")
    assert f"{LOT}0000001" in dispatch.wanted(desk.terminal).prompt
    sim = factory_card("")
    desk.client.challenge(str(torn.id), Challenge(sight(Slot(sim)), "00" * 8))
    desk.lay(sim)
    assert (iccid_of(sim), depot.states()) == (None, ["started", "waiting"])
    assert "scrap the write" in desk.said[-1]


def test_a_serial_is_kept_for_the_one_order_that_names_it(depot):
    depot.order(line(1), serial=f"{LOT}0000001")
    with pytest.raises(Refusal, match="waits for that serial"):
        depot.order(line(2), serial=f"{LOT}0000001")


def test_a_mistyped_key_is_corrected_by_withdrawing_the_component(desk):
    depot, sim = Depot(desk, key=bytes(range(16))), blank()
    write = depot.order(line(1))
    desk.lay(sim)
    components.withdraw(depot.organisation, NAME, "test")
    components.register(depot.organisation, NAME, Fit("4", ("06",)), KEY, "test")
    desk.run(sim, HALFWAY)
    with pytest.raises(Refusal, match="unfinished"):
        components.withdraw(depot.organisation, NAME, "test")
    desk.lay(sim)
    assert (iccid_of(sim), depot.states()) == (write.iccids[0], ["done"])


def test_a_components_own_exception_is_only_a_code(depot, monkeypatch):
    def fail(_self, *arguments):
        raise ValueError(arguments)

    monkeypatch.setattr(VirtualComponent, "personalise", fail)
    depot.order(line(1))
    depot.desk.lay(blank())
    assert "Error 105" in depot.desk.said[-2]
    assert (KI in str(depot.desk.said), depot.states()) == (False, ["started"])


@pytest.mark.parametrize(
    "saved",
    [
        f"写卡数据\nICCID,IMSI,KI,SMSP,PIN1,PIN2,PUK1,PUK2\n{line(1)}\n，，，",
        '"' + line(1).replace(",", '","') + '"',
        line(1).replace(",", "\t").replace("+", ""),
        line(1).replace(",", ";"),
    ],
)
def test_the_carriers_file_reads_alike_however_it_was_saved(depot, saved):
    assert papers.secrets_of(depot.order(saved)).issue_data == line(1)


def test_a_card_is_not_split_over_two_lines(depot):
    with pytest.raises(Refusal, match=r"Line 1: .*ends in a bar"):
        depot.order(f"{line(1)},0|", f"{line(2)},0")


def test_a_header_in_another_order_is_refused(depot):
    with pytest.raises(Refusal, match="Line 1: the columns must be"):
        depot.order("ICCID,IMSI,KI,SMSP,PIN2,PIN1,PUK1,PUK2", line(1))
