from datetime import datetime, time
from uuid import uuid4

import pytest
from django.urls import reverse

from cardsys.cards.spending import MealPeriod, Terms
from cardsys.limits.models import SpendingRule
from tests.limits.rulemaking import categorise, set_rule
from tests.members import signed_in

LUNCH = MealPeriod("lunch", time(11), time(13, 30), 2500, 2)


@pytest.fixture
def clerk(office):
    return signed_in("clerk", "view_spendingrule", "add_spendingrule")


def posted(**fields):
    return {"request": uuid4(), "form-TOTAL_FORMS": 2, "form-INITIAL_FORMS": 0} | fields


def as_shown(page):
    """What a browser would send back, of a form that is left as it is."""
    form = page.context["form"]
    fields = [*form, *form.rows.management_form, *(field for row in form.rows for field in row)]
    return {field.html_name: field.value() for field in fields if field.value() is not None}


def test_a_double_click_sets_a_categorys_rule_once(office, clerk):
    categorise(office, "<b>学生")
    lunch = {"name": "lunch", "start": "11:00", "end": "13:30", "amount_fen": "25", "count": "2"}
    fields = posted(category="<b>学生", daily_cap="80.5", pin_above="none", merchants=["M02"])
    fields |= {f"form-0-{name}": value for name, value in lunch.items()}
    for _ in range(2):
        page = clerk.post(reverse("limits:rule"), fields, follow=True)
    rule = SpendingRule.objects.get()
    assert rule.terms == Terms(pin_above_fen=None, daily_cap_fen=8050, meal_periods=(LUNCH,), merchants=("M02",))
    assert "&lt;b&gt;学生" in page.text
    assert "lunch 11:00-13:30 25.00 x2" in page.text


@pytest.mark.parametrize("lists", [{"meal_periods": (LUNCH,), "merchants": None}, {"meal_periods": ()}])
def test_a_change_starts_from_all_that_the_rule_has(office, clerk, lists):
    url = reverse("limits:change", args=[set_rule(office, holder="0001", daily_cap_fen=None, pin_above_fen=0, **lists)])
    assert clerk.post(url, as_shown(clerk.get(url))).status_code == 302
    first, second = SpendingRule.objects.order_by("id")
    assert (second.holder, second.terms) == (first.holder, first.terms)


def test_a_meal_period_is_removed_by_emptying_its_row(office, clerk):
    url = reverse("limits:change", args=[set_rule(office, meal_periods=(LUNCH,))])
    fields = {name: "" if name.startswith("form-0") else value for name, value in as_shown(clerk.get(url)).items()}
    assert clerk.post(url, fields).status_code == 302
    assert SpendingRule.objects.latest("id").terms == Terms()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"holder": "9"}, "No holder has the number 9"),
        ({"daily_cap": "1.234"}, "more than two decimals"),
        ({"since": "soon"}, "not a date"),
        ({"merchants": ["M01"], "is_anywhere": "on"}, "not both"),
        ({"form-0-name": "lunch"}, "required"),
    ],
)
def test_a_fault_is_shown_on_the_form(office, clerk, fields, message):
    page = clerk.post(reverse("limits:exception"), posted(holder="0001") | fields)
    assert message in page.text
    assert not SpendingRule.objects.exists()


def test_a_rule_to_come_is_listed_until_it_is_withdrawn(office, clerk):
    rule = set_rule(office, datetime(2100, 1, 1), daily_cap_fen=12_345)
    assert "123.45" in clerk.get(reverse("limits:overview")).text
    assert "123.45" not in clerk.post(reverse("limits:withdraw", args=[rule]), follow=True).text
    assert "123.45" in clerk.get(reverse("admin:limits_spendingrule_changelist")).text
    assert "123.45" in clerk.get(reverse("admin:limits_spendingrule_change", args=[rule])).text


def test_seeing_and_setting_rules_need_their_permissions(office):
    rule, viewer = set_rule(office, daily_cap_fen=1), signed_in("viewer", "view_spendingrule")
    assert viewer.get(reverse("limits:overview")).status_code == 200
    for page, row in {"rule": [], "exception": [], "change": [rule], "withdraw": [rule]}.items():
        assert viewer.post(reverse(f"limits:{page}", args=row), posted()).status_code == 403
    assert signed_in("nobody").get(reverse("limits:overview")).status_code == 403
