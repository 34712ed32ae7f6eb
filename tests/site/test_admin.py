import html
import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission, User
from django.urls import reverse

from cardsys.backoffice.menu import MENU
from cardsys.journal.models import StoredEvent
from cardsys.operating.audit import audit
from cardsys.reports.catalogue import REPORTS
from cardsys.ui.pages import ReadOnlyAdmin
from tests.front_desk import FrontDesk
from tests.full_office import MARKUP, fill
from tests.office import CANTEEN, SHOP, Office

PAGES = {
    model._meta.model_name: model for model, page in admin.site._registry.items() if isinstance(page, ReadOnlyAdmin)
}
# These rows have a screen in place of Django's form. It answers a post that asks for nothing by showing itself.
OWN_SCREENS = {"approval", "shift"}
MARCH = {"date": "2026-03-01", "until": "2026-03-31"}


def url(name, view="changelist", *arguments):
    return reverse(f"admin:{PAGES[name]._meta.app_label}_{name}_{view}", args=arguments)


@pytest.fixture
def office(office):
    office.load("holders", f"number,name,department\n0001,{MARKUP}学生𠮷,{MARKUP}")
    office.load("merchants", f"code,name\nM02,{MARKUP}")
    card = office.card()
    sale = office.sell(card, 850, till=SHOP) | {"note": MARKUP}
    office.upload(sale, sale | {"amount": "x"}, sale | {"card": "A1000001"}, office.tear(card, 100, debited=True))
    office.settle("2026-03-02")
    FrontDesk(office, holders="number,name\n0002,李四").order_issue("mifare", "0002")
    return office


def test_on_every_page_links_lead_somewhere_text_stays_text_and_no_row_can_be_changed(damaged_office, admin_client):
    """One test, since a full office takes a while to make. Not even a superuser can change a row."""
    organisation, seen = fill(damaged_office).organisation, {}
    Office()
    events = StoredEvent.objects.count()

    def text_of(address):
        if address not in seen:
            page = admin_client.get(address, follow=True)
            assert (page.status_code, page.streaming or MARKUP not in page.text) == (200, True), address
            seen[address] = "" if page.streaming else page.text
        return seen[address]

    for name, model in PAGES.items():
        rows = model.objects.filter(organisation=organisation).order_by("-pk")
        if model is StoredEvent:
            rows = rows.order_by("type", "-pk").distinct("type")
        if name == "storedbooking":
            rows = rows.order_by("kind", "-pk").distinct("kind")
        assert rows, f"Give {name} a row in full_office.py."
        text = text_of(url(name)) + "".join(text_of(url(name, "change", row.pk)) for row in rows)
        for link in set(re.findall(r'class="text-link" href="([^"]+)"', text)):
            text_of(html.unescape(link))
        targets = url(name, "add"), url(name, "change", rows[0].pk), url(name, "delete", rows[0].pk)
        refusals = [403, 200 if name in OWN_SCREENS else 403, 403]
        assert [admin_client.post(target).status_code for target in targets] == refusals, name

    menu = (str(item["link"]) for group in MENU for item in group["items"])
    for address in (*menu, *(reverse("report", args=[name]) for name in REPORTS)):
        text_of(address)
    assert html.escape(MARKUP) in seen[url("batch")]
    assert (StoredEvent.objects.count(), audit(organisation)) == (events, [])


@pytest.mark.parametrize(
    ("name", "term", "count"),
    [
        ("holder", "学生𠮷", 1),
        ("card", "学生", 1),
        ("merchant", "m01", 1),
        ("terminal", "M01", 1),
        ("upload", CANTEEN, 1),
        ("storedrecord", "a1000001", 1),
        ("case", "20260000000000000001", 1),
        ("statement", "2026-03-02", 1),
        ("job", "李四", 1),
        ("storedevent", "1", 1),
        ("storedevent", "A1000001", 1),
        ("holder", "'; --%", 0),
    ],
)
def test_search_finds_the_rows(office, admin_client, name, term, count):
    assert admin_client.get(url(name), {"q": term}).context["cl"].result_count == count


def test_pages_show_yuan_and_the_organisations_own_time(office, admin_client):
    assert ">91.50<" in admin_client.get(url("card")).text
    assert "2026-03-02 12:01:00" in admin_client.get(url("storedrecord")).text
    assert "8.50" in admin_client.get("/admin/", MARCH).text


def test_staff_see_only_what_they_are_permitted(office, client):
    assert client.get(url("holder")).status_code == 302
    user = User.objects.create(username="clerk", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_holder"))
    client.force_login(user)
    assert [client.get(url(name)).status_code for name in ("holder", "statement")] == [200, 403]
    assert "8.50" not in client.get("/admin/", MARCH).text
