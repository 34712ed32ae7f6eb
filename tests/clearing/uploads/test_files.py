import json

import pytest

from cardsys.clearing import services
from cardsys.clearing.uploads import files
from cardsys.errors import Refusal
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, SHOP

FIELDS = ["terminal", "seq", "card", "type", "amount", "balance", "counter", "at", "key_version", "tac"]


def csv_of(*records):
    rows = [["" if record[field] is None else str(record[field]) for field in FIELDS] for record in records]
    return "\n".join(",".join(row) for row in [FIELDS, *rows])


def upload_file(office, data):
    warnings = []
    for part in files.parts_of(data, "stick", warnings.append):
        services.receive(office.organisation, part.body, part.envelope)
    services.clear(office.organisation)
    return list(map(str, warnings))


def test_a_csv_holds_several_terminals_and_an_empty_tac_is_grey(office):
    card = office.card()
    text = csv_of(office.sell(card, 100), office.sell(card, 200, till=SHOP), office.tear(card, 300, debited=True))
    assert upload_file(office, text.encode()) == []
    assert (sorted(office.outcomes()), office.balance(card)) == (["booked", "booked", "held grey"], 9700)


def test_a_csv_saved_again_by_excel_is_the_same_upload(office):
    sale = office.sell(office.card(), 100, "20260302120501")
    upload_file(office, csv_of(sale).encode())
    upload_file(office, csv_of(sale | {"type": "6", "at": "2026/3/2 12:05:01"}).replace(",", "\t").encode("utf-16"))
    assert office.outcomes() == ["booked"]


@pytest.mark.parametrize(
    "change", [{"card": "2.026E+19"}, {"amount": "8.50"}, {"terminal": "3.1E+11"}, {"at": "2.02603E+13"}, {"seq": None}]
)
def test_a_faulty_row_is_named_and_kept_and_stops_no_other(office, change):
    sale = office.sell(office.card(), 100)
    [warning] = upload_file(office, csv_of(sale | change, sale).encode())
    assert warning.startswith(f"stick row 2: {next(iter(change))} ")
    assert sorted(office.outcomes()) == ["booked", "refused malformed"]


def test_unknown_columns_are_kept(office):
    header, row = csv_of(office.sell(office.card(), 100)).splitlines()
    [part] = files.parts_of(f"{header},窗口\n{row},3号".encode(), "stick", pytest.fail)
    assert json.loads(part.body)["records"][0]["窗口"] == "3号"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gb18030"])
def test_json_is_read_as_windows_saves_it(office, encoding):
    upload = {"terminal": CANTEEN, "records": [office.sell(office.card(), 100) | {"窗口": "三号"}]}
    upload_file(office, ("\r\n" + json.dumps(upload, ensure_ascii=False)).encode(encoding))
    assert office.outcomes() == ["booked"]


def test_a_file_longer_than_an_upload_is_split():
    parts = files.parts_of(upload_body(CANTEEN, [{"seq": seq} for seq in range(50_001)]), "stick", pytest.fail)
    assert [len(json.loads(part.body)["records"]) for part in parts] == [50_000, 1]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"terminal": "310000000001", "records": [{"seq": 1', "breaks off at line 1"),
        (b"[1, 2]", "a JSON object"),
        (b'{"terminal": "31", "records": []}', "12 hex digits"),
        (b'{"records":' + b"[" * 100_000, "nested more than 32 deep"),
        (b"", "empty"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_that_is_no_upload_is_refused_with_its_name_and_the_cause(data, cause):
    with pytest.raises(Refusal, match=f"stick.*{cause}"):
        files.parts_of(data, "stick", pytest.fail)


@pytest.mark.parametrize("depth", [30, 500, 900, 980])
def test_whatever_is_too_deep_to_clear_is_refused_before_it_is_stored(office, depth):
    body = upload_body(CANTEEN, [office.sell(office.card(), 100) | {"note": 'a\\"[[', "x": "NEST"}])
    upload_file(office, body.replace(b'"NEST"', b"[" * 29 + b"]" * 29))
    assert office.outcomes() == ["booked"]
    with pytest.raises(Refusal, match="nested more than 32 deep"):
        upload_file(office, body.replace(b'"NEST"', b"[" * depth + b"]" * depth))


def test_a_damaged_byte_spoils_only_its_own_record(office):
    card = office.card()
    body = upload_body(CANTEEN, [office.sell(card, 100), office.sell(card, 200)])
    upload_file(office, body.replace(b'"06"', b'"\xff6"', 1))
    assert office.outcomes() == ["refused malformed", "booked"]
