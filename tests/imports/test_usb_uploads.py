import re
from html import unescape

from cardsys.clearing import services
from cardsys.clearing.models import Upload
from cardsys.imports.models import Payload
from terminals.virtual.till import upload_body
from tests.imports.clerk import Clerk, words
from tests.office import CANTEEN, SHOP

HEADER = "terminal,seq,card,type,amount,balance,counter,at,key_version,tac"


def test_a_sticks_files_are_previewed_together_and_their_outcomes_lead_to_the_records(office):
    clerk, card = Clerk(office, "finance"), office.card()
    old, new, other = office.sell(card, 100), office.sell(card, 200), office.sell(card, 300, till=SHOP)
    office.upload(old)
    row = ",".join(str(other[name]) for name in HEADER.split(","))
    sheet = f"{HEADER}\n{row}\n{row.replace(',300,', ',x,')}"
    files = upload_body(CANTEEN, [old, new]), sheet, "{broken", upload_body("3100000000FF", [])

    shown = clerk.send("uploads", *files)
    assert f"file1.csv {CANTEEN} · Canteen 2026-03-02 12:01 2026-03-02 12:02 2 1 1 0" in shown
    assert re.search(rf"file2.csv {SHOP} · Shop [\d :-]+ 2 1 0 1 file4.csv 3100000000FF · not registered", shown)
    assert ("Left out: file3.csv: This is not an upload" in shown, "file2.csv row 3: amount" in shown) == (True, True)
    assert Upload.objects.count() == 1

    assert "Clearing: 0 of 4" in clerk.finish()
    services.clear(office.organisation)
    page = clerk.browser.get(clerk.url)
    assert ("stored and cleared" in page.text, "left out: 1" in page.text) == (True, True)
    assert ("data-live" in page.text, Payload.objects.count()) == (False, 0)
    [refused] = re.findall(r'href="([^"]*status__exact=refused)"', page.text)
    assert [record.faulty_field for record in clerk.browser.get(unescape(refused)).context["cl"].result_list] == [
        "amount"
    ]
    assert [row["balance"] for row in office.report("balances")] == [9400]

    assert re.search(r"file1.csv [^f]* 2 0 2 0", clerk.send("uploads", files[0]))
    assert "It had come before" in clerk.finish()
    assert "cannot be imported" in clerk.send("uploads", "{broken", "")
    assert "This field is required" in words(clerk.post("uploads"))
