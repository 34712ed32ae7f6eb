from datetime import date, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from cardsys.settlement.rules import day_due, fee_fen


@pytest.mark.parametrize(
    ("gross_fen", "percent", "expected_fen"),
    [(250, "0.6", 2), (249, "0.6", 1), (-250, "0.6", -2), (-249, "0.6", -1), (50, "1", 1), (250, "1", 3), (7, "0", 0)],
)
def test_a_fee_is_rounded_with_halves_away_from_zero(gross_fen, percent, expected_fen):
    assert fee_fen(gross_fen, Decimal(percent)) == expected_fen


@pytest.mark.parametrize(
    ("now", "due"),
    [
        ("2026-03-02 23:00+08:00", None),
        ("2026-03-03 01:59:59+08:00", None),
        ("2026-03-02 18:00Z", date(2026, 3, 2)),
        ("2026-03-04 01:00+08:00", date(2026, 3, 2)),
        ("2026-03-09 15:00+08:00", date(2026, 3, 8)),
    ],
)
def test_a_day_is_due_from_the_night_after_it_in_the_organisations_zone(now, due):
    added_at = datetime.fromisoformat("2026-03-02 09:00+08:00")
    assert day_due(datetime.fromisoformat(now), added_at, ZoneInfo("Asia/Shanghai"), time(2)) == due
