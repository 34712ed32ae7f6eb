import json
from datetime import date

import pytest
from django.db import connection, models
from django.utils import timezone

from cardsys.card_office import account_closing
from cardsys.holders import erasure
from cardsys.issuance.models import DeskContact
from cardsys.registry import disclosure, personal
from cardsys.registry.models import Person


@pytest.fixture
def with_more_fields(office):
    """`Person` and its table, as a later release might extend them."""
    personal.parts()  # The export fixes its columns on first use, and other tests must not get these.
    fields = {
        "email": models.TextField(blank=True, default=""),
        "phone": models.TextField(null=True),
        "born_on": models.DateField(null=True),
        "sex": models.TextField(choices=[("F", "female")], db_default=""),
    }
    with connection.schema_editor() as editor:
        for name, field in fields.items():
            field.contribute_to_class(Person, name)
            editor.add_field(Person, field)
    yield
    with connection.schema_editor() as editor:
        for name, field in fields.items():
            editor.remove_field(Person, field)
            Person._meta.local_fields.remove(field)
            Person._meta._expire_cache()
            delattr(Person, name)
    del Person.get_sex_display


def test_a_field_added_to_person_is_erased_and_blotted_out_with_no_further_code(office, desk, with_more_fields):
    details = {"email": "li@example.org", "phone": "13800000000", "born_on": date(2001, 2, 3), "sex": "F"}
    Person.objects.update(name="li", **details)
    trouble = "Fault: li, li@example.org, 13800000000"
    DeskContact.objects.update_or_create(desk=desk.terminal, defaults={"at": timezone.now(), "trouble": trouble})
    account_closing.close_account(office.holder(), actor="test")

    erasure.erase(office.holder(), actor="test")

    left = Person.objects.values_list("name", *details)
    assert left.get(holder=office.holder()) == ("(erased)", "", None, None, "")
    assert left.get(holder=office.holder("0002")) == ("li", *details.values())
    assert DeskContact.objects.get().trouble == "Fault: ***, ***, ***"


def test_an_export_has_every_field_of_person(office):
    [row] = json.loads(disclosure.export(office.holder(), "json", actor="test"))["holder"]
    names = [field.name for field in personal.person_fields()]
    assert "name" in names
    assert list(row) == ["organisation", "number", *names, "department", "category", "erased_at"]
