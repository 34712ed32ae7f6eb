import io

import pytest
from django.core.management import call_command

from cardsys.approvals.models import Approval
from cardsys.errors import Refusal
from cardsys.issuance.models import Job
from cardsys.journal.models import position_of
from terminals import services
from tests.desk.cashier import Cashier


def desk(line):
    call_command("desk", *line.split(), stdout=(out := io.StringIO()))
    return out.getvalue()


def test_the_command_works_a_shift_and_an_id_makes_a_repeat_safe(office, monkeypatch):
    monkeypatch.setattr("getpass.getuser", lambda: "li")
    card = office.card()
    services.add_desk(office.organisation, "Desk", "test")
    li = Cashier(office, float_fen=1000)
    assert desk(f"top-up 0001 50 --load {card.number} --id a") == desk(f"top-up 0001 50 --load {card.number} --id a")
    refund = desk("refund 0001 20").split()[1]
    assert "reversal, 20.00" in desk(f"reverse {refund} --reason Slip")
    proposed = desk("adjust 0001 -2.50 --reason Owed")
    number = position_of(Approval.objects.get(state="waiting").id)
    assert proposed == f"Nothing is booked yet. A second person must approve proposal {number}.\n"
    assert "Hand over 60.00" in desk("close-shift 60")
    assert (li.books("holder:0001", "bank"), Job.objects.get().terms.amount_fen) == ((5000, -5000), 5000)
    for line, words in ("top-up 0009 1", "has no holder 0009"), ("refund 0001 ten", "not an amount in yuan"):
        with pytest.raises(Refusal, match=words):
            desk(line)
