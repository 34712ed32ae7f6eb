from datetime import UTC, datetime
from hashlib import sha256

import pytest
from django.db import DatabaseError, transaction

from cardsys.errors import Refusal
from cardsys.journal import bulk, chain
from cardsys.journal.log import writing
from cardsys.journal.models import StoredEvent, position_of
from cardsys.journal.services import add_organisation, find_organisation
from cardsys.registry.events import MerchantRegistered
from cardsys.registry.models import Merchant
from terminals.services import replace_token
from tests.office import CANTEEN, MASTER_KEY, SHARED_KEY


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE journal_event SET actor = 'someone'",
        "DELETE FROM journal_event",
        "TRUNCATE journal_event",
        "UPDATE clearing_upload SET deflated = ''",
        "DELETE FROM clearing_upload",
    ],
)
def test_the_database_refuses_to_change_what_is_kept_for_ever(office, statement):
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        bulk.execute(statement)


def test_a_failed_transaction_leaves_no_event_no_row_and_no_gap(db):
    organisation = add_organisation("School", None, "test")

    def register(code, *, fail):
        with writing(organisation, "test") as log:
            log.append(MerchantRegistered(code, "Canteen"))
            log.flush()
            if fail:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        register("M01", fail=True)
    register("M02", fail=False)
    assert [position_of(event.id) for event in StoredEvent.objects.order_by("id")] == [1, 2]
    assert [merchant.code for merchant in Merchant.objects.all()] == ["M02"]


def test_the_hash_covers_the_documented_bytes():
    at = chain.stamp(datetime(2026, 3, 2, 4, tzinfo=UTC))
    lines = b'1000000000002\nx.y\n1\n2026-03-02T04:00:00.000000+00:00\ncli:ann\n310000000001\n{"a":1}'
    link = chain.link(chain.START, 10**12 + 2, "x.y", 1, at, "cli:ann", "310000000001", '{"a":1}')
    assert link == sha256(bytes(32) + lines).digest()


def test_the_log_holds_no_name_key_token_or_pin(office):
    token = replace_token(office.organisation, CANTEEN, "test")
    office.load("holders", "number,name\n0001,学生甲")
    office.upload(office.sell(office.card(), 100) | {"pin": "975318"})
    log = "".join(StoredEvent.objects.values_list("body", flat=True)).upper()
    assert [secret for secret in ("学生", MASTER_KEY, SHARED_KEY, token.upper(), '"975318') if secret in log] == []


def test_an_organisation_is_added_once_and_keeps_its_time_zone(db):
    organisation = add_organisation("School", "Asia/Urumqi", "test")
    assert add_organisation(" School ", None, "test") == organisation == find_organisation(None)
    with pytest.raises(Refusal, match="keeps its days in Asia/Urumqi"):
        add_organisation("School", "Asia/Shanghai", "test")
    with pytest.raises(Refusal, match="Asia/Beijing is not a time zone"):
        add_organisation("Company", "Asia/Beijing", "test")


def test_one_of_several_organisations_must_be_named(db):
    add_organisation("School", None, "test")
    company = add_organisation("Company", None, "test")
    assert find_organisation("Company") == company
    with pytest.raises(Refusal, match="--org: School, Company"):
        find_organisation(None)
