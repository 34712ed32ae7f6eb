import re
from base64 import b32decode
from datetime import timedelta
from time import time

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.db.models import F
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from cardsys.operating import rotation, schema
from cardsys.staff import second_step, services
from keys.vault import wrapping
from tests.front_desk import FrontDesk
from tests.holders.test_erasure import tables_with
from tests.members import POLL, in_role

PASSWORD = "long enough 1"
LOGIN, HOLDERS = reverse("admin:login"), reverse("admin:registry_holder_changelist")
SECOND_STEP = reverse("staff:second_step")


@pytest.fixture
def li(damaged_office):
    in_role(damaged_office, "finance", name="li")
    user = User.objects.get(username="li")
    user.set_password(PASSWORD)
    user.save()
    return user


def sign_in(name="li", password=PASSWORD, client="203.0.113.1"):
    """Through a proxy on the server's own machine."""
    browser = Client(headers={"X-Forwarded-For": client})
    return browser, browser.post(LOGIN, {"username": name, "password": password}).status_code


def is_in(browser, **headers):
    return browser.get(HOLDERS, headers=headers).status_code == 200


def test_wrong_passwords_lock_one_name_at_one_address_until_it_is_unlocked_or_time_passes(damaged_office, li):
    def lock():
        assert [sign_in(password="guess")[1] for _guess in range(5)] == [200] * 4 + [429]

    lock()
    browser, status = sign_in(client="198.51.100.7, 203.0.113.1")
    assert (status, is_in(browser)) == (429, False)
    assert (sign_in("wang", "guess")[1], sign_in(client="203.0.113.2")[1]) == (200, 302)
    assert "guess" not in "".join(AccessAttempt.objects.values_list("post_data", flat=True))

    administrator, page = in_role(damaged_office, "administrator"), reverse("staff:member", args=[li.pk])
    assert "locked out" in administrator.get(page).text
    administrator.post(page, {"action": "unlock"})
    assert sign_in()[1] == 302

    lock()
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=15))
    assert sign_in()[1] == 302


def test_with_an_app_enrolled_a_password_alone_opens_nothing(damaged_office, li):
    (browser, _), (elsewhere, _) = sign_in(), sign_in()
    assert "not your present password" in browser.post(SECOND_STEP, {"old_password": "guess"}).text
    page = browser.post(SECOND_STEP, {"old_password": PASSWORD}, follow=True).text
    shown = re.search(r">((?:[A-Z2-7]{4} ?){8})<", page)[1]
    assert ('<img src="data:image/svg+xml' in page, shown in elsewhere.get(SECOND_STEP).text) == (True, False)
    key = b32decode(shown.replace(" ", ""))
    used, following = totp(key), totp(key, drift=1)
    browser.post(SECOND_STEP, {"code": used})
    assert (is_in(browser), is_in(elsewhere)) == (True, False)

    browser, _ = sign_in()
    assert "wrong or used" in browser.post(LOGIN, {"code": used}).text
    TOTPDevice.objects.update(throttling_failure_count=9)
    assert "too soon" in browser.post(LOGIN, {"code": following}).text
    browser.post(SECOND_STEP, {"old_password": PASSWORD})
    assert not is_in(browser)
    TOTPDevice.objects.update(throttling_failure_count=0)
    assert browser.post(f"{LOGIN}?next=//elsewhere.example/", {"code": following}).url == "/admin/"
    assert is_in(browser)

    in_role(damaged_office, "administrator").post(reverse("staff:member", args=[li.pk]), {"action": "second_step"})
    assert is_in(sign_in()[0])


def test_only_a_persons_own_requests_keep_a_session_alive(damaged_office, li, monkeypatch):
    def at(minutes):
        monkeypatch.setattr("cardsys.staff.idleness.time", lambda: time() + minutes * 60)

    [job] = FrontDesk(damaged_office).order_issue("mifare", "0001")
    browser, _ = sign_in()
    at(29)
    assert is_in(browser)
    at(58)
    for marker in {"Sec-Fetch-Dest": "empty"}, {"X-Background": "1"}, {"HX-Request": "true"}:
        assert is_in(browser, **marker)
    assert "data-live" in browser.get(reverse("issuance:progress", args=[job.request]), headers=POLL).text
    at(60)
    assert "after 30 minutes without activity" in browser.get(HOLDERS, follow=True).text
    assert not is_in(browser)


def test_enabling_an_account_again_revives_none_of_its_sessions(damaged_office, li):
    (browser, _), other = sign_in(), in_role(damaged_office, "finance", name="wang")
    for is_active in False, True:
        services.set_active(li.member, is_active, "test")
    assert (is_in(browser), is_in(other), is_in(sign_in()[0])) == (False, True, True)

    browser, _ = sign_in()
    for li.is_active in False, True:
        li.save()  # As on the operator's page of users.
    assert not is_in(browser)


def test_an_upgrade_encrypts_a_plain_secret_and_its_app_still_signs_in(li, settings, tmp_path):
    plain = TOTPDevice.objects.create(user=li)
    for _repeat in range(2):
        schema.upgrade()
    assert tables_with(plain.key) == set()
    browser, _ = sign_in()
    browser.post(LOGIN, {"code": totp(plain.bin_key)})
    assert is_in(browser)

    settings.VAULT_WRAPPING_KEY_FILE = tmp_path / "gone.key"
    browser, _ = sign_in()
    assert "cannot check codes" in browser.post(LOGIN, {"code": totp(plain.bin_key, drift=1)}).text
    assert not is_in(browser)


def test_a_secret_from_before_any_organisation_is_encrypted_and_outlasts_a_rotation(db, settings, tmp_path):
    settings.CARDSYS_HOME, settings.VAULT_WRAPPING_KEY_FILE = tmp_path, tmp_path / "wrapping.key"
    operator = User.objects.create(username="operator", is_superuser=True)
    secret, old = second_step.offer(operator).bin_key, wrapping.keys()
    assert tables_with(secret.hex()) == set()
    rotation.prepare(tmp_path / "key.json", "long enough to pass")
    assert (rotation.finish(), set(old) & set(wrapping.keys())) == (1, set())
    assert second_step.device_of(operator, confirmed=False).bin_key == secret
