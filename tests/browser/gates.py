"""The school adds a door and a time clock, and writes a blank SIM."""

import re
from datetime import datetime, time
from functools import partial

from playwright.sync_api import expect

from cardsys.cards._badges import Badge
from cardsys.cards.cardkeys import CardKeys
from cardsys.cards.gates import Gate
from cardsys.cards.profile import Profile
from cardsys.cards.sim import virtual_component
from keys import des
from keys.diversification import diversify, factor_of
from terminals.virtual.gate import VirtualGate
from terminals.virtual.till import upload_body
from tests.access.site import CLOCK, FRONT
from tests.browser import importing
from tests.browser.school import CARDS, RARE, file, table
from tests.office import SHARED_KEY
from tests.simstock.depot import KI, LOT, line

GROUP = "门禁与考勤"


def are_set_up(school, admin):
    expect(admin.page.locator("#nav-sidebar")).not_to_contain_text(re.compile(f"{GROUP}|SIM"))
    for kind, rows in (
        ("终端", [("终端编号", "终端名称", "类型"), (FRONT, "正门", "门禁"), (CLOCK, "打卡处", "考勤机")]),
        ("密钥", [("用途", "版本", "分散级数", "密钥"), ("attendance", 1, 1, SHARED_KEY)]),
    ):
        importing.start(admin, kind)
        importing.preview(admin, table(kind, rows))
        importing.confirm(admin, len(rows) - 1)

    admin.menu("门禁权限组", GROUP)
    admin.follow("添加权限组")
    admin.fill({"名称": "走读生"})
    _tick(admin, "正门", "高一")
    admin.press("保存")
    expect(admin.row("走读生")).to_contain_text("07:00-22:00")

    admin.menu("节假日")
    admin.fill({"开始日期": "2099-10-01", "结束日期": "2099-10-07", "名称": "国庆节"})
    admin.press("保存")
    expect(admin.row("国庆节")).to_contain_text("2099-10-07")

    admin.menu("班次与排班")
    admin.fill({"名称": "白班", "开始时间": "08:00", "结束时间": "17:00"})
    admin.press("添加班次")
    admin.follow("添加排班")
    admin.fill({"开始日期": str(school.day), "结束日期": str(school.day)})
    _tick(admin, "高一", "星期六", "星期日")
    admin.press("保存")


def show_who_came(school, finance):
    """The punches come on a USB stick."""
    key = diversify(bytes.fromhex(SHARED_KEY), factor_of(bytes.fromhex(CARDS[2])))
    clock = VirtualGate(CLOCK, Gate.CLOCK, lambda card: CardKeys({Gate.CLOCK.purpose: {1: key}}), Profile())
    for at in time(8, 20), time(17, 5):
        clock.answer(Badge(CARDS[2], partial(des.encrypt, key)), datetime.combine(school.day, at))
    importing.start(finance, "U盘交易记录")
    importing.preview(finance, file("clock.json", upload_body(CLOCK, clock.take_records())))
    finance.press("确认导入")
    finance.sees("交易记录已保存并完成清算")

    finance.menu("通行与打卡记录", GROUP)
    expect(finance.row(RARE)).to_have_count(2)
    finance.menu("考勤")
    finance.fill({"月份": f"{school.day:%Y-%m}"})
    finance.press("查看")
    expect(finance.row(RARE)).to_contain_text("迟")
    finance.follow(f"0003 {RARE}")
    finance.sees("08:20", "迟到")
    finance.fill({"日期": str(school.day), "原因": "校车晚点"})
    finance.press("提交审批")


def pay_for_the_day(school, finance):
    finance.page.reload()
    expect(finance.row(str(school.day))).to_contain_text("正常")
    finance.menu("考勤")
    finance.follow("按出勤发放补助")
    finance.fill({"名称": "餐补", "开始日期": str(school.day), "每出勤一天的数额": "15"})
    finance.press("预览")
    expect(finance.row(RARE)).to_contain_text("15.00")


def a_sim_is_written(admin):
    admin.menu("服务台", "档案")
    admin.follow("空白 SIM 卡")
    admin.fill({"起始序列号": f"{LOT}0000000", "结束序列号": f"{LOT}0000049"})
    admin.press("空卡入库")
    expect(admin.row("一卡三号")).to_contain_text("50")
    admin.follow("写卡组件")
    admin.fill({"名称及版本": virtual_component.NAME, "卡类": "06", "鉴权密钥": virtual_component.KEY.hex()})
    admin.choose("卡商", "4 ")
    admin.press("登记")

    admin.menu("写卡任务")
    admin.follow("写卡")
    admin.fill({"或直接粘贴数据": line(1)[:-1]})
    admin.press("写卡")
    admin.sees("第 1 行", "错误 3", "PUK2")
    assert KI not in admin.page.content()
    admin.field("文件").set_input_files(file("numbers.txt", f"{line(1)},0|{line(2)},0\r\n".encode("utf-16")))
    admin.press("写卡")
    admin.sees("已写卡并封卡")
    admin.menu("SIM 卡库存")
    admin.follow(re.compile(LOT))
    expect(admin.row(f"{LOT}0000000")).to_contain_text(line(1)[:20])


def _tick(visitor, *names):
    for name in names:
        visitor.content.get_by_role("checkbox", name=name, exact=True).check()
