from threading import Thread

import pytest

from cardsys.portal.models import SignOn
from tests.holders.test_erasure import tables_with
from tests.members import in_role
from tests.portal.phone import Phone, text_of
from tests.portal.providers import CLIENT, SECRET, Provider

SET_UP = "/admin/self-service/sign-on/"
UNPROVEN, DOWN, UNKNOWN = "could not be confirmed", "does not answer", "no card holder here has your number"


@pytest.fixture
def provider(settings, monkeypatch):
    settings.PLAIN_HTTP = True
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Provider() as provider:
        Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        yield provider
        provider.closing.set()
        provider.shutdown()


@pytest.fixture
def set_up(office, provider):
    def set_up(protocol, **changes):
        address = provider.address + "/cas" * protocol.startswith("cas")
        fields = {"protocol": protocol, "address": address, "claim": "number", "client_id": CLIENT, "secret": SECRET}
        return set_up.browser.post(SET_UP, fields | changes, follow=True)

    set_up.browser = in_role(office, "administrator")
    return set_up


def way_back(phone, provider):
    return provider.authorise(phone.get(phone.home + "sign-on/?next=https://elsewhere.invalid/")["Location"])


def refusal(phone, address):
    text = text_of(phone.get(address))
    assert not phone.is_signed_in
    return text


@pytest.mark.parametrize("protocol", ["oidc", "cas3"])
def test_a_proof_signs_in_once_and_only_the_browser_that_asked_for_it(office, provider, set_up, protocol, caplog):
    assert "Single sign-on is saved" in text_of(set_up(protocol))
    phone, other = Phone(office), Phone(office)
    assert f'<a class="button" href="{phone.home}sign-on/">' in phone.get(phone.home + "sign-in/").text
    back = way_back(phone, provider)
    assert back.partition("?")[0] in text_of(set_up.browser.get(SET_UP))
    kept = phone.cookies["holder_sign_on"].value

    assert UNPROVEN in refusal(other, back)
    way_back(other, provider)
    assert UNPROVEN in refusal(other, back)
    assert phone.get(back + "&next=https://elsewhere.invalid/")["Location"] == phone.home
    assert "学生1" in phone.read()
    assert "Change password" not in phone.read("account/")
    other.cookies["holder_sign_on"] = kept
    assert UNPROVEN in refusal(other, back)
    assert "invalid_grant" in caplog.text or "refused the ticket" in caplog.text
    assert "ST-" not in caplog.text

    provider.claims = {"number": "9999"}
    assert UNKNOWN in refusal(other, way_back(other, provider))
    set_up.browser.post(SET_UP, {"remove": "1"})
    assert not phone.is_signed_in
    assert phone.get(phone.home + "sign-on/").status_code == 404


def test_an_id_token_must_be_the_providers_and_for_this_sign_in(office, provider, set_up, monkeypatch):
    set_up("oidc")
    phone = Phone(office)
    wrong_claims = {"nonce": "other"}, {"iss": "https://other.invalid"}, {"aud": "other", "azp": CLIENT}, {"exp": 1}
    for fault in (
        {"signer": "forger"},
        {"signer": None, "algorithm": "none"},
        {"algorithm": None},
        {"claims": {}, "user_info": {"sub": "u2", "number": "0001"}},
        *({"claims": provider.claims | wrong} for wrong in wrong_claims),
    ):
        with monkeypatch.context() as patch:
            for name, value in fault.items():
                patch.setattr(provider, name, value)
            assert UNPROVEN in refusal(phone, way_back(phone, provider)), fault
    assert UNPROVEN in refusal(phone, way_back(phone, provider).replace("code=", "error="))
    for number in ["0001", "0002"], None, "0001\0":
        provider.claims = {"number": number}
        assert UNKNOWN in refusal(phone, way_back(phone, provider))

    provider.claims, provider.user_info = {}, {"number": ["0001"]}
    phone.get(way_back(phone, provider))
    assert phone.is_signed_in


def test_with_no_attribute_named_the_cas_user_is_the_holder(office, provider, set_up):
    set_up("cas2", claim="")
    phone, provider.user = Phone(office), "0001"
    phone.get(way_back(phone, provider))
    assert phone.is_signed_in


@pytest.mark.parametrize("protocol", ["oidc", "cas3"])
def test_a_provider_that_is_down_gets_a_plain_message(office, provider, set_up, protocol, monkeypatch, caplog):
    set_up(protocol)
    phone = Phone(office)
    for outage in "error", "garbage", "silence":
        provider.outage = None
        back = way_back(phone, provider)
        provider.outage = outage
        if outage == "silence":
            monkeypatch.setattr("cardsys.portal.sign_on.terms.TIMEOUT_SECONDS", 0.05)
        assert DOWN in refusal(phone, back)
        assert "No such provider answers" in text_of(set_up(protocol, claim="other"))
    assert SignOn.objects.get().claim == "number"
    assert "ReadTimeout" in caplog.text
    assert "ST-" not in caplog.text


def test_the_client_secret_is_kept_encrypted_and_follows_no_new_address(office, provider, set_up, settings):
    shown = set_up("oidc").text + set_up.browser.get(SET_UP).text + set_up("oidc", address="x").text
    assert SECRET not in shown
    assert tables_with(SECRET) == set()
    assert "Give the client secret" in text_of(set_up("oidc", secret="", address=provider.address + "/other"))
    assert "is saved" in text_of(set_up("oidc", secret="", scopes="number"))
    phone = Phone(office)
    phone.get(way_back(phone, provider))
    assert phone.is_signed_in

    provider.discovery = {"issuer": "https://other.invalid"}
    assert "another issuer" in text_of(set_up("oidc"))
    assert DOWN in phone.read("sign-on/")
    settings.PLAIN_HTTP = False
    assert "starts with https://" in text_of(set_up("oidc"))


def test_basic_credentials_are_form_encoded(office, provider, set_up):
    provider.client, provider.secret = "urn:cards", "a+b/c=%41 密"
    provider.claims |= {"aud": provider.client}
    set_up("oidc", client_id=provider.client, secret=provider.secret)
    phone = Phone(office)
    phone.get(way_back(phone, provider))
    assert phone.is_signed_in


def test_a_provider_that_signs_only_with_a_shared_secret_is_refused_at_set_up(provider, set_up):
    provider.discovery = {"id_token_signing_alg_values_supported": ["HS256"]}
    assert "HS256 is not accepted" in text_of(set_up("oidc"))
    assert not SignOn.objects.exists()


def test_a_cas_reply_may_be_in_gbk(office, provider, set_up):
    set_up("cas3")
    provider.encoding, provider.claims = "gbk", {"number": "0001", "name": "朱镕"}
    for provider.prologue in "", '<?xml version="1.0" encoding="GBK"?>', "\r\n<?xml version='1.0' encoding='gb2312'?>":
        phone = Phone(office)
        phone.get(way_back(phone, provider))
        assert phone.is_signed_in, provider.prologue
