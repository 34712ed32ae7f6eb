from datetime import timedelta

from django.utils import timezone

from cardsys.clearing.models import StoredRecord
from cardsys.issuance.models import DeskContact
from tests.front_desk import FrontDesk
from tests.members import in_role


def test_a_cards_records_stay_with_whoever_had_it_then(office, admin_client, monkeypatch):
    desk = FrontDesk(office)
    chip = desk.issue("mifare")
    desk.do(chip, "load", amount_fen=500)
    desk.sell(chip, 500)
    theirs = set(StoredRecord.objects.all())
    later = timezone.now() + timedelta(minutes=1)
    monkeypatch.setattr("django.utils.timezone.now", lambda: later)
    desk.do(chip, "wipe")
    desk.issue("mifare", "0002", chip=chip)
    desk.do(chip, "load", amount_fen=100)

    def found(term):
        return admin_client.get("/admin/clearing/storedrecord/", {"q": term}).context["cl"].result_list

    assert (set(found("0001")), {each.holder_name for each in found("0001")}) == (theirs, {"张三丰"})
    assert [each.holder_name for each in found("0002")] == ["李四光"]
    page = admin_client.get(f"/admin/clearing/storedrecord/{theirs.pop().id}/change/").text
    assert (">张三丰 0001<" in page, ">李四光 0002<" in page) == (True, False)


def test_a_desks_trouble_names_a_holder_only_to_those_who_may_see_holders(office, admin_client):
    desk = FrontDesk(office)
    chip = desk.issue("mifare")
    desk.order_issue("mifare", "0002")
    desk.lay(chip)
    assert "张三丰" in DeskContact.objects.get().trouble
    pages = [browser.get("/admin/desks/") for browser in (admin_client, in_role(office, "key_officer"))]
    assert [(page.status_code, "张三丰" in page.text) for page in pages] == [(200, True), (200, False)]
