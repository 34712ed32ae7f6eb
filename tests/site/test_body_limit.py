import io
from zipfile import ZIP_DEFLATED, ZipFile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from cardsys.imports.models import Import
from cardsys.registry.models import Terminal
from cardsys.subsidies import funds
from cardsys.ui import file_fields
from tests.members import in_role

MIB = 2**20


def upload_pages(office):
    funds.name_fund(office.organisation, "F", "Fund", "test")
    return [
        reverse("imports:start", args=["holders"]),
        reverse("subsidies:grant"),
        reverse("card_office:leavers"),
        reverse("terminal_status", args=[Terminal.objects.first().id]),
        reverse("imports:uploads"),
    ]


def announce(browser, url, length):
    """The test client fails if more is read than was sent, and nothing is sent."""
    kind = "multipart/form-data; boundary=x"
    return browser.generic("POST", url, CONTENT_LENGTH=str(length), CONTENT_TYPE=kind)


def test_a_large_body_is_refused_by_its_length_alone_and_a_strangers_sooner(damaged_office, client):
    staff = in_role(damaged_office, "administrator")
    for url in upload_pages(damaged_office):
        refusal = announce(staff, url, 17 * MIB)
        assert (refusal.status_code, "At most 16 MiB" in refusal.text) == (413, True)
    for url in reverse("admin:login"), reverse("imports:uploads"):
        refusal = announce(client, url, 3 * MIB)
        assert (refusal.status_code, "not signed in" in refusal.text) == (413, True)


def test_every_file_field_refuses_a_large_file_and_a_workbook_that_unpacks_too_far(damaged_office, monkeypatch):
    def send(url, data):
        return staff.post(url, {"action": "install", "file": SimpleUploadedFile("big.xlsx", data)}).text

    with ZipFile(bomb := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(12 * MIB))
    monkeypatch.setattr(file_fields, "MOST_BYTES", 2**15)
    staff, pages = in_role(damaged_office, "administrator"), upload_pages(damaged_office)
    for url in pages:
        # Once is the field's own warning, for the browser.
        assert send(url, bytes(2**15 + 1)).count("can be sent at once") == 2
    for url in pages[:-1]:
        assert "big.xlsx unpacks to 12 MiB" in send(url, bomb.getvalue())
    assert not Import.objects.exists()
