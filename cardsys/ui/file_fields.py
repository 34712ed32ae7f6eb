"""The field through which every file comes into the admin."""

from typing import Any, NamedTuple

from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.errors import Refusal
from cardsys.sheets import packages
from cardsys.sheets.spelling import one_line
from cardsys.ui import fragments

# For all the files of one form together.
MOST_BYTES = 16 * 2**20

SPREADSHEETS = ".xlsx,.xls,.csv,.txt"


class File(NamedTuple):
    name: str
    data: bytes


def too_much() -> str:
    message = _("At most %(most)s MiB can be sent at once. Split the file, or choose fewer files.")
    return message % {"most": MOST_BYTES // 2**20}


class FileInput(forms.FileInput):
    class Media:
        css = {"all": ["screens/files.css"]}
        js = ["screens/files.js"]

    def render(self, name: str, value: Any, attrs: dict[str, Any] | None = None, renderer: Any = None) -> SafeString:
        limits = {"data-most-bytes": MOST_BYTES, "data-most-files": settings.DATA_UPLOAD_MAX_NUMBER_FILES}
        control = super().render(name, value, (attrs or {}) | limits | {"class": "", "data-too-much": too_much()})
        choose, drop = capfirst(_("choose the file")), _("or drop it here")
        return fragments.render("screens/file_field.html", control=control, choose=choose, drop=drop)


class FilesInput(FileInput):
    allow_multiple_selected = True


class FileField(forms.FileField):
    """It is cleaned to a `File`."""

    widget: Any = FileInput

    def __init__(self, *, accept: str = SPREADSHEETS, **options: Any) -> None:
        super().__init__(**{"label": gettext_lazy("file"), **options})
        self.widget.attrs["accept"] = accept

    def clean(self, data: Any, initial: Any = None) -> Any:
        if not (sent := super().clean(data, initial)):
            return None
        [file] = _read([sent])
        try:
            packages.check(file.data, file.name)
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None
        return file


class FilesField(FileField):
    """It is cleaned to a list of `File`. One that is empty or damaged is left for the caller, to stop no other."""

    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[File]:
        self.validate(data)
        return _read(data)


def _read(sent: "list[UploadedFile[bytes]]") -> list[File]:
    if sum(each.size or 0 for each in sent) > MOST_BYTES:
        raise forms.ValidationError(too_much())
    return [File(one_line(each.name or ""), each.read()) for each in sent]
