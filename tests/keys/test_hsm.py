"""What only the PKCS#11 back end does. test_vault.py has what both do."""

import multiprocessing
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.management import call_command

from cardsys.errors import Refusal
from cardsys.issuance import keysets
from cardsys.operating import doctor
from cardsys.operating.audit import audit
from cardsys.registry.importing import previews
from cardsys.registry.importing.services import Table
from cardsys.site import environment
from keys import des
from keys.vault import masters
from keys.vault.errors import VaultError
from keys.vault.models import SEAL, WrappedKey
from keys.vault.services import Vault
from tests.keys.test_vault import FACTORS, KEY
from tests.office import FILES, Office
from tests.softhsm import PIN

pkcs11 = pytest.importorskip("pkcs11")
hsm_session = pytest.importorskip("keys.vault.hsm_session")
Attribute = pkcs11.Attribute


@pytest.fixture
def vault(db, key_file, softhsm):
    vault = Vault("school")
    vault.add("tac", 1, 1, KEY)
    return vault


def objects():
    with hsm_session.session() as token:
        return list(token.get_objects())


def findings():
    return [finding for part, finding in doctor.examine() if part == "keys"]


def test_the_token_gives_out_no_key_and_cannot_be_made_to(vault):
    vault.generate("load", 1, 1)
    vault.generate(SEAL, 1, 0)
    vault.add("tac", 0, 0, KEY)
    assert {key.label: key[Attribute.NEVER_EXTRACTABLE] for key in objects()} == {
        "cardsys school tac/1": False,  # It came from outside.
        "cardsys school load/1": True,
        "cardsys school seal/1": True,
    }
    for key in objects():
        assert (key[Attribute.EXTRACTABLE], key[Attribute.SENSITIVE]) == (False, True)
        with pytest.raises(pkcs11.AttributeSensitive):
            key[Attribute.VALUE]
        with pytest.raises(pkcs11.PKCS11Error):
            key[Attribute.EXTRACTABLE] = True
    with pytest.raises(VaultError, match="does not allow this use"):
        vault.card_keys(SEAL, 1, FACTORS)
    with pytest.raises(VaultError, match="does not allow this use"):
        vault.sign("tac", 1, b"head")


def test_sql_cannot_pass_an_objects_id_off_as_a_key(vault):
    WrappedKey.objects.update(in_token=False)
    with pytest.raises(VaultError, match="cannot be unwrapped"):
        vault.card_keys("tac", 1, FACTORS)


def test_an_imports_preview_puts_nothing_in_the_token(db, key_file, softhsm):
    office = Office({})
    assert previews.preview(office.organisation, Table("keys", FILES["keys"].encode(), "keys.csv")).lines
    assert objects() == []


def test_threads_and_forked_children_work_beside_each_other(vault):
    master = masters.master_of(WrappedKey.objects.get())

    def work(number):
        blocks = bytes([number]) * 800
        assert all(master.encrypt(blocks) == des.encrypt(KEY, blocks) for _ in range(20))

    children = [multiprocessing.get_context("fork").Process(target=work, args=[number]) for number in range(3)]
    with ThreadPoolExecutor(6) as pool:
        results = pool.map(work, range(24))
        for child in children:
            child.start()
        list(results)
    for child in children:
        child.join(60)
        child.kill()
    assert [child.exitcode for child in children] == [0, 0, 0]


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("MODULE", "/nowhere/module.so", "module /nowhere/module.so does not start"),
        ("MODULE", __file__, "does not start"),
        ("MODULE", "libm.so.6", "does not start"),
        ("MODULE", "", "needs its PKCS#11 token"),
        ("TOKEN", "typo", "exactly one token. The module has: cardsys, other"),
        ("TOKEN", "other", "token other lacks the key tac/1"),
        ("PIN_FILE", "/nowhere/pin", "/nowhere/pin has no PIN"),
    ],
)
def test_a_wrong_setting_is_named_and_no_key_is_stored_elsewhere(vault, softhsm, settings, setting, value, message):
    hsm_session.close()
    softhsm.add_token("other")
    setattr(settings, f"VAULT_PKCS11_{setting}", value)
    for use in (lambda: vault.card_keys("tac", 1, FACTORS), lambda: vault.generate("load", 1, 1)):
        with pytest.raises(VaultError, match=message):
            use()
    [finding] = findings()
    assert (finding.level, message in finding.advice, WrappedKey.objects.count()) == ("fault", True, 1)


def test_a_module_needs_a_token(monkeypatch):
    monkeypatch.setenv("CARDSYS_PKCS11_MODULE", "module.so")
    with pytest.raises(Refusal, match="Set both"):
        environment.pkcs11_token()


def test_a_wrong_pin_is_tried_once_and_a_corrected_one_needs_no_restart(vault, softhsm):
    def has_had_a_wrong_pin():
        token = pkcs11.lib(softhsm.module).get_token(token_label=softhsm.label)
        return pkcs11.TokenFlag.USER_PIN_COUNT_LOW in token.flags

    for is_tried in True, False:
        hsm_session.close()
        softhsm.pin_file.write_text("guess-91c2")
        with pytest.raises(VaultError, match="refuses the PIN") as refused:
            vault.holds("tac", 1, KEY)
        assert (has_had_a_wrong_pin(), "guess-91c2" in str(refused.value)) == (is_tried, False)
        softhsm.pin_file.write_text(PIN)
        assert vault.holds("tac", 1, KEY)


@pytest.mark.filterwarnings("ignore:.*OperationContext.__del__")  # python-pkcs11 tries to end the failed search.
def test_a_lost_session_fails_one_use(vault, softhsm):
    pkcs11.lib(softhsm.module).reinitialize()
    with pytest.raises(VaultError, match="failed with SessionHandleInvalid"):
        vault.holds("tac", 1, KEY)
    assert vault.holds("tac", 1, KEY)


def test_the_doctor_finds_a_token_restored_from_too_old_a_backup(vault, softhsm, tmp_path):
    shutil.copytree(softhsm.tokens, tmp_path / "saved")
    vault.generate("load", 1, 1)
    assert findings() == [("ok", "")]
    hsm_session.close()
    shutil.rmtree(softhsm.tokens)
    (tmp_path / "saved").rename(softhsm.tokens)
    assert "lacks the key load/1" in findings()[0].advice


def test_an_installation_moves_into_a_token_and_goes_on_clearing(db, key_file, request, capsys):
    office = Office()
    card, shared = office.card(), office.card(shared=True)
    office.upload(office.sell(card, 100))
    office.settle("2026-03-02")
    keysets.generate(office.organisation, "test")
    before = keysets.labels(office.organisation)
    with pytest.raises(VaultError, match="needs its PKCS#11 token"):
        call_command("vault", "move-to-token")

    request.getfixturevalue("softhsm")
    assert "move-to-token" in findings()[0].advice
    for _twice in range(2):
        call_command("vault", "move-to-token")
    assert "token: 0." in capsys.readouterr().out.splitlines()[1]
    assert [str(row) for row in WrappedKey.objects.filter(in_token=False)] == ["tac/0"]
    assert (keysets.labels(office.organisation), findings()) == (before, [("ok", "")])
    office.upload(office.sell(card, 200), office.sell(shared, 300))
    assert (office.balance(card), office.balance(shared), audit(office.organisation)) == (9700, 9700, [])
