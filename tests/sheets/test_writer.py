import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest

from cardsys.sheets import writer
from cardsys.sheets.reader import Column, read
from cardsys.sheets.values import text
from cardsys.sheets.writer import write_csv, write_table, write_xlsx

FORMULAS = ["=1+1", "+86 10", "-2", "@SUM(A1)", "＝1+1", '="001"']
AWKWARD = ["{=1+1}", "<r>a</r>", "<r><t>&</r>", "https://example.com", "00123", "𠮷田", 'a,"b"\nc', "_x0041_"]


class Pipe(io.RawIOBase):
    def __init__(self):
        self.data = b""

    def write(self, data):
        self.data += data
        return len(data)


def as_csv(headers, rows, bom=False):
    out = Pipe()
    write_csv(out, headers, iter(rows), bom=bom)
    assert not out.closed
    return out.data


def as_xlsx(headers, rows, title="Report"):
    out = Pipe()
    write_xlsx(out, title, headers, iter(rows))
    return out.data


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def test_csv_has_plain_numbers_and_dates():
    row = [Decimal("-1.50"), -3, date(2026, 3, 2), datetime(2026, 3, 2, 12, 5, tzinfo=UTC), None]
    assert as_csv(list("abcde"), [row]) == b"a,b,c,d,e\r\n-1.50,-3,2026-03-02,2026-03-02 12:05:00,\r\n"


def test_csv_starts_with_a_byte_order_mark_on_request():
    assert as_csv(["姓名"], [], bom=True) == "姓名\r\n".encode("utf-8-sig")


@pytest.mark.parametrize("written", [*FORMULAS, "\tx", "\rx", " \u3000=1+1"])
def test_csv_guards_text_that_excel_would_run(written):
    assert as_csv([written], []).lstrip(b'"').startswith(b"'")


@pytest.mark.parametrize("written", [*FORMULAS, *AWKWARD, "'=1+1", "'00123", "'M01'", "`001", "'t Hart", "'"])
def test_csv_is_read_back_to_the_same_text(written):
    [row] = read(as_csv(["name", "m", "n"], [[written, 1, 2]], bom=True), "f.csv", [Column("name", text)])
    assert row.values == {"name": written}


@pytest.mark.parametrize("written", [*FORMULAS, *AWKWARD[:-1]])
def test_xlsx_text_is_always_a_text_cell(written):
    for [cell] in opened(as_xlsx([written], [[written]])).active:
        assert (cell.value, cell.data_type, cell.hyperlink) == (written, "s", None)


def test_xlsx_has_typed_cells_under_a_frozen_bold_header():
    at = datetime(2026, 3, 2, 12, 5)
    row = ["第一食堂一楼", Decimal("-1.5"), 3, at.replace(tzinfo=UTC), at.date(), None, 10**17 + 1]
    sheet = opened(as_xlsx(list("abcdefg"), [row])).active
    expected = [row[0], -1.5, 3, at, datetime(2026, 3, 2), None, "100000000000000001"]
    assert [cell.value for cell in sheet[2]] == expected
    assert sheet["B2"].number_format == "0.00"
    assert sheet.freeze_panes == "A2"
    assert sheet["A1"].font.bold
    assert sheet.column_dimensions["A"].width > 12


@pytest.mark.parametrize(("count", "pages"), [(0, [[]]), (2, [[0, 1]]), (5, [[0, 1], [2, 3], [4]])])
def test_xlsx_continues_on_a_new_sheet_past_the_row_limit(monkeypatch, count, pages):
    monkeypatch.setattr(writer, "EXCEL_ROWS", 3)
    book = opened(as_xlsx(["n"], ([n] for n in range(count)), title="Statements 2026/03/02: " + "x" * 20))
    assert [[value for (value,) in sheet.values] for sheet in book] == [["n", *page] for page in pages]


def test_a_table_lines_up_wide_characters_and_disarms_control_characters():
    out = io.StringIO()
    write_table(out, ["name", "net"], iter([["第一食堂", Decimal("1200.50")], ["a\x1b[2J\nb", 3], ["c", None]]))
    assert out.getvalue().splitlines() == [
        "name          net",
        "--------  -------",
        "第一食堂  1200.50",
        "a [2J b         3",
        "c",
    ]
