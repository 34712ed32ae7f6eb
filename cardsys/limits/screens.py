"""The rules in force and to come, and setting or withdrawing one."""

from collections.abc import Iterable
from functools import partial
from itertools import islice

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from cardsys.cards.spending import Rule, Terms
from cardsys.journal.models import Organisation
from cardsys.limits import display, services
from cardsys.limits.forms import RuleForm
from cardsys.limits.models import SpendingRule
from cardsys.limits.standing import Line, Standing
from cardsys.limits.terms import TERMS
from cardsys.ui import pages, screens
from cardsys.ui.tenant import organisation_of, own

VIEW, SET = "limits.view_spendingrule", "limits.add_spendingrule"
MOST_LISTED = 100


@screens.for_staff(VIEW)
def overview(request: HttpRequest) -> HttpResponse:
    organisation, may_set = organisation_of(request), request.user.has_perm(SET)
    standing = Standing(organisation, timezone.now())
    actions = [
        (reverse("limits:rule"), _("set a rule")),
        (reverse("limits:exception"), _("make an exception for a holder")),
    ]
    history = reverse("admin:limits_spendingrule_changelist"), _("history of rules")
    buttons = screens.buttons([*(actions if may_set else []), history])
    in_force = partial(_in_force, organisation=organisation, may_set=may_set)
    return screens.screen(
        request,
        _("Spending limits"),
        ("", screens.stacked(buttons, *map(screens.paragraph, display.empty_categories(organisation)))),
        (_("rules in force"), _table(map(in_force, standing.categories()))),
        (_("exceptions"), _table(map(in_force, standing.exceptions()))),
        (_("rules to come"), _table(map(_as_set, standing.to_come))),
    )


@screens.for_staff(SET)
def set_rule(request: HttpRequest) -> HttpResponse:
    return _form(request, request.GET.get("category", ""), None, Terms())


@screens.for_staff(SET)
def make_exception(request: HttpRequest) -> HttpResponse:
    return _form(request, "", request.GET.get("holder", ""), Terms())


@screens.for_staff(SET)
def change(request: HttpRequest, rule_id: int) -> HttpResponse:
    rule = own(request, SpendingRule, pk=rule_id)
    return _form(request, rule.category, rule.holder.number if rule.holder else None, rule.terms)


@screens.for_staff(SET)
def withdraw(request: HttpRequest, rule_id: int) -> HttpResponse:
    rule = own(request, SpendingRule, pk=rule_id)
    if request.method == "POST":
        services.withdraw(rule.organisation, rule.id, screens.actor_of(request))
        messages.success(request, _("Rule %(number)s is withdrawn.") % {"number": rule})
        return redirect("limits:overview")
    advice = _(
        "It will be as if this rule had never been set, and the cases that it raised will close. "
        "To end it from some time on, set another rule instead."
    )
    body = screens.stacked(_table([_as_set(rule)]), screens.paragraph(advice))
    return screens.screen(
        request, _("withdraw the rule"), ("", body + screens.form(request, None, _("withdraw the rule")))
    )


def _form(request: HttpRequest, category: str, holder: str | None, like: Terms) -> HttpResponse:
    organisation = organisation_of(request)
    form = RuleForm(request.POST or None, organisation, category, holder, like)

    def set_it() -> int:
        operation = form.cleaned_data["request"]
        return services.set_rule(organisation, form.draft(), request=operation, actor=screens.actor_of(request))

    if rule_id := form.attempt(set_it):
        messages.success(request, display.receipt(rule_id))
        return redirect("limits:overview")
    advice = _(
        "This takes the place of the earlier rule for the same people. What is left blank is inherited: "
        "by a holder from the category, and by a category from everyone. So a blank rule ends the earlier one."
    )
    fields = screens.form(request, form, _("set the rule"), rows=form.rows, action=request.get_full_path())
    title = _("set a rule") if holder is None else _("make an exception for a holder")
    return screens.screen(request, title, ("", screens.paragraph(advice) + fields))


def _table(lines: Iterable[list[object]]) -> str:
    rows = list(islice(lines, MOST_LISTED + 1))
    headers = [_("for whom"), *(term.label for term in TERMS), f"{_('since')} / {_('until')}", _("rule")]
    more = _("These are the first %(most)s. Search the history for the others.") % {"most": MOST_LISTED}
    return screens.stacked(
        rows and pages.table([capfirst(header) for header in headers], rows[:MOST_LISTED]),
        len(rows) > MOST_LISTED and screens.paragraph(more),
    )


def _in_force(line: Line, organisation: Organisation, may_set: bool) -> list[object]:
    own = line.own
    anew = f"{reverse('limits:rule')}?{urlencode({'category': line.category})}"
    links = [_rule_link(own)] if own else []
    if may_set:
        links.append(pages.link(reverse("limits:change", args=[own.id]) if own else anew, _("change")))
    whom = display.whom(own) if own else line.category or _("everyone")
    return [whom, *_limits(line.rule), _lines(display.span(own)) if own else None, pages.joined(links)]


def _as_set(rule: SpendingRule) -> list[object]:
    return [display.whom(rule), *_limits(rule.terms), _lines(display.span(rule)), _rule_link(rule)]


def _limits(limits: Rule | Terms) -> list[str]:
    return [_lines((term.text(limits) or _("inherited")).split("; ")) for term in TERMS]


def _lines(texts: Iterable[str | None]) -> str:
    return screens.arranged(texts, "lines")


def _rule_link(rule: SpendingRule) -> str:
    return pages.row_link("limits_spendingrule", rule.id, rule)
