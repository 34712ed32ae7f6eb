"""The rows under a table that are not part of it."""

import re

from cardsys.sheets.grids import Line
from cardsys.sheets.spelling import fold

_CHINESE_FOOTER = re.compile(
    r"(本页)?(合计|总计|小计|共计|累计|汇总|总数)(金额|人数)?([:(\d].*)?"
    r"|(总共|共)\d+[人条名张个台户行项笔].*"
    r"|(制表|填表|审核|复核|经办|打印|导出)(人|时间|日期)?:.*"
)
_ENGLISH_TOTAL = re.compile(r"((grand|sub)?totals?|sum)([:(\d].*)?")
_FIGURE = re.compile(r"[(¥]*\d.*")


def is_footer(line: Line) -> bool:
    """A total or a signature in words that are nobody's name or number."""
    first = next(iter(line.cells.values())).text
    return not first.isascii() and _CHINESE_FOOTER.fullmatch(fold(first)) is not None


def may_be_total(line: Line) -> bool:
    """`Total` and then only figures. A merchant can have that name too."""
    first, *others = line.cells.values()
    return (
        not first.text[0].isdigit()
        and _ENGLISH_TOTAL.fullmatch(fold(first.text)) is not None
        and all(_FIGURE.fullmatch(fold(cell.text)) for cell in others)
    )
