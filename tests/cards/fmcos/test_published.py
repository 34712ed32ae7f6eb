"""The traces, scripts and answers of vectors.json, through the host's commands and the virtual card."""

import json
from datetime import date, datetime

import pytest

from cardsys.cards import sam
from cardsys.cards.apdu import Command
from cardsys.cards.cardkeys import CardKeys, Purpose
from cardsys.cards.errors import WrongCard
from cardsys.cards.fmcos import commands, identity, transactions
from cardsys.cards.fmcos.commands import Line
from cardsys.cards.fmcos.descriptors import ALWAYS, File, Key, KeyType, Protection
from cardsys.cards.fmcos.layouts import APPLICATION, LOG_ENTRY
from cardsys.cards.fmcos.profile import FmcosProfile
from cardsys.cards.payments import Ask, Attempt, Offer, TransactionType
from terminals.virtual.chips.fmcos.card import factory_card
from terminals.virtual.slot import Slot
from tests.terminals.virtual.chips.fmcos.rig import erased


@pytest.fixture(scope="module")
def vectors(samples):
    def of_kind(kind):
        def decoded(fields):
            return {name: value if name == "apdus" else bytes.fromhex(value) for name, value in fields.items()}

        found = {each["id"]: decoded(each["inputs"] | each["expected"]) for each in every if each["kind"] == kind}
        assert found
        return found

    every = json.loads((samples / "vectors.json").read_bytes())
    return of_kind


class Wire(Slot):
    """Keeps what was said."""

    def __init__(self, chip):
        super().__init__(chip)
        self.chip, self.said = chip, []

    def transmit(self, command):
        self.said.append((command, super().transmit(command)))
        return self.said[-1][1]


class Answering:
    def __init__(self, data):
        self.transmit = lambda _command: data + b"\x90\x00"


def directory(*keys, files=(), random=None):
    link = Wire(erased().chip)
    for file in (File.keys(0x100, 0x01, ALWAYS), *files):
        commands.create_file(link, file)
    for kind, key_id, value in keys:
        commands.write_key(link, Key(kind, key_id, ALWAYS, ALWAYS, (0, 0x33), value), is_new=True)
    link.chip.habits.randoms += [random] if random else []
    return link


def begun(vector, key_type, link=None):
    keys = (key_type, 0, vector["key"]), (KeyType.TAC, 0, vector.get("tac_key", bytes(16)))
    link = link or directory(*keys, files=[File.purse(each, ALWAYS, 0x18) for each in (1, 2)], random=vector["random"])
    if key_type == KeyType.PURCHASE:
        link.chip.memory.mf.files[2].balance_fen = 0x2000
    ask = Ask(TransactionType(vector["type"][0]), int.from_bytes(vector["amount"]), vector["terminal"])
    opening = transactions.initialize(link, ask, 0)
    at = datetime.strptime(vector.get("datetime", bytes.fromhex("20161216000000")).hex(), "%Y%m%d%H%M%S")
    offer = Offer(opening.balance_fen, opening.counter, opening.key_version, opening.random, opening.mac)
    return link, Attempt("", ask, offer, int.from_bytes(vector.get("terminal_seq", b"")), at)


def test_loads_replay(vectors):
    for name, vector in vectors("load").items():
        link, attempt = begun(vector, KeyType.LOAD)
        assert attempt.offer.mac == vector["mac1"], name
        if "mac2" in vector:
            proof = transactions.complete(link, attempt, vector["mac2"])
            assert transactions.get_balance(link, transactions.purse_of(attempt.ask.type)) == attempt.ask.amount_fen
            assert "tac" not in vector or proof.tac == vector["tac"]


def test_the_mac1_of_a_card_with_another_algorithm_is_refused(vectors):
    vector = vectors("load")["load-deng-host-side"]
    ask = Ask(TransactionType.LOAD, 0x2000, vector["terminal"])
    attempt = Attempt("", ask, Offer(0, 0, 0, vector["random"], bytes.fromhex("31BA0BCD")), 0, datetime(2016, 12, 16))

    with pytest.raises(WrongCard):
        sam.terminal_mac(attempt, CardKeys({Purpose.LOAD: {0: vector["key"]}}))


def test_purchases_replay(vectors):
    for name, vector in vectors("purchase").items():
        proof = transactions.complete(*begun(vector, KeyType.PURCHASE), vector["mac1"])

        assert proof.mac == vector["mac2"], name
        assert "tac" not in vector or proof.tac == vector["tac"]


def test_external_authentications_replay(vectors):
    for vector in vectors("external_auth").values():
        link = directory((KeyType.EXTERNAL, 0, vector["key"]), random=vector["challenge"])

        commands.external_authenticate(link, 0, vector["key"], len(vector["challenge"]))

        assert link.said[-1][0] == bytes.fromhex("0082000008") + vector["cryptogram"]


def test_signed_writes_and_the_signed_read_replay(vectors):
    found = vectors("sm_mac")
    for name, file_id in [("mac-update-0015", 0x15), ("mac-update-16", commands.CURRENT_FILE)]:
        vector, data = found[name], found[name]["data"][5:]
        file = File.binary(0x15, len(data), ALWAYS, ALWAYS, Protection.MAC)
        link = directory((KeyType.LINE, 0, vector["key"]), files=[file], random=vector["challenge"])
        commands.select(link, 0x15)
        commands.update_binary(link, file_id, data, line=Line(vector["key"]))
        assert link.said[-1][0] == vector["data"] + vector["mac"]

    asked, answered = found["mac-read-command"], found["mac-read-response"]
    link.chip.habits.randoms.append(asked["challenge"])
    assert commands.read_binary(link, commands.CURRENT_FILE, line=Line(asked["key"])) == answered["data"]
    assert link.said[-1] == (asked["data"] + asked["mac"], answered["data"] + answered["mac"] + b"\x90\x00")


def test_enciphered_key_writes_replay(vectors):
    """The PSAM's key layout is not an FMCOS card's, so the card takes its MAC and refuses its data."""
    for name, vector in vectors("sm_enc_mac").items():
        keys = (KeyType.EXTERNAL, 0, vector["key"]), (KeyType.EXTERNAL, 1, bytes(8))
        link = directory(*keys, random=vector["challenge"])
        command = Command(0x80, *vector["header"][1:], vector["plain"])

        assert bytes(Line(vector["key"], enciphers=True).seal(command, commands.get_challenge(link))) == vector["apdu"]
        assert link.transmit(vector["apdu"]).hex() == ("6a80" if name == "writekey-psam" else "9000")


def test_the_published_script_builds_a_working_purse(vectors):
    link = Wire(erased().ok(*vectors("apdu_script")["issue-robur"]["apdus"]).chip)
    key = bytes.fromhex("3F3F3F3F3F3F3F3F1122334455667788")
    keys = CardKeys({Purpose.LOAD: {0: key}, Purpose.TAC: {0: b"\x34" * 8 + key[8:]}})
    commands.select(link, bytes.fromhex("1122334455"))
    commands.verify_pin(link, b"\x12\x34")

    _link, attempt = begun(vectors("load")["load-deng-full"], KeyType.LOAD, link)

    assert transactions.complete(link, attempt, sam.terminal_mac(attempt, keys)).tac == sam.signature(attempt, keys)


def test_every_fci_is_read(vectors):
    for vector in vectors("fci").values():
        link = Answering(vector.pop("response"))
        expected = {int(tag, 16): value for tag, value in vector.items()}

        assert expected.items() <= commands.select(link, 0x3F01).items()
        if "9F0C" in vector:
            assert identity.enter_application(link, FmcosProfile()) == vector["9F0C"]


def test_the_virtual_card_gives_the_fcis_of_the_real_one(vectors):
    found = vectors("fci")
    chip = erased().ok("80E03F0111380800F0F095FFFFA00000000386980701").chip

    assert factory_card().process(bytes.fromhex("00A40000023F00"))[:-2] == found["fci-mf"]["response"]
    assert chip.process(bytes.fromhex("00A40000023F01"))[:-2] == found["fci-adf-no-0015"]["response"]


def test_every_file_0015_reads_and_writes(vectors):
    for vector in vectors("file_0015").values():
        found = APPLICATION.decode(vector["data"])

        assert (found.issuer, found.issuer_data) == (vector["issuer"], vector["custom"])
        assert bytes([found.type, found.version]) == vector["app_type"] + vector["app_version"]
        assert found.number == vector["serial"].hex().upper() == identity.number_in(vector["data"])
        assert [found.issued_on, found.expires_on] == [
            date.fromisoformat(vector[day].hex()) for day in ("start", "expiry")
        ]
        assert APPLICATION.encode(found) == vector["data"]


def test_every_log_record_reads_and_writes(vectors):
    for vector in vectors("record_0018").values():
        found = LOG_ENTRY.decode(vector["data"])
        numbers = [int.from_bytes(vector[name]) for name in ("counter", "overdraft", "amount", "type")]

        assert [found.counter, found.overdraft_fen, found.amount_fen, found.type] == numbers
        assert (found.terminal, found.at) == (vector["terminal"], vector["datetime"])
        assert LOG_ENTRY.encode(found) == vector["data"]


def test_a_balances_top_bit_is_dropped(vectors):
    for vector in vectors("balance").values():
        balance_fen = transactions.get_balance(Answering(vector["data"]), transactions.PurseFile.PURSE)

        assert balance_fen == int.from_bytes(vector["low_31_bits"])
