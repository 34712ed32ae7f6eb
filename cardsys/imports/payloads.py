"""What is stored while an import is open, and only then."""

import zlib
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec

from cardsys.imports.models import Import, Payload
from cardsys.imports.usb_uploads import Survey
from cardsys.registry.importing.previews import Preview
from cardsys.registry.keyring import vault_of
from cardsys.ui.file_fields import File
from keys.vault.lockers import Locker
from keys.vault.models import WrappedKey

T = TypeVar("T")


@dataclass(frozen=True)
class Slot(Generic[T]):
    name: str
    type: Any

    def put(self, owner: Import, value: T) -> None:
        packed = zlib.compress(msgspec.msgpack.encode(value), level=1)
        locked = vault_of(owner.organisation).lock(_label(owner, self.name), packed)
        Payload.objects.create(owner=owner, name=self.name, locked=locked)

    def get(self, owner: Import) -> T | None:
        """None also where the import has been ended since `owner` was read."""
        if (stored := owner.payloads.filter(name=self.name).first()) is None:
            return None
        packed = vault_of(owner.organisation).unlock(_label(owner, self.name), bytes(stored.locked))
        value: T = msgspec.msgpack.decode(zlib.decompress(packed), type=self.type)
        return value


def _label(owner: Import, name: str) -> str:
    return f"import:{owner.pk}:{name}"


def _envelope(payload: Payload) -> WrappedKey:
    return vault_of(payload.owner.organisation).envelope(_label(payload.owner, payload.name))


LOCKER = Locker(Payload.objects.select_related("owner"), "locked", _envelope)

FILES: Slot[list[File]] = Slot("files", list[File])
PREVIEW: Slot[Preview] = Slot("preview", Preview)
SURVEY: Slot[Survey] = Slot("survey", Survey)
PROBLEMS: Slot[list[str]] = Slot("problems", list[str])
