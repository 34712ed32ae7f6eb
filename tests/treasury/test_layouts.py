"""Voucher and bank files in the office's own layout. The templates are made up, after the vendors' headers."""

import io
from datetime import datetime

import pytest
from django.core.management import call_command
from django.urls import reverse
from openpyxl import Workbook, load_workbook

from cardsys.approvals.models import Approval
from cardsys.errors import Refusal
from cardsys.treasury import _layouts
from cardsys.treasury.rules import _layout
from tests.members import in_role
from tests.site.html_forms import post_forms
from tests.treasury.test_payouts import CANTEENS, MONDAY, SHOPS, approve, office, propose  # noqa: F401

# ruff: noqa: F811 (the fixture is imported)

YONYOU = """制单日期,凭证类别,凭证号,附单据数,摘要,*科目编码,借方金额,贷方金额,币种,制单人
2020/1/5,记,1,0,样例,1001,5,0,,张三"""
BANK = "序号|收款人账号|收款人名称|金额（分）|付款账号|用途"


def guessed(kind, text, name="t.csv", encoding="gbk"):
    return _layout.from_template(kind, name, text.encode(encoding))


def download(client, name, **query):
    return client.get(reverse("report", args=[name]), {"format": "own", **query})


def test_a_text_template_gives_its_columns_encoding_and_dates_and_none_of_its_rows(office, admin_client):
    page = reverse("treasury:layout", args=["vouchers"])
    template = io.BytesIO(YONYOU.encode("gbk"))
    template.name = "用友.csv"
    checking = admin_client.post(page, {"read": "", "file": template})
    assert "张三" not in checking.text
    assert _layouts.stored(office.organisation, "vouchers") is None

    [form] = [each for each in post_forms(checking.text, page) if "layout save" in each.name]
    assert form.filled({"columns-9-text": "李会计"}).send(admin_client).address == reverse("treasury:layouts")
    file = download(admin_client, "month-vouchers", month="2026-03")
    header, *lines = file.getvalue().decode("gbk").split("\r\n")[:-1]
    assert header == YONYOU.splitlines()[0]
    assert lines == [
        f"2026/03/31,记,1,{row['attachments']},{row['summary']},{row['code']},"
        f"{row['debit'] / 100:.2f},{row['credit'] / 100:.2f},人民币,李会计"
        for row in office.report("month-vouchers")
    ]
    usual = admin_client.get(reverse("report", args=["vouchers"]), {"format": "csv"})
    assert usual.getvalue().startswith(b"\xef\xbb\xbfdate,voucher,line")


def test_a_workbook_keeps_its_sheet_its_rows_of_keys_and_its_empty_columns(office, admin_client):
    book, packed = Workbook(), io.BytesIO()
    book.active.append(["说明", "请勿改动表头"])
    sheet = book.create_sheet("Page1")
    top = [
        ("FDate", "FNumber", None, "FAccountNum", "FDC", "FAmountFor", "FEntryID"),
        ("*(单据头)日期", "凭证号", None, "*(分录)科目编码#编码", "借贷方向", "原币金额", "=备用"),
    ]
    for row in top:
        sheet.append(row)
    sheet["G2"].data_type = "s"
    book.save(packed)
    _layouts.lay_out(
        office.organisation, "vouchers", _layout.from_template("vouchers", "k.xlsx", packed.getvalue()), "t"
    )

    written = load_workbook(io.BytesIO(download(admin_client, "vouchers").getvalue()))["Page1"]
    daily = office.report("vouchers")
    days = sorted({row["date"] for row in daily})
    assert written["G2"].data_type == "s"
    assert list(written.values) == top + [
        (
            *(datetime.fromisoformat(row["date"]), days.index(row["date"]) + 1, None, row["code"]),
            *("借" if row["debit"] else "贷", (row["debit"] + row["credit"]) / 100, None),
        )
        for row in daily
    ]


def test_the_command_sets_a_banks_layout_which_holders_refunds_share(office, tmp_path, capsys):
    approve(propose(office, MONDAY))
    template, output, org = tmp_path / "bank.txt", tmp_path / "out.txt", ["--org", office.organisation.name]
    template.write_text(BANK, encoding="utf-16")
    with pytest.raises(Refusal, match="has no layout"):
        call_command("report", "transfers", "--format", "own", "--output", output, *org)
    assert not output.exists()

    changes = "--constant", "付款账号=0012", "--column", "用途=payee"
    call_command("layout", "transfers", "--template", template, *changes, *org)
    assert "account_number" in capsys.readouterr().out
    approve(Approval.objects.latest("id"))
    call_command("report", "transfers", "--format", "own", "--output", output, *org)
    amounts = [row["amount"] for row in office.report("transfers")]
    assert output.read_text(encoding="utf-16").splitlines() == [
        BANK,
        f"1|{CANTEENS.number}|{CANTEENS.name}|{amounts[0]}|0012|M01",
        f"2|{SHOPS.number}|{SHOPS.name}|{amounts[1]}|0012|M02",
    ]
    kept = _layouts.in_force(office.organisation, "refunds")
    assert kept.file_type == "txt"

    for change, refusal in [
        (("--constant", "收款人账号=6222"), "“收款人账号” cannot be a constant"),
        (("--column", "收款人账号="), "No column has this: account number"),
        (("--column", "用途=porpoise"), "one of these: account_number"),
        (("--column", "用处=purpose"), "用处=purpose: .* 序号, 收款人账号"),
    ]:
        with pytest.raises(Refusal, match=refusal):
            call_command("layout", "transfers", *change, *org)
    assert _layouts.stored(office.organisation, "transfers") == kept
    call_command("layout", "transfers", "--withdraw", *org)
    assert _layouts.in_force(office.organisation, "refunds") == kept
    approve(Approval.objects.latest("id"))
    assert _layouts.in_force(office.organisation, "refunds") is None


@pytest.mark.parametrize("text", ["", "姓名,班级\n张三,一班", "1|6222000011112222|张三|5.00", "%PDF-1.4"])
def test_a_file_with_no_known_header_is_refused_by_name(text):
    with pytest.raises(Refusal, match=r"t\.csv"):
        guessed("transfers", text)


def test_a_banks_template_is_no_layout_for_vouchers():
    with pytest.raises(Refusal, match="No column has this: account code, debit, credit"):
        _layout.check("vouchers", guessed("vouchers", "账号,金额,摘要"))


def test_the_paying_account_is_not_taken_for_the_payees():
    columns = guessed("transfers", "账号（付款方）,账号（收款方）,金额(元)").columns
    assert [column.source for column in columns] == ["", "account_number", "amount"]


def test_a_total_above_the_header_is_pointed_out():
    assert _layout.has_figures_above(guessed("transfers", "总金额：12.00\n账号,户名,金额"))
    assert not _layout.has_figures_above(guessed("transfers", "批量转账模板V2.0\n账号,户名,金额"))


def test_an_auditor_sees_a_layout_and_cannot_change_it(office):
    _layouts.lay_out(office.organisation, "transfers", guessed("transfers", BANK), "test")
    auditor, page = in_role(office, "auditor"), reverse("treasury:layout", args=["transfers"])
    assert "收款人账号" in auditor.get(page).text
    assert auditor.post(page, {"withdraw": ""}).status_code == 403


def test_a_column_that_cardsys_cannot_fill_is_shown_as_blank():
    columns = guessed("transfers", "收款账号,金额,联行号").columns
    assert [each.source for each in columns] == ["account_number", "amount", ""]
