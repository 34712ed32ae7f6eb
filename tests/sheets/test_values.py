from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardsys.sheets.cells import BadCell, Cell, text_cell
from cardsys.sheets.formats import number_cell
from cardsys.sheets.values import boolean, choice, code, hex_digits, integer, moment, percent, text, yuan


def typed(written):
    return text_cell(written)


def stored(value, number_format="General"):
    return number_cell(value, number_format, from_1904=False)


@pytest.mark.parametrize("name", ["𠮷田", "<script>", "=1+1", "'t Hart", "张　三", "ＡＢ", "#1 Canteen"])
def test_free_text_is_only_trimmed(name):
    assert text(typed(f"\u3000\u200b {name}\t\u00a0")) == name


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (typed("00123"), "00123"),
        (typed("００１２ａＢ"), "0012aB"),
        (typed('="00123"'), "00123"),
        (typed("'00123"), "00123"),
        (typed("'M01"), "M01"),
        (typed("`00123"), "00123"),
        (typed("001\u200b23"), "00123"),
        (typed("12E45678"), "12E45678"),
        (typed("26000001.0"), "26000001"),
        (typed("1.0"), "1.0"),
        (stored(1234.0), "1234"),
        (stored(1234, "#,##0.00"), "1234"),
        (stored(26000001, "0000000000"), "0026000001"),
        (stored(26000001, "0000_);[Red](0000)"), "26000001"),
        (stored(7, '"M"00'), "M07"),
        (stored(1234, "000\\-000"), "001-234"),
        (stored(999999999999999), "999999999999999"),
    ],
)
def test_a_code_is_read_as_it_was_issued(cell, expected):
    assert code(cell) == expected


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        (typed("2.026E+19"), "20 digits, which Excel has rounded"),
        (typed("3,1E+11"), "12 digits, which Excel has rounded"),
        (stored(1500000000000001), "16 digits, which Excel has rounded"),
        (stored(12345600, "0.00E+00"), "scientific notation"),
        (stored(46083, "m/d"), "turned into a date"),
        (typed("3月2日"), "turned into a date"),
        (typed("2-Mar"), "turned into a date"),
        (typed("001\n002"), "line break"),
    ],
)
def test_a_code_that_excel_has_changed_is_refused(cell, reason):
    with pytest.raises(BadCell, match=reason):
        code(cell)


@pytest.mark.parametrize("written", ["a1003dde", "A1 00 3D DE", "a1:00:3d:de", "A1-00-3D-DE", "0xA1003DDE"])
def test_hex_is_read_in_any_case_and_grouping(written):
    assert hex_digits(8, 20)(typed(written)) == "A1003DDE"


def test_padding_restores_only_the_zeros_that_excel_can_have_dropped():
    parse = hex_digits(6, pad=True)
    assert parse(stored(1234)) == parse(typed("1234")) == "001234"
    with pytest.raises(BadCell, match="4 hex digits instead of 6"):
        parse(typed("12AB"))


@pytest.mark.parametrize("written", ["A1003DDO", "-A1003DDE", "0x", "1234"])
def test_other_text_is_not_hex(written):
    with pytest.raises(BadCell):
        hex_digits(8)(typed(written))


@pytest.mark.parametrize("cell", [*map(typed, ["1200", "1200.0", "1,200", "１２００", "+1200"]), stored(1200.0)])
def test_a_whole_number_is_read_in_each_spelling(cell):
    assert integer(0, 65535)(cell) == 1200


@pytest.mark.parametrize("written", ["65536", "-1", "1.5", "1_000", "ten", "9" * 5000])
def test_a_number_that_is_not_whole_or_in_range_is_refused(written):
    with pytest.raises(BadCell, match="from 0 to 65535"):
        integer(0, 65535)(typed(written))


@pytest.mark.parametrize(
    ("written", "fen"),
    [
        ("¥1,200.50", 120050),
        ("￥ １２００．５", 120050),
        ("1200.5元", 120050),
        ("RMB 1200.50", 120050),
        ("1 200,50 CNY", 120050),
        ("1.200,50", 120050),
        ("1,200", 120000),
        ("12,50", 1250),
        (".5", 50),
        ("1.200", 120),
        ("(12.00)", -1200),
        ("(¥12.00)", -1200),
        ("¥-12", -1200),
        ("-¥12", -1200),
        ("−12", -1200),
        ("312.33999999999997", 31234),
    ],
)
def test_yuan_become_fen(written, fen):
    assert yuan(typed(written)) == fen


def test_float_noise_in_a_workbook_is_not_a_third_decimal():
    assert yuan(stored(1000.1 - 1000)) == 10


@pytest.mark.parametrize(
    "cell",
    [
        *map(typed, ["1.005", "$12", "1.2万", "12分", "1,20,0", "(-12)", "NaN", "-", "5%", "9" * 14]),
        stored(1.005),
        stored(0.05, "0%"),
        stored(46083, "yyyy-mm-dd"),
        Cell("1,200", decimal_comma=True),
        Cell("1.200", decimal_comma=True),
    ],
)
def test_a_doubtful_amount_is_refused(cell):
    with pytest.raises(BadCell):
        yuan(cell)


@pytest.mark.parametrize(
    "cell",
    [
        *map(typed, ["0.6", "0.60%", "0,6 %", "０.６％", "6‰"]),
        stored(0.6),
        stored(0.006, "0.0%"),
        stored(0.6, '0.0"%"'),
    ],
)
def test_each_way_to_write_a_rate_gives_the_same_percent(cell):
    assert repr(percent(cell)) == repr(Decimal("0.6"))


def test_a_rate_is_never_read_with_a_thousands_separator():
    assert percent(typed("1,250")) == percent(Cell("1.250", decimal_comma=True)) == Decimal("1.25")


@pytest.mark.parametrize(
    "written",
    ["2026-03-02", "2026/3/2", "2026.3.2", "2026年3月2日 星期一", "20260302", "2-Mar-2026", "March 2, 2026"],
)
def test_a_date_alone_is_midnight(written):
    assert moment(typed(written)) == datetime(2026, 3, 2)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("20260302120501", datetime(2026, 3, 2, 12, 5, 1)),
        ("2026-03-02T12:05:01.5", datetime(2026, 3, 2, 12, 5, 1, 500000)),
        ("2026/3/2  9：05", datetime(2026, 3, 2, 9, 5)),
        ("2026年3月2日12时05分", datetime(2026, 3, 2, 12, 5)),
        ("2026年3月2日 下午1时05分09秒", datetime(2026, 3, 2, 13, 5, 9)),
        ("2026-03-02 12:05 AM", datetime(2026, 3, 2, 0, 5)),
        ("2026-03-02 12:05 PM", datetime(2026, 3, 2, 12, 5)),
        ("2026-03-02T12:05Z", datetime(2026, 3, 2, 12, 5, tzinfo=UTC)),
        ("2026-03-02 12:05 +08:00", datetime(2026, 3, 2, 12, 5, tzinfo=timezone(timedelta(hours=8)))),
        ("13/02/2026", datetime(2026, 2, 13)),
        ("2/13/2026", datetime(2026, 2, 13)),
    ],
)
def test_a_moment_is_read_in_each_spelling(written, expected):
    assert moment(typed(written)) == expected


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        (typed("01/02/2026"), "day or the month first"),
        (stored(46083), "plain number"),
        (typed("2026-02-30"), "that exists"),
        (typed("26-03-02"), "that exists"),
        (typed("2026-03-02 25:00"), "that exists"),
        (typed("9999-12-31"), "between the years"),
        (stored(0.5, "h:mm"), "between the years"),
        (typed("2.02603E+13"), "rounded"),
    ],
)
def test_a_doubtful_moment_is_refused(cell, reason):
    with pytest.raises(BadCell, match=reason):
        moment(cell)


def test_digits_typed_into_a_column_of_dates_are_read_as_typed():
    assert moment(stored(20260302, "yyyy-mm-dd")) == datetime(2026, 3, 2)


def test_booleans_are_read_in_both_languages():
    assert [boolean(typed(word)) for word in ("TRUE", "1", "Yes", "是")] == [True] * 4
    assert [boolean(typed(word)) for word in ("False", "0", "NO", "否")] == [False] * 4


def test_a_choice_ignores_case_spaces_and_hyphens_and_lists_what_is_allowed():
    kind = choice({"rfidsim": 1, "消费机": 2})
    assert [kind(typed(word)) for word in ("RFID-SIM", "ｒｆｉｄ sim", "消 费 机")] == [1, 1, 2]
    with pytest.raises(BadCell, match="one of: rfidsim, 消费机"):
        kind(typed("door"))


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(st.text("0123456789 .,:/+-()%‰¥元E年月日时Tz²٣", min_size=1) | st.text(min_size=1))
def test_a_parser_fails_only_with_a_message(written):
    for parse in (code, hex_digits(8), integer(0, 9), yuan, percent, moment, boolean):
        for cell in (Cell(written), Cell("2026-03-02 " + written)):
            with suppress(BadCell):
                parse(cell)


def test_a_variant_ideograph_in_a_name_is_kept():
    assert text(Cell("\uf92c平 Rene\u0301e")) == "\uf92c平 Ren\u00e9e"
