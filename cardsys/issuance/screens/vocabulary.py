"""A card's logged contents in words."""

from collections.abc import Container, Iterator

from django.utils.translation import gettext_lazy as _

from cardsys.cards import contents
from cardsys.cards.allowance import MOST_FEN
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.orders import PartKind
from cardsys.clearing import wording
from cardsys.money import yuan

FIELDS = {
    "access": _("access bits"),
    "address": _("address byte"),
    "aid": "AID",
    "air_key": _("over-the-air"),
    "air_mac_key": _("over-the-air MAC"),
    "amount_fen": _("amount"),
    "application_type": _("application type"),
    "application_version": _("application version"),
    "at": _("time"),
    "balance_expires": _("balance expires"),
    "balance_expires_on": _("balance valid until"),
    "balance_fen": _("balance"),
    "balance_type": _("balance type"),
    "batch": _("subsidy batch"),
    "card_type": _("card kind"),
    "category": _("category code"),
    "collected_on": _("collected on"),
    "counter": _("counter"),
    "data_digest": _("digest of the data"),
    "day": _("date"),
    "day_count": _("purchases that day"),
    "day_fen": _("spent that day"),
    "earlier_load_mark": _("mark of the load before"),
    "expires_on": _("valid until"),
    "holder_number": _("holder number"),
    "holder_serial": _("holder's serial number"),
    "is_all_ff": _("unused"),
    "is_bank_staff": _("issuer's staff"),
    "is_counted": _("counted"),
    "is_deduction": _("deduction"),
    "is_intact": _("intact"),
    "is_on": _("PIN in use"),
    "is_taken_over": _("from another system"),
    "issued_on": _("valid from"),
    "issuer": _("issuer"),
    "issuer_data": _("issuer's data"),
    "job": _("job"),
    "key": _("key"),
    "key_a": _("key A"),
    "key_b": _("key B"),
    "key_version": _("key version"),
    "kind": _("kind"),
    "label": _("label"),
    "load_counter": _("load counter"),
    "load_mark": _("mark of the last load"),
    "management_key": _("management key"),
    "name": _("name"),
    "number": _("card number"),
    "number_type": _("kind of number"),
    "overdraft_fen": _("overdraft limit"),
    "paused": _("paused"),
    "period_at": _("time in the meal period"),
    "period_count": _("purchases in the meal period"),
    "period_fen": _("spent in the meal period"),
    "period_limit_fen": _("limit for a meal period"),
    "pin": _("PIN"),
    "pin_above_daily_fen": _("PIN for a day's total above"),
    "pin_above_fen": _("PIN for a purchase above"),
    "purchase_mark": _("mark of the last purchase"),
    "purse_type": _("kind of purse"),
    "sam": "SAM",
    "serial": _("card number"),
    "size": _("bytes"),
    "state": _("state"),
    "terminal": _("terminal"),
    "type": _("type"),
    "valid_from": _("valid from"),
    "valid_until": _("valid until"),
    "version": _("version"),
}

# These stand for what the journal never holds, or are words that a family uses.
_VALUES = {
    contents.PIN: _("(set)"),
    contents.NAME: _("(as registered)"),
    contents.OTHER_NAME: _("(another name)"),
    contents.FACTORY_KEY: _("(the factory key)"),
    contents.CLOSED_KEY: _("(closed for a rekey)"),
    contents.INSTALLATION_KEY: _("(the installation's key)"),
    contents.UID_KEY: _("(from the UID)"),
    contents.UNKNOWN_KEY: _("(an unknown key)"),
    "active": _("in use"),
    "paused": _("paused"),
    "money": _("money"),
    "unlimited_money": _("money, unlimited"),
    "counts": _("counted"),
    "unlimited_counts": _("counted, unlimited"),
}
PURPOSES: dict[str, object] = {
    Purpose.TAC: "TAC",
    Purpose.PURCHASE: _("purchase"),
    Purpose.LOAD: _("load"),
    Purpose.UNLOAD: _("unload"),
    Purpose.OVERDRAFT: _("overdraft"),
    Purpose.CONTROL: _("control"),
    Purpose.MAINTENANCE: _("maintenance"),
    Purpose.DESK: _("desk"),
    Purpose.PIN_UNBLOCK: _("PIN unblocking"),
    Purpose.PIN_RELOAD: _("PIN reset"),
    Purpose.DOOR: _("door"),
    Purpose.ATTENDANCE: _("attendance"),
    Purpose.ONLINE: _("online purchase"),
    Purpose.ONLINE_TAC: _("online TAC"),
    Purpose.AIR: _("over-the-air"),
    Purpose.AIR_MAC: _("over-the-air MAC"),
}
_PART_KINDS: dict[int, object] = {
    PartKind.MASTER: _("master sub-application"),
    PartKind.PURSE: _("purse"),
    PartKind.DOOR: _("door"),
    PartKind.ATTENDANCE: _("attendance"),
    PartKind.ONLINE: _("online purchase"),
}
LIMIT_FIELDS = "pin_above_fen", "pin_above_daily_fen", "period_limit_fen"


def purpose(name: str) -> str:
    return str(PURPOSES.get(name, name))


def part_kind(kind: int) -> str:
    return str(_PART_KINDS.get(kind) or _("custom %(kind)s") % {"kind": f"{kind:02X}"})


def label(field: str) -> str:
    """An RFID-SIM has a field for each of its keys, which the key's reference names well enough."""
    return str(FIELDS.get("key" if field.endswith("_key") and field not in FIELDS else field, field))


def value(field: str, stored: int | str, *, is_counted: bool = False) -> str:
    if isinstance(stored, str):
        return _text(field, stored)
    if field.startswith("is_") or field in ("paused", "balance_expires"):
        return str(_("yes") if stored else _("no"))
    if field in LIMIT_FIELDS and stored == MOST_FEN:
        return str(_("none"))
    if field == "kind":
        return part_kind(stored)
    return f"{yuan(stored):,}" if field.endswith("_fen") and not is_counted else str(stored)


def lines(fields: contents.Fields, is_counted: bool, always: Container[str] = ()) -> Iterator[tuple[str, str, str]]:
    """Each field's name, label and value. What says nothing is left out, unless it is named in `always`."""
    is_counted = is_counted or bool(fields.get("is_counted"))
    for name, each in fields.items():
        if name == "type" and "amount_fen" in fields:  # In a record, as an FMCOS card's number or an RFID-SIM's hex.
            yield name, label(name), wording.transaction_type(each if isinstance(each, str) else f"{each:02X}")
        elif name in always or (each != "" and name != "is_all_ff" and (name, each) != ("is_intact", 1)):
            yield name, label(name), value(name, each, is_counted=is_counted)


def _text(field: str, stored: str) -> str:
    if stored.startswith(contents.KEY_PREFIX):
        name, _slash, version = stored.removeprefix(contents.KEY_PREFIX).partition("/")
        return _("%(purpose)s key, version %(version)s") % {"purpose": purpose(name), "version": version}
    if field in ("at", "period_at"):
        return wording.signed_time(stored).replace("T", " ")
    # A holder's number is anybody's text.
    return stored if field == "holder_number" else str(_VALUES.get(stored, stored))
