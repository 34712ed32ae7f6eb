"""One SIM's life, with every command through the real pcscd and pyscard."""

from contextlib import closing, suppress

import pytest

from cardsys.card_office import blacklisting
from cardsys.cards.errors import WrongCard
from terminals.bridge.desk import Desk
from terminals.bridge.pcsc import PcscReaders
from terminals.bridge.readers import NoReader
from terminals.downloads.source import TerminalSource
from terminals.virtual.slot import Tear
from tests.access.site import Site
from tests.access.test_gates import ALL_PARTS
from tests.front_desk import FrontDesk, state_of
from tests.installation import wait_until
from tests.office import CANTEEN
from tests.simstock.depot import Depot, blank, line


def test_a_blank_sim_is_written_and_issued_and_then_buys_passes_and_punches_until_it_is_lost(office, pcscd):
    desk, sim = FrontDesk(office), blank()
    depot, site = Depot(desk), Site(office, keys=None)
    site.group("一班")
    with closing(PcscReaders()) as readers:
        bridge = Desk(desk.client, readers, desk, desk.said.append)

        def serve(tear=None):
            pcscd.insert(sim, tear)
            wait_until(bridge.turn)

        def use():
            site.sync()
            desk.till.sync(TerminalSource(office.terminal(CANTEEN)))
            pcscd.insert(sim)
            link = wait_until(lambda: present(readers))
            yield site.front.swipe(link, desk.now())
            yield site.clock.swipe(link, desk.now())
            yield desk.till.sell(link, 850, desk.now())["amount"]

        depot.order(f"{line(1)}|{line(2)}")
        serve(Tear(45, after=True))
        assert depot.states() == ["started"]
        serve()
        assert (depot.states(), sim.memory.is_sealed) == (["done"], True)
        [issue] = desk.order_issue("rfidsim", parts=ALL_PARTS)
        serve()
        load = desk.order(sim, "load", amount_fen=5000)
        serve()
        assert (state_of(issue), state_of(load), list(use())) == ("done", "done", [True, True, 850])
        desk.upload()
        assert desk.books(sim) == 4150

        blacklisting.report_loss(desk.card(sim), actor="test")
        after_the_loss = use()
        assert (next(after_the_loss), next(after_the_loss)) == (False, False)
        with pytest.raises(WrongCard, match="blacklist"):
            next(after_the_loss)
    site.upload()
    assert [(row["type"], row["granted"], row["status"]) for row in office.report("swipes")] == [
        (kind, granted, "booked") for kind in ("A1", "A2") for granted in (True, False)
    ]


def present(readers):
    with suppress(NoReader):
        return readers.next_card(0)
