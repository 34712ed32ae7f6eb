import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardsys.errors import Refusal
from cardsys.sheets.cells import BadCell
from cardsys.sheets.problems import FaultyRows
from cardsys.sheets.reader import Column, read
from cardsys.sheets.values import code, hex_digits, integer, percent, text, yuan

COLUMNS = [
    Column("number", code, ("学工号", "学号")),
    Column("name", text, ("姓名",)),
    Column("balance", yuan, ("余额",), required=False),
    Column("fee_percent", percent, ("费率",), required=False),
]
PLAIN = "学工号,姓名\n001,张三\n002,𠮷田\n"
PEOPLE = [{"number": "001", "name": "张三"}, {"number": "002", "name": "𠮷田"}]


def rows(content, columns=COLUMNS):
    return list(read(content.encode() if isinstance(content, str) else content, "f.csv", columns))


def values(content):
    found = rows(content)
    assert messages(found) == []
    return [row.values for row in found]


def messages(found):
    return [str(problem) for row in found for problem in row.problems]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("padding", [b"", b"\x00" * 7])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "gb18030"])
def test_the_encoding_is_found_from_the_content(encoding, padding, mark):
    assert values((mark + PLAIN).encode(encoding) + padding) == PEOPLE


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("郑伟", "gb18030"), ("陳偉", "gb18030"), ("José Müller", "utf-8"), ("Иван", "utf-8")],
)
def test_one_name_is_enough_to_tell_the_encoding(name, encoding):
    assert values(f"number,name\n1,{name}\n".encode(encoding))[0]["name"] == name


@pytest.mark.parametrize(
    ("data", "line"),
    [
        (PLAIN.encode() + "003,王五\n".encode("gb18030"), 4),
        (PLAIN.encode()[:-2], 3),
        ("number,name\n1,Müller\n".encode("cp1252"), 2),
        ("number,name\n1,王小明\n2,林大同\n".encode("big5"), 2),
        (("number,name\n" + "1,本科生\n" * 10).encode("cp932"), 2),
    ],
)
def test_text_in_another_or_a_mixed_encoding_is_refused_with_its_line(data, line):
    with pytest.raises(Refusal, match=f"from line {line} on"):
        rows(data)


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace(",", delimiter) for delimiter in ";\t|，"),
        PLAIN.replace(",", "，", 1),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n") + "\x1a",
        PLAIN.rstrip(),
        "2026级名单; 第一批\n制表人,王五\n年度,2026\n\n" + PLAIN,
        ",学工号,姓名,,\n,,,,\n,001,张三,,\n \n,002,𠮷田,,\n",
        "姓名,学工号\n张三,001\n姓名,学工号\n𠮷田,002\n",
        "number,name\n" + PLAIN,
        '"学工号" , "姓名"\n="001", "张三" \n\'002\t,"𠮷田"',
        PLAIN + "合 计,2人\n制表人：王五,审核人：赵六\n",
        PLAIN + "Total,\n",
    ],
)
def test_layout_does_not_change_the_values(content):
    assert values(content) == PEOPLE


@pytest.mark.parametrize(
    ("header", "field"),
    [
        *((header, "balance") for header in ("*余 额", "余额(元)", "余额（单位：元）：", "余额/元", "ＢＡＬＡＮＣＥ")),
        *((header, "balance") for header in ("余额 Balance", "余额(选填)", '"余额\n(元)"', "Balance [CNY]")),
        *((header, "fee_percent") for header in ("Fee Percent", "fee-percent", "费率(%)", "费率%")),
    ],
)
def test_a_header_is_known_however_it_is_dressed(header, field):
    assert field in values(f"学工号,姓名,{header}\n1,张三,5\n")[0]


@pytest.mark.parametrize("header", ["余额(分)", "余额（万元）", "余额/分", "balance_fen", "余额(单位:分)", "费率(‰)"])
def test_another_unit_is_refused_even_in_an_optional_column(header):
    with pytest.raises(Refusal, match=r"row 1: .* unit that cannot be read"):
        rows(f"学工号,姓名,{header}\n1,张三,5\n")


def test_a_unit_in_the_caption_counts_too():
    assert values("单位：元\n学工号,姓名,余额\n1,张三,5\n")[0]["balance"] == 500
    with pytest.raises(Refusal, match="unit that cannot be read"):
        rows("单位：万元\n学工号,姓名,余额\n1,张三,5\n")


def test_a_column_in_fen_takes_fen_and_refuses_yuan():
    columns = [Column("amount", integer(0, 999), in_fen=True)]
    assert rows("amount(分)\n850\n", columns)[0].values == {"amount": 850}
    with pytest.raises(Refusal, match="not given in fen"):
        rows("amount(元)\n8\n", columns)


def test_two_columns_for_one_field_are_refused():
    with pytest.raises(Refusal, match="number in column A and 学号 in column C mean the same"):
        rows("number,name,学号\n1,a,2\n")


def test_unknown_columns_are_extras():
    [row] = rows("学号,姓名(拼音),姓名,电话\n1,Zhang San,张三,\n")
    assert row.values == {"number": "1", "name": "张三"}
    assert row.extras == {"姓名(拼音)": "Zhang San"}


def test_a_missing_column_is_named_with_its_headers():
    with pytest.raises(Refusal) as refusal:
        rows("编号,姓名\n1,张三\n")
    assert str(refusal.value) == (
        "f.csv has no column for number. Add one with one of these headers: number, 学工号, 学号."
    )


def test_rows_are_numbered_as_in_excel():
    found = rows('sep=,\ntitle\n\n学号,姓名\n1,"a, ""b""\r\nc"\n\n2,"Big" Ben\n')
    assert [(row.number, row.values["name"]) for row in found] == [(4, 'a, "b"\nc'), (6, '"Big" Ben')]


def test_a_faulty_cell_has_a_problem_and_no_value():
    [row] = rows("学号,姓名,余额(元),费率\n1,,abc\n")
    assert row.values == {"number": "1", "fee_percent": None}
    assert row.unread == {"name": "", "balance": "abc"}
    assert messages([row]) == [
        "f.csv row 2: 姓名 is blank. Fill it in.",
        "f.csv row 2: 余额(元) “abc” is not an amount in yuan. Write it like 1200.50.",
    ]


def test_a_required_column_can_allow_blank_cells():
    columns = [Column("seq", code), Column("tac", code, may_be_blank=True)]
    assert rows("seq,tac\n1,\n", columns)[0].values == {"seq": "1", "tac": None}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("1,张三,1,200.50,0.6", "more cells than the header"),
        ("1,张三,1,200.50,", "more cells than the header"),
        ('1,"张三,5,', "quotation mark is not closed"),
        ("1,张\x00三,5,", "control character"),
        ("1,张\ufffd,5,", "lost a character"),
        ("1,#N/A,5,", "Excel error"),
        ("Total,2,5,", "looks like a total"),
    ],
)
def test_a_broken_row_is_reported_and_the_next_is_read(line, reason):
    broken, sound = rows(f'学号,姓名,余额,费率\n{line}\n2,"李四",5,\n')
    [message] = messages([broken])
    assert message.startswith("f.csv row 2: ")
    assert reason in message
    assert "name" not in broken.values
    assert (sound.number, sound.values["name"]) == (3, "李四")


def test_two_stray_quotes_do_not_swallow_the_rows_between():
    found = rows('学号,姓名\n1,"张三\n2,李四\n3,王五"\n')
    assert [(row.number, bool(row.problems)) for row in found] == [(2, True), (3, False), (4, False)]


def test_a_semicolon_file_does_not_guess_at_a_lone_mark_before_three_digits():
    clear, doubtful = rows("学号;姓名;余额\n1;a;12,50\n2;b;1,200\n")
    assert clear.values["balance"] == 1250
    assert "decimal mark or a thousands separator" in str(doubtful.problems[0])


def test_a_merchant_can_be_called_total():
    assert values("name,number\nTotal,M09\n") == [{"name": "Total", "number": "M09"}]


def test_rows_sorted_above_the_header_are_not_taken_for_titles():
    assert messages(rows("001,张三\n学号,姓名\n002,李四\n")) == [
        "f.csv row 1: This row is above the header. Move the header to the top."
    ]


@pytest.mark.parametrize("second", ["姓名,学号,余额", "学号,姓名,费率"])
def test_a_second_header_with_other_columns_is_reported(second):
    [message] = messages(rows(f"学号,姓名,余额\n1,张三,5\n{second}\n"))
    assert "row 3: A second header" in message


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", "is empty"),
        (b"%PDF-1.7\n", "not a CSV"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a CSV"),
    ],
)
def test_a_file_that_is_no_table_is_refused(data, reason):
    with pytest.raises(Refusal, match=reason):
        rows(data)


KEY = "00112233445566778899AABBCCDDEEFF"


def careless(cell):
    raise BadCell(f"is {cell.text}.")


@pytest.mark.parametrize("parse", [hex_digits(32), careless])
@pytest.mark.parametrize(
    "content",
    [
        f"1,{KEY}",
        f"version,key\n1,{KEY}Z",
        f"version,key\n{KEY},1",
        f"version,key\n1,,{KEY}",
        f'version,key\n1,"{KEY}',
        f"1,{KEY}\nversion,key",
    ],
)
def test_a_secret_is_in_no_message_or_repr(content, parse):
    try:
        found = rows(content, [Column("version", integer(0, 255)), Column("key", parse, secret=True)])
    except Refusal as refusal:
        shown = str(refusal)
    else:
        assert all("key" not in row.unread for row in found)
        shown = repr(found) + "".join(messages(found))
    assert KEY[:12] not in shown


def test_faulty_rows_lists_every_problem_in_row_order():
    sheet = read("学号,姓名\n1,张三\n2,\n".encode(), "f.csv", COLUMNS)
    first, second = sheet
    assert str(FaultyRows([*second.problems, sheet.problem(first, "number", "is taken.")])).splitlines() == [
        "f.csv row 2: 学号 is taken.",
        "f.csv row 3: 姓名 is blank. Fill it in.",
        "Nothing was imported. Correct these rows and import the file again.",
    ]


STARTS = [
    b"",
    b"PK\x03\x04",
    bytes.fromhex("D0CF11E0A1B11AE1"),
    b"\xff\xfe",
    b"<table>",
    b"number,name,balance\n",
]
PIECES = [
    "number",
    "name",
    "sep=",
    "<tr>",
    "<td rowspan=2>",
    "</table>",
    "<![",
    "合计",
    *"\"',;\t\n\r=1.\x00^]\\",
]


@settings(derandomize=True, database=None, deadline=None, max_examples=1000)
@given(st.sampled_from(STARTS), st.binary() | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode))
def test_any_bytes_give_rows_or_a_refusal(start, rest):
    try:
        found = rows(start + rest)
    except Refusal:
        return
    assert all("\x00" not in str(value) for row in found for value in row.values.values())
