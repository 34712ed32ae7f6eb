import io
import json
import re
from uuid import uuid4

from django.conf import settings
from openpyxl import load_workbook

from cardsys.holders import erasure
from cardsys.portal import credentials
from cardsys.registry import disclosure
from tests.holders.test_erasure import leave, tables_with
from tests.members import in_role
from tests.office import Office
from tests.portal.phone import PASSWORD, Phone, code_for, phone_of, text_of


def test_a_cashiers_code_sets_a_password_once_and_a_new_one_ends_it(office):
    cashier, phone, holder = in_role(office, "cashier"), Phone(office), office.holder()
    page, form = f"/admin/self-service/codes/{holder.id}/", {"request": uuid4()}
    assert page in cashier.get(f"/admin/holders/{holder.id}/").text
    code = re.search(r">(\w{4}-\w{4}-\w{4})</code>", cashier.post(page, form).text)[1]

    assert "too common" in text_of(phone.activate(code, password="password"))
    assert "is wrong" in text_of(phone.activate(code, number="0002"))
    assert tables_with(code.lower()) == tables_with(code.lower().replace("-", "")) == tables_with(PASSWORD) == set()
    assert "Your password is set" in text_of(phone.activate(code.lower().replace("-", " "), number="０００１"))
    assert tables_with(PASSWORD) == tables_with(phone.cookies["holder_visit"].value.lower()) == set()
    assert "is used or has expired" in text_of(Phone(office).activate(code, password="another-one-8"))
    assert "shown already" in text_of(cashier.post(page, form))
    assert phone.is_signed_in

    cashier.post(page, {"request": uuid4()})
    assert not phone.is_signed_in
    assert "is wrong" in text_of(phone.sign_in())


def test_a_code_expires_and_an_idle_visit_ends(office, set_clock):
    set_clock("2026-03-02T12:00:00+08:00")
    code, phone = code_for(office.holder()), Phone(office)
    set_clock("2026-03-09T12:00:01+08:00")
    assert "has expired" in text_of(phone.activate(code))
    phone = phone_of(office)
    for moment in "12:29", "12:58":
        set_clock(f"2026-03-09T{moment}:00+08:00")
        assert phone.is_signed_in
    set_clock("2026-03-09T13:29:00+08:00")
    assert "Please sign in again" in phone.read()


def test_guesses_of_passwords_and_codes_lock_out_alike_whether_or_not_the_number_exists(office):
    phone_of(office)
    phone, answers = Phone(office), {}
    for number in "0001", "0404":
        guesses = [phone.sign_in(number, "wrong") for _ in range(3)] + [phone.activate("X", number) for _ in range(2)]
        answers[number] = [(each.status_code, text_of(each)) for each in [*guesses, phone.sign_in(number)]]
    assert answers["0001"] == answers["0404"]
    assert [status for status, _text in answers["0001"]] == [200] * 4 + [429] * 2
    assert "ask the card office for a new code" in answers["0001"][-1][1]
    assert phone.sign_in("０００１").status_code == 429
    assert not phone.is_signed_in
    assert "学生1" in text_of(Phone(office, REMOTE_ADDR="127.0.0.2").sign_in())
    assert "学生1" in text_of(phone.activate(code_for(office.holder())))


def test_changing_the_password_needs_the_old_one_and_signs_other_devices_out(office):
    phone, other, new = (
        phone_of(office),
        Phone(office),
        {"new_password1": "pear-tree-9", "new_password2": "pear-tree-9"},
    )
    other.sign_in()
    assert "not your present password" in text_of(phone.send("account/", password="wrong", **new))
    assert "differ" in text_of(phone.send("account/", password=PASSWORD, **new | {"new_password2": "x"}))
    assert other.is_signed_in
    phone.send("account/", password=PASSWORD, **new)
    assert (phone.is_signed_in, other.is_signed_in) == (True, False)
    assert "is wrong" in text_of(other.sign_in())
    assert "学生1" in text_of(other.sign_in(password="pear-tree-9"))

    token = phone.cookies["holder_visit"].value
    assert "You are signed out" in text_of(phone.send("sign-out/"))
    phone.cookies["holder_visit"] = token
    assert not phone.is_signed_in


def test_a_session_opens_only_its_own_kind_of_page_in_its_own_organisation(office, client):
    assert client.get("/me/")["Location"] == Phone(office).home
    phone, staff, other = phone_of(office), in_role(office, "administrator"), Office()
    assert "Each organisation has its own address" in text_of(client.get("/me/"))
    assert staff.get(phone.home)["Location"] == phone.home + "sign-in/"
    phone.cookies[settings.SESSION_COOKIE_NAME] = phone.cookies["holder_visit"].value
    assert phone.get("/admin/")["Location"].startswith("/admin/login/")
    assert "is wrong" in text_of(Phone(other).sign_in())
    assert phone.get(Phone(other).home).status_code == 302
    assert [client.get(f"/me/{number}/sign-in/").status_code for number in (0, 10**30)] == [404, 404]


def test_a_departments_codes_spare_those_with_a_password_unless_asked(office):
    office.load("holders", "number,name,department\n0002,=1+1,一班\n0003,学生𠮷,一班\n0004,学生4,二班")
    staff, phone = in_role(office, "administrator"), phone_of(office, "0003")

    def download(**fields):
        response = staff.post("/admin/self-service/codes/", {"department": ":一班"} | fields)
        return list(load_workbook(io.BytesIO(response.getvalue())).active.iter_rows(min_row=2))

    [(number, name, code, _end, address)] = download()
    assert (number.value, name.value, name.data_type) == ("0002", "=1+1", "s")
    assert address.value.endswith(phone.home + "activate/")
    assert "is wrong" in text_of(Phone(office).activate(code.value, "0004"))
    assert "=1+1" in text_of(Phone(office).activate(code.value, "0002"))
    assert "a password already" in text_of(staff.post("/admin/self-service/codes/", {"department": ":一班"}))
    assert phone.is_signed_in
    assert [row[0].value for row in download(resets="on")] == ["0002", "0003"]
    assert not phone.is_signed_in


def test_export_and_erasure_cover_sign_ins(office):
    phone, holder = phone_of(office), office.holder()
    Phone(office).sign_in(password="wrong")

    def exported():
        text = disclosure.export(holder, "json", actor="test").decode()
        assert "md5$" not in text
        return [len(json.loads(text)[part]) for part in ("self_service", "visits", "failed_sign_ins")]

    assert exported() == [1, 1, 1]
    leave(office, holder)
    erasure.erase(holder, actor="test")
    assert exported() == [0, 0, 0]
    assert not phone.is_signed_in
    assert credentials.holder_numbered(office.organisation, "0001") is None
