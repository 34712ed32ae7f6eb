"""The server's half of a job: it turns a step into a secured command, so that no key reaches the bridge.

The card cannot keep its enterprises apart, for they share one management key. This module does. All content comes
from the order, and a step that the order does not call for is refused.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import msgspec

from cardsys.cards.apdu import Command
from cardsys.cards.cardkeys import CardKeys, Purpose
from cardsys.cards.errors import CardError, Malformed, WrongCard
from cardsys.cards.orders import FamilyName, JobKind, Order
from cardsys.cards.rfidsim import plan
from cardsys.cards.rfidsim.files import PUBLIC_FILE
from cardsys.cards.rfidsim.parts import ALLOWANCE_INDEX, KEY_LABEL, MASTER_INDEX, KeyLabel, Lock, SubApplication
from cardsys.cards.rfidsim.secured import CHALLENGE_SIZE, Control, Management, Scope, Switch
from cardsys.cards.rfidsim.steps import Action, Step
from cardsys.language import gettext as _

_APPLICATION_KEY_VERSION = 1
_NO_INDEX = (None,)


class Secrets(msgspec.Struct, frozen=True):
    """One card's keys: the organisation's in every purpose and version, and the installation's three.

    `is_unclaimed` holds while no other issue of this serial, in any organisation, is unfinished or done.
    """

    keys: CardKeys
    management: bytes
    air: bytes
    air_mac: bytes
    is_unclaimed: bool

    def __repr__(self) -> str:
        return "<Secrets>"


def seal(order: Order, step: Step, secrets: Secrets) -> bytes:
    is_sound = order.family == FamilyName.RFIDSIM and len(step.challenge) == CHALLENGE_SIZE
    if not is_sound or step.index not in _called_for(order).get(step.action, ()):
        message = _("The bridge asked for a step (%(action)s) that this job does not call for. Check the bridge.")
        raise CardError(message % {"action": step.action})
    return bytes(_Sealer(order, step, secrets).command())


def _called_for(order: Order) -> Mapping[Action, Collection[int | None]]:
    """The indexes that each action may name."""
    match order.kind:
        case JobKind.WIPE | JobKind.ISSUE if order.kind == JobKind.WIPE or order.undo:
            return {Action.DELETE: {order.part} - {MASTER_INDEX, ALLOWANCE_INDEX}}
        case JobKind.PAUSE:
            return {Action.PAUSE: [order.part]}
        case JobKind.RESUME:
            return {Action.RESUME: [order.part]}
        case JobKind.CHANGE_PIN:
            return {Action.CHANGE_PIN: _NO_INDEX}
        case JobKind.RESET_PIN:
            return {Action.RESET_PIN: _NO_INDEX}
        case JobKind.ISSUE:
            opening = Action.TRY_KEY, Action.CLAIM, Action.WRITE_AIR_KEY, Action.WRITE_AIR_MAC_KEY, Action.RESET_PIN
            scope = plan.in_scope(order).keys()
            return {**dict.fromkeys(opening, _NO_INDEX), Action.CREATE: scope, Action.SET_BALANCE_EXPIRY: scope}
        case JobKind.UPDATE:
            scope = plan.in_scope(order).keys()
            return {
                Action.TRY_KEY: _NO_INDEX,
                Action.CREATE: scope - {MASTER_INDEX},
                Action.UPDATE: scope,
                Action.SET_BALANCE_EXPIRY: scope,
            }
        case JobKind.REKEY:
            return {Action.REKEY: _keyed(order)}
        case JobKind.RELOAD_KEYS:
            keyed = _keyed(order)
            return {
                Action.TRY_KEY: _NO_INDEX,
                Action.RELOAD_KEYS: keyed & {MASTER_INDEX},
                Action.REKEY: keyed - {MASTER_INDEX},
            }
    return {}


def _keyed(order: Order) -> set[int]:
    return {index for index, part in plan.in_scope(order).items() if part.purposes}


@dataclass(frozen=True)
class _Sealer:
    order: Order
    step: Step
    secrets: Secrets

    def command(self) -> Command:
        order, action, ids = self.order, self.step.action, self.order.profile.rfidsim.key_ids
        management = Management(order.profile.rfidsim, self.secrets.management, self.step.challenge)
        scope = Scope.ENTERPRISE if self.step.index is None else Scope.PART
        self._require_keys()
        match action:
            case Action.TRY_KEY:
                return management.read_binary(PUBLIC_FILE)
            case Action.CLAIM:
                return self._transport.write_key(ids.management, _APPLICATION_KEY_VERSION, self.secrets.management)
            case Action.WRITE_AIR_KEY:
                return management.write_key(ids.application_air, _APPLICATION_KEY_VERSION, self.secrets.air)
            case Action.WRITE_AIR_MAC_KEY:
                return management.write_key(ids.application_air_mac, _APPLICATION_KEY_VERSION, self.secrets.air_mac)
            case Action.CREATE:
                return management.create(order.enterprise, self._part, self._keys_of(self._part))
            case Action.RELOAD_KEYS:
                return management.reload_keys(order.enterprise, self._keys_of(self._part))
            case Action.PAUSE | Action.RESUME:
                is_on = action == Action.PAUSE
                return management.set_status(scope, order.enterprise, self._index, Switch.PAUSED, is_on=is_on)
            case Action.DELETE:
                return management.delete(scope, order.enterprise, self._index)
            case Action.UPDATE:
                head = msgspec.structs.replace(self._part.head, lock=Lock.AS_IT_IS)
                return self._control.update_data(SubApplication(head, self._part.terms), with_holder=True)
            case Action.REKEY:
                return self._control.update_keys(self._index, self._keys_of(self._part))
            case Action.SET_BALANCE_EXPIRY if day := plan.balance_expiry(order, self._index):
                return self._control.set_balance_expiry(self._index, day)
            case Action.RESET_PIN:
                return self._control.reset_pin(order.pin)
            case Action.CHANGE_PIN if order.old_pin and order.pin:
                return self._control.change_pin(order.old_pin, order.pin)
        message = _("The job lacks the PIN or date that its step (%(action)s) needs. Order it again.")
        raise Malformed(message % {"action": action})

    def _require_keys(self) -> None:
        """A job that would run out of keys halfway is stopped at its first step."""
        if self.order.kind in (JobKind.ISSUE, JobKind.REKEY, JobKind.RELOAD_KEYS) and not self.order.undo:
            for part in plan.in_scope(self.order).values():
                self._keys_of(part)

    @property
    def _index(self) -> int:
        index = self.step.index or MASTER_INDEX
        if not MASTER_INDEX <= index <= ALLOWANCE_INDEX:
            raise Malformed(
                _("Sub-application %(index)s is not one of this card's. Choose another.") % {"index": index}
            )
        return index

    @property
    def _part(self) -> SubApplication:
        return plan.planned(self.order)[self._index]

    @property
    def _transport(self) -> Management:
        """Whoever knows the transport key can read the management key from what is sent under it."""
        if not self.secrets.is_unclaimed:
            raise WrongCard(
                _("A card with this serial was issued here, but this one lacks its key. It may be a copy: keep it.")
            )
        profile = self.order.profile.rfidsim
        return Management(profile, bytes.fromhex(profile.transport_key), self.step.challenge)

    @property
    def _control(self) -> Control:
        seen = self.step.key_version
        key = self.secrets.keys.key(Purpose.CONTROL, plan.version_to_write(self.order) if seen is None else seen)
        return Control(self.order.profile.rfidsim, key, self.step.challenge, self.order.enterprise)

    def _keys_of(self, part: SubApplication) -> bytes:
        profile, version = self.order.profile.rfidsim, plan.version_to_write(self.order)
        return b"".join(
            KEY_LABEL.encode(KeyLabel(getattr(profile.key_ids, purpose), version, profile.key_index, profile.algorithm))
            + self.secrets.keys.key(purpose, version)
            for purpose in part.purposes
        )
