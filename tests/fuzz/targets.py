"""What is fuzzed. A target may refuse its input in the product's own words, and must raise nothing else."""

import io
import json
from contextlib import suppress
from zipfile import ZipFile

import msgspec

from cardsys.cards import tlv
from cardsys.cards.errors import CardError
from cardsys.cards.mifare.inspection import inspect_dump
from cardsys.cards.mifare.profile import MifareProfile
from cardsys.clearing.uploads import envelopes, files, parsing
from cardsys.errors import Refusal
from cardsys.registry.importing.services import IMPORTERS
from cardsys.sheets import reader

# An archive's checksums would stop nearly every mutation, so an xlsx is fuzzed as its parts' names and contents.
BETWEEN_PARTS = b"\n--part--\n"


def upload(data):
    """What is acknowledged must open again as it is cleared, with a storable claim for each record."""
    try:
        parts = files.parts_of(data, "fuzz", lambda problem: str(problem).encode())
    except Refusal:
        return
    for part in parts:
        read = parsing.read_records(envelopes.open_envelope(part.body))
        assert len(read) == len(part.envelope.records)
        assert "\\u0000" not in msgspec.json.encode(read).decode().replace("\\\\", "")


def sheet(data):
    """The first byte picks the kind of import. PostgreSQL takes only UTF-8, and no NUL."""
    kinds = list(IMPORTERS.values())
    with suppress(Refusal):
        for row in reader.read(data[1:], "fuzz", kinds[sum(data[:1]) % len(kinds)].columns):
            assert not any(b"\0" in str(each).encode() for each in (*row.values.values(), *row.problems))


def xlsx(data):
    archive = io.BytesIO()
    with ZipFile(archive, "w") as package:
        parts = (part.partition(b"\n") for part in data[1:].split(BETWEEN_PARTS))
        for name, content in {name[:100].replace(b"\0", b""): content for name, _, content in parts}.items():
            package.writestr(name.decode("latin-1") or "part", content)
    sheet(data[:1] + archive.getvalue())


def dump(data):
    with suppress(CardError):
        inspection = inspect_dump(data, MifareProfile())
        json.dumps([inspection.as_json(), inspection.lines()], ensure_ascii=False).encode()


def tlv_objects(data):
    with suppress(CardError):
        found = list(tlv.objects(data))
        assert list(tlv.objects(b"".join(tlv.encode(*each) for each in found))) == found
        assert tlv.flatten(data).keys() >= dict(found).keys()


TARGETS = {
    "upload-json": upload,
    "upload-csv": upload,
    "text-sheet": sheet,
    "xls": sheet,
    "xlsx": xlsx,
    "dump": dump,
    "tlv": tlv_objects,
}
