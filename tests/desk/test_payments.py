import pytest

from cardsys.desk.daybook import Daybook
from cardsys.desk.methods import Method
from cardsys.desk.models import Entry
from cardsys.desk.terms import EntryKind
from cardsys.errors import Refusal
from cardsys.journal.log import writing
from cardsys.journal.operations import ReusedId
from cardsys.money import MOST_FEN
from tests.desk.cashier import Cashier
from tests.office import Office


def test_a_top_up_debits_the_drawer_or_the_bank_and_credits_the_account(office):
    li = Cashier(office, float_fen=0)
    entries = li.top_up(5000), li.top_up(1, "bank", reference="T1")
    assert li.books("holder:0001", "cashier:li", "bank") == (5001, -5000, -1)
    assert {entry.shift for entry in entries} == {li.shift}


def test_a_payment_that_cannot_be_right_books_nothing(office):
    li = Cashier(office)
    for words, amount_fen, by, reference in [
        ("no open shift", 100, "cash", ""),
        ("Give from 0.01", 0, "bank", "T1"),
        ("Give from 0.01", MOST_FEN + 1, "bank", "T1"),
        ("Give the bank's reference", 100, "bank", " "),
        ("Only a bank transfer", 100, "cash", "T1"),
        ("Choose cash or", 100, "account", ""),
    ]:
        with pytest.raises(Refusal, match=words):
            li.top_up(amount_fen, by, reference=reference)
    assert not Entry.objects.exists()


def test_a_reference_is_noticed_however_it_is_typed_until_its_entry_is_reversed(office):
    li = Cashier(office)
    first = li.top_up(100, "bank", reference="ab 123")
    with pytest.raises(Refusal, match="has this reference already"):
        li.top_up(200, "bank", reference="ＡＢ123")
    li.reverse(first)
    li.top_up(200, "bank", reference="AB123")
    assert li.books("holder:0001", "bank") == (200, -200)


def test_an_id_books_once_and_is_refused_with_other_content(office):
    li = Cashier(office, float_fen=0)
    assert li.top_up(100, request="click") == li.top_up(100, request="click")
    with pytest.raises(ReusedId):
        li.top_up(101, request="click")
    assert li.books("holder:0001", "cashier:li") == (100, -100)


def test_a_refund_takes_no_more_than_the_account_or_the_drawer_has(office):
    li = Cashier(office, float_fen=300)
    li.top_up(1000, "bank", reference="T1")
    with pytest.raises(Refusal, match=r"drawer has only 3\.00"):
        li.refund(301)
    li.refund(300)
    with pytest.raises(Refusal, match=r"only 7\.00 available"):
        li.refund(701, "bank")
    li.refund(700, "bank")
    assert li.books("holder:0001", "cashier:li", "bank") == (0, 0, 0)


def test_a_daybook_books_a_batch_with_no_query_and_keeps_count_of_the_drawer(office, django_assert_num_queries):
    li, holder, stranger = Cashier(office, float_fen=100), office.holder(), Office().holder()
    with writing(office.organisation, li.actor) as log:
        daybook = Daybook(log)
        with django_assert_num_queries(0):
            for _ in range(100):
                daybook.book(EntryKind.REFUND, holder, "holder:0001", daybook.account_for(Method.CASH), 1)
        with pytest.raises(Refusal, match="drawer has only"):
            daybook.book(EntryKind.REFUND, holder, "holder:0001", li.drawer, 1)
        with pytest.raises(Refusal, match="another organisation"):
            daybook.book(EntryKind.FEE, stranger, "bank", "fees", 1)
    assert (li.shift.entries.count(), li.books("cashier:li", "holder:0001")) == (101, (0, -100))
