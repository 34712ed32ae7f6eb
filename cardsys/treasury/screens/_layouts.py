"""The office's own layouts: uploading a template, and saying what each of its columns holds."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from msgspec.structs import asdict

from cardsys.approvals.terms import ApprovalState
from cardsys.journal.models import Organisation
from cardsys.sheets._templates import MOST_COLUMNS
from cardsys.treasury import _layout_changes, _layouts
from cardsys.treasury.payouts import outcome_of
from cardsys.treasury.rules import _layout, _sources
from cardsys.treasury.rules._layout import Column, DateStyle, Delimiter, Encoding, FileType, Layout
from cardsys.treasury.terms import FileKind
from cardsys.ui import _safeguards, pages, screens
from cardsys.ui.file_fields import FileField
from cardsys.ui.tenant import organisation_of

_VIEW, _CHANGE = "treasury.view_filelayout", "treasury.change_filelayout"
_LONGEST_TEXT, _LONGEST_ABOVE = 200, 20_000


class TemplateForm(screens.Form):
    file = FileField(
        label=gettext_lazy("template"),
        help_text=gettext_lazy("The import template of your accounting package or bank. You check its columns next."),
    )


class ColumnForm(screens.Form):
    header = forms.CharField(label=gettext_lazy("header"), required=False, max_length=_LONGEST_TEXT)
    source = forms.ChoiceField(label=gettext_lazy("content"), required=False)
    text = forms.CharField(label=gettext_lazy("constant"), required=False, max_length=_LONGEST_TEXT)

    def __init__(self, *, kind: str, **options: Any) -> None:
        super().__init__(**options)
        self.offer(
            "source", {"": _("(constant or blank)")} | {name: its.label for name, its in _sources.of(kind).items()}
        )


_Columns = forms.formset_factory(ColumnForm, extra=0, max_num=MOST_COLUMNS, absolute_max=MOST_COLUMNS)


class LayoutForm(_safeguards.EditForm):
    """Draw its `rows` with it. It starts as `shown`, which may be a guess, and replaces what is `stored`."""

    file_type = forms.ChoiceField(label=gettext_lazy("file type"), choices=FileType.choices)
    encoding = forms.ChoiceField(label=gettext_lazy("encoding of CSV or text"), choices=Encoding.choices)
    delimiter = forms.ChoiceField(label=gettext_lazy("delimiter of CSV or text"), choices=Delimiter.choices)
    sheet = forms.CharField(label=gettext_lazy("name of the Excel sheet"), required=False, max_length=31)
    date_style = forms.ChoiceField(label=gettext_lazy("how dates are written"), choices=DateStyle.choices)
    above = forms.CharField(
        label=gettext_lazy("rows above the header"),
        help_text=gettext_lazy("Every file starts with them, unchanged."),
        widget=forms.Textarea({"rows": 2}),
        required=False,
        strip=False,
        max_length=_LONGEST_ABOVE,
    )
    has_header = forms.BooleanField(label=gettext_lazy("write the header"), required=False)
    reason = screens.reason_field(required=False)

    def __init__(self, data: Any, kind: str, shown: Layout | None, stored: Layout | None) -> None:
        super().__init__(data, initial=shown and asdict(shown))
        if kind not in _layout_changes.BANK_FILES:
            del self.fields["reason"]
        self.unwatched, self.also_edits = tuple(self.fields), stored
        columns = [asdict(column) for column in shown.columns] if shown and data is None else None
        self.rows = _Columns(data, initial=columns, prefix="columns", form_kwargs={"kind": kind})

    def is_valid(self) -> bool:
        return self.rows.is_valid() & super().is_valid()

    def layout(self) -> Layout:
        columns = [Column(**{"header": ""} | row.cleaned_data) for row in self.rows]
        given = {name: value for name, value in self.cleaned_data.items() if name != "reason"}
        return Layout(columns, **given | {"above": given["above"].replace("\r\n", "\n")})


@screens.for_staff(_VIEW)
def overview(request: HttpRequest) -> HttpResponse:
    organisation = organisation_of(request)
    rows = [
        (pages.link(reverse("treasury:layout", args=[kind]), kind.label), _in_words(organisation, kind))
        for kind in FileKind
    ]
    about = _("Upload the template of your accounting package or bank once. Its files then come in that layout too.")
    table = pages.table([_("file"), _("layout")], rows)
    notices = [notice for kind in _layout_changes.BANK_FILES for notice in _notices(organisation, kind)]
    return screens.screen(request, _("file layouts"), ("", screens.stacked(*notices, screens.paragraph(about), table)))


def _notices(organisation: Organisation, kind: str) -> list[str]:
    """One for each proposal that waits."""
    return [
        pages.notice(
            pages.joined([pages.row_link("approvals_approval", each.id, each.summary), outcome_of(each)]), "warning"
        )
        for each, _proposal in _layout_changes.waiting(organisation, kind)
    ]


def _in_words(organisation: Organisation, kind: str) -> str:
    if layout := _layouts.stored(organisation, kind):
        encoding = "" if layout.file_type == FileType.XLSX else Encoding(layout.encoding).label
        count = _("columns: %(count)s") % {"count": len(layout.columns)}
        return pages.joined([FileType(layout.file_type).label, encoding, count])
    return _("as the bank transfer list") if _layouts.in_force(organisation, kind) else _("default")


@screens.for_staff(_VIEW)
def layout_page(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in FileKind.values:
        raise Http404
    if request.method == "POST":
        screens.require(request, _CHANGE)
    organisation, title = organisation_of(request), _("layout: %(file)s") % {"file": FileKind(kind).label}
    actor, stored = screens.actor_of(request), _layouts.stored(organisation, kind)
    notices = "", screens.stacked(*found) if (found := _notices(organisation, kind)) else None
    if not request.user.has_perm(_CHANGE):
        summary = screens.paragraph(_in_words(organisation, kind))
        return screens.screen(request, title, notices, ("", screens.stacked(summary, stored and _table(kind, stored))))

    def keep(layout: Layout | None, reason: str = "") -> HttpResponse:
        approval = _layout_changes.change(organisation, kind, layout, reason, actor)
        if approval and approval.state == ApprovalState.WAITING:
            return redirect("admin:approvals_approval_change", approval.id)
        messages.success(request, _("Saved."))
        return redirect("treasury:layouts")

    if "withdraw" in request.POST:
        question = _("Withdraw this layout?")
        asking = stored and _safeguards.ask_first(
            request, question, _table(kind, stored), button=_("withdraw the layout")
        )
        return asking or keep(None)
    upload = TemplateForm(*((request.POST, request.FILES) if "read" in request.POST else ()))
    guess = upload.attempt(lambda: _layout.from_template(kind, *upload.cleaned_data["file"]))
    drafted = _layout_changes.drafted(organisation, kind, actor)
    latest = drafted or stored
    form = LayoutForm(request.POST if "save" in request.POST else None, kind, guess or latest, latest)
    if saved := form.attempt(lambda: keep(form.layout(), form.cleaned_data.get("reason", ""))):
        return saved
    if form.is_stale:
        messages.error(request, _("The layout was changed meanwhile, so nothing was saved. Here is the present one."))
        return redirect(request.path)

    def editing() -> str:
        text = _("propose") if kind in _layout_changes.BANK_FILES else _("save")
        return screens.form(request, form, text, name="save", rows=form.rows, back=reverse("treasury:layouts"))

    if guess:
        return screens.screen(request, title, ("", screens.stacked(*_advice(guess, upload), editing())))
    if form.is_bound:
        return screens.screen(request, title, ("", editing()))
    return screens.screen(
        request,
        title,
        notices,
        (_("upload a template"), screens.form(request, upload, _("read the template"), name="read")),
        (_("the layout that you proposed") if drafted else _("present layout"), latest and editing()),
        ("", stored and screens.form(request, None, _("withdraw the layout"), name="withdraw")),
    )


def _advice(guess: Layout, upload: TemplateForm) -> list[str]:
    advice: list[str] = [pages.notice(_("Nothing is saved yet. Check what each column holds."), "info")]
    if upload.cleaned_data["file"].name.lower().endswith(".xls"):
        text = _("cardsys writes xlsx, not xls. If the other system refuses a file, save it as xls in Excel.")
        advice.append(pages.notice(text, "warning"))
    if _layout.has_figures_above(guess):
        text = _(
            "The rows above the header have figures. Clear any total or count: it is not worked out for each file."
        )
        advice.append(pages.notice(text, "warning"))
    return advice


def _table(kind: str, layout: Layout) -> str:
    sources = _sources.of(kind)
    rows = [(each.header, each.source and sources[each.source].label, each.text) for each in layout.columns]
    return pages.table([_("header"), _("content"), _("constant")], rows)
