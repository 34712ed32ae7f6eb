"""The rows in which staff choose an RFID-SIM's sub-applications."""

from collections.abc import Sequence
from typing import Any

import msgspec
from django import forms
from django.utils.translation import gettext_lazy as _

from cardsys.cards.orders import Part, PartKind
from cardsys.issuance.screens import vocabulary
from cardsys.ui import screens
from cardsys.ui.screens import day_field

_SPARE_ROWS = 3
_CUSTOM_KINDS = range(PartKind.CUSTOM, 0x20)

_USUAL = [Part(0, PartKind.PURSE, "钱包"), Part(0, PartKind.DOOR, "门禁"), Part(0, PartKind.ATTENDANCE, "考勤")]


def _kinds() -> list[tuple[int | str, object]]:
    kinds = PartKind.PURSE, PartKind.DOOR, PartKind.ATTENDANCE, PartKind.ONLINE, *_CUSTOM_KINDS
    return [("", ""), *((int(kind), vocabulary.part_kind(kind)) for kind in kinds)]


class PartForm(screens.Form):
    """A row with no kind is passed over. What an existing sub-application is cannot change."""

    index = forms.IntegerField(widget=forms.HiddenInput, required=False, disabled=True)
    kind = forms.TypedChoiceField(label=_("sub-application"), choices=_kinds, coerce=int, required=False)
    name = forms.CharField(label=_("name"), required=False)
    is_counted = forms.BooleanField(label=_("counted"), required=False)
    is_unlimited = forms.BooleanField(label=_("unlimited"), required=False)
    balance_expires_on = day_field(_("balance valid until"), required=False)
    custom = forms.RegexField(r"^([0-9A-Fa-f]{2}){0,64}\Z", label=_("custom data, in hex"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.widget.attrs["aria-label"] = field.label or ""
            field.disabled |= bool(self.initial.get("index")) and name in ("kind", "is_counted", "is_unlimited")

    def part(self) -> Part:
        given = self.cleaned_data
        kind = given["is_counted"], not given["is_unlimited"]
        data = bytes.fromhex(given["custom"])
        return Part(given["index"] or 0, given["kind"], given["name"], *kind, given["balance_expires_on"], data)


_Rows = forms.formset_factory(PartForm, extra=_SPARE_ROWS, max_num=254, absolute_max=254)


def rows_for(data: Any, parts: Sequence[Part] | None) -> Any:
    """With no parts, those of a usual new card."""
    initial = [
        msgspec.structs.asdict(part) | {"is_unlimited": not part.is_limited, "custom": part.data.hex().upper()}
        for part in (_USUAL if parts is None else parts)
    ]
    return _Rows(data, initial=initial, prefix="parts", form_kwargs={"empty_permitted": False})


def parts_in(rows: Any) -> tuple[Part, ...]:
    return tuple(row.part() for row in rows if row.cleaned_data["kind"])
