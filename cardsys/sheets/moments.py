"""Dates and times as people write them."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone

from cardsys.language import gettext as _
from cardsys.sheets.cells import BadText, Cell
from cardsys.sheets.numerals import refuse_rounded
from cardsys.sheets.spelling import narrow

# Outside these lie the placeholders of other systems, such as 1900-01-01 and 9999-12-31.
_YEARS = range(1970, 2200)

# The calendar module's names would follow the server's locale.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4}) ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)(?!\d) ?[日号]?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})(?!\d)",
        rf"(?P<day>\d\d?)[- ]{_MONTH_NAME}[-, ]+(?P<year>\d{{4}})(?!\d)",
        rf"{_MONTH_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})(?!\d)",
    )
]
_WEEKDAY = re.compile(r"\(?(星期|周)[一二三四五六日天]\)?|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?")
_HALF_DAY = re.compile(r"上午|下午|(?<![a-z])[ap]\.?m\.?")
_OFFSET = re.compile(r"(?:z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)$")
_TIMES = [
    re.compile(pattern)
    for pattern in (
        r"(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?",
        r"(\d\d?) ?[时点] ?(?:(\d\d?) ?分? ?(?:(?<=\D)(\d\d?) ?秒)?)?()",
        r"(\d\d)(\d\d)(\d\d)?()",
    )
]
_SERIAL = re.compile(r"\d{5}(\.\d+)?")


def moment(cell: Cell) -> datetime:
    """Naive unless the text has an offset. A date alone is midnight."""
    try:
        found = cell.date or _read(cell)
    except ValueError:
        raise BadText(_("is not a date or time that exists. Write it like 2026-03-02 12:05.")) from None
    if found.year not in _YEARS:
        raise BadText(
            _("is not between the years %(first)s and %(last)s. Write it like 2026-03-02 12:05.")
            % {"first": _YEARS[0], "last": _YEARS[-1]}
        )
    return found


def _read(cell: Cell) -> datetime:
    refuse_rounded(cell)
    text = " ".join(_WEEKDAY.sub(" ", narrow(cell.text).lower()).split())
    if _SERIAL.fullmatch(text):
        raise BadText(_("is a plain number. Format the column as a date, or write it like 2026-03-02."))
    for pattern in _DATES:
        if match := pattern.match(text):
            return datetime.combine(_date(match.groupdict()), _time(text[match.end() :].lstrip(" ,t")))
    raise ValueError


def _date(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if "month" in parts:
        month = parts["month"]
        return date(year, int(month) if month.isdigit() else _MONTHS.index(month) + 1, int(parts["day"]))
    low, high = sorted((int(parts["first"]), int(parts["second"])))
    if low != high and high <= len(_MONTHS):
        raise BadText(_("can be read with the day or the month first. Write it like 2026-03-02."))
    return date(year, low, high)


def _time(text: str) -> time:
    if not text:
        return time()
    zone = _OFFSET.search(text)
    half_day = _HALF_DAY.search(text)
    clock = _HALF_DAY.sub("", _OFFSET.sub("", text), count=1).strip()
    for pattern in _TIMES:
        if match := pattern.fullmatch(clock):
            hour, minute, second = (int(part or 0) for part in match.groups()[:3])
            microsecond = int((match[4] or "").ljust(6, "0")[:6])
            if half_day:
                hour = _hour_of_day(hour, afternoon=half_day[0].startswith(("下", "p")))
            return time(hour, minute, second, microsecond, _zone(zone) if zone else None)
    raise ValueError


def _hour_of_day(hour: int, *, afternoon: bool) -> int:
    if hour <= 12:
        return hour % 12 + (12 if afternoon else 0)
    if afternoon:
        return hour
    raise ValueError


def _zone(offset: re.Match[str]) -> timezone:
    if not offset["sign"]:
        return UTC
    ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
    return timezone(ahead if offset["sign"] == "+" else -ahead)
