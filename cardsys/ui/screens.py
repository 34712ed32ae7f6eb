"""The admin's pages that are no list of rows: sections, buttons, and forms that call a service."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.validators import MinValueValidator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters
from unfold import widgets

from cardsys.errors import Refusal
from cardsys.money import MOST_FEN, yuan
from cardsys.sheets import values
from cardsys.sheets.cells import BadCell, Cell
from cardsys.ui import fragments, link_permissions
from cardsys.ui.tenant import tenant_of
from keys.vault.errors import VaultError

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

T = TypeVar("T")
View = Callable[..., HttpResponse]
AnyView = Callable[..., HttpResponseBase]  # a download too
Section = tuple["StrOrPromise", object]

LONGEST_REASON = 500

_CLASSES: dict[type, list[str]] = {
    forms.CheckboxInput: widgets.CHECKBOX_CLASSES,
    forms.Select: [name for name in widgets.SELECT_CLASSES if name != "appearance-none"],
    forms.Textarea: widgets.TEXTAREA_CLASSES,
}


def _classes_of(widget: forms.Widget) -> list[str]:
    kind = forms.Textarea if isinstance(widget, forms.Textarea) else type(widget)
    return _CLASSES.get(kind, widgets.INPUT_CLASSES)


class Form(forms.Form):
    """In the admin's look."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.add_fields(self.fields)

    def add_fields(self, fields: Mapping[str, forms.Field]) -> None:
        self.fields.update(fields)
        for field in fields.values():
            field.label = capfirst(field.label)
            field.widget.attrs["class"] = " ".join(_classes_of(field.widget))

    def offer(self, name: str, choices: Mapping[Any, object]) -> None:
        cast(forms.ChoiceField, self.fields[name]).choices = list(choices.items())

    def attempt(self, service: Callable[[], T]) -> T | None:
        """Call the service if the form is valid, and show a refusal as the form's error."""
        try:
            return service() if self.is_valid() else None
        except (Refusal, VaultError) as refusal:
            self.add_error(None, forms.ValidationError(str(refusal).splitlines()))
            return None


class OperationForm(Form):
    """Its `request` is made as the form is shown, so that a double click is one operation."""

    request = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)


class AmountField(forms.CharField):
    """Typed in yuan as a spreadsheet's cell would be, and cleaned to fen."""

    def __init__(self, *, least_fen: int = 1, **options: Any) -> None:
        super().__init__(empty_value=None, **{"help_text": _("In yuan."), **options})
        self.least_fen = least_fen

    def clean(self, value: Any) -> int | None:
        if (text := super().clean(value)) is None:
            return None
        try:
            fen = values.yuan(Cell(text))
        except BadCell as fault:
            raise forms.ValidationError(f"{self.label} {fault}") from None
        if not self.least_fen <= fen <= MOST_FEN:
            bounds = {"least": yuan(self.least_fen), "most": yuan(MOST_FEN)}
            raise forms.ValidationError(_("Give from %(least)s to %(most)s yuan.") % bounds)
        return fen

    def prepare_value(self, value: Any) -> Any:
        return yuan(value) if isinstance(value, int) else value


def day_field(label: "StrOrPromise", **options: Any) -> forms.DateField:
    """A browser sends a year that was typed with two digits as one of the first century."""
    options.setdefault("validators", [MinValueValidator(date(1970, 1, 1))])
    return forms.DateField(label=label, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"), **options)


def reason_field(**options: Any) -> forms.CharField:
    help_text = _("It stays in the journal for good, so leave out personal details.")
    return forms.CharField(label=_("reason"), max_length=LONGEST_REASON, help_text=help_text, **options)


def secret_field(label: "StrOrPromise", **options: Any) -> forms.CharField:
    """It is never shown again, nor offered to the browser's store of passwords."""
    return forms.CharField(label=label, widget=forms.PasswordInput({"autocomplete": "one-time-code"}), **options)


def for_staff(permission: str, *others: str) -> Callable[[AnyView], View]:
    """Any one of the permissions is enough."""

    def guard(view: AnyView) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            if not any(map(request.user.has_perm, others)):
                require(request, permission)
            return view(request, **arguments)

        vars(guarded)["permissions"] = permission, *others  # For `doors`.
        return cast(View, admin.site.admin_view(sensitive_post_parameters()(guarded)))

    return guard


def require(request: HttpRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        raise PermissionDenied


def actor_of(request: HttpRequest) -> str:
    return f"user:{request.user.get_username()}"


def server_address(request: HttpRequest) -> str:
    """Behind a proxy that ends TLS, only the browser knows the true one."""
    return request.headers.get("Origin") or request.build_absolute_uri("/").rstrip("/")


def screen(request: HttpRequest, title: "StrOrPromise", *sections: Section, is_live: bool = False) -> HttpResponse:
    """While a screen `is_live`, live.js fetches its sections every second. A section with no body is left out."""
    content = {"sections": sections, "is_live": is_live}
    if "X-Fragment" in request.headers:
        return render(request, "screens/sections.html", content)
    context = admin.site.each_context(request) | {"title": capfirst(title), "content_title": title}
    return render(request, "screens/screen.html", context | content)


def form(request: HttpRequest, fields: forms.Form | None, text: "StrOrPromise", **options: Any) -> SafeString:
    """`options` may be a formset of `rows`, the form's `method` and `action`, and the button's `name` and `value`.

    With the address to go `back` to, it can be cancelled, also by Escape.
    """
    look = {"text": text, "variant": "default" if fields is None else "primary"}
    context = {"form": fields, "method": "post", "action": request.path, "tenant": tenant_of(request)} | look | options
    return render_to_string("screens/form.html", context, request)


def buttons(targets: Iterable[tuple[str, "StrOrPromise"]], chosen: str = "") -> SafeString:
    rows = [
        (url, text, "primary" if url == chosen else "default")
        for url, text in targets
        if link_permissions.may_open(url)
    ]
    return render_to_string("screens/buttons.html", {"buttons": rows})


def paragraph(text: object) -> SafeString:
    """Draw an ordinary paragraph."""
    return fragments.render("screens/text.html", text=str(text))


def highlighted(text: object, look: Literal["lead", "prompt", "address", "code", "password"]) -> SafeString:
    """Draw a text that stands out: a page's opening sentence, an instruction to follow now, or something to copy."""
    return fragments.render("screens/text.html", look=look, text=str(text))


def arranged(
    blocks: Iterable[object], layout: Literal["stacked", "lines", "paragraphs", "side by side", "row"]
) -> SafeString:
    """Draw blocks of text or markup in a layout of templates/screens/blocks.html. Empty or false ones are left out."""
    return fragments.render("screens/blocks.html", layout=layout, blocks=[str(block) for block in blocks if block])


def side_by_side(*blocks: object) -> SafeString:
    """Draw blocks from left to right, wrapping on a narrow screen. Empty or false ones are left out."""
    return arranged(blocks, "side by side")


def stacked(*blocks: object) -> SafeString:
    """Draw blocks from top to bottom, with a gap after each. Empty or false ones are left out."""
    return arranged(blocks, "stacked")


def progress_steps(names: Sequence[object], done: int, *, is_stuck: bool = False) -> SafeString:
    """The step after those that are done is the present one."""
    return render_to_string("screens/steps.html", {"names": names, "done": done, "is_stuck": is_stuck})


def progress_bar(text: object, done: int = 0, total: int = 0) -> SafeString:
    """With no total, it only shows that something is going on."""
    return render_to_string("screens/bar.html", {"text": text, "done": str(done), "total": str(total or "")})
