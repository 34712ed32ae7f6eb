"""Which of the office's account codes a voucher's line has."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from cardsys.ledger.accounts import AccountKind
from cardsys.treasury.terms import CodeSource

DEFAULT_CODES: dict[str, str] = {kind: kind.default_code for kind in AccountKind}


class Coding(NamedTuple):
    """`item` is the auxiliary item (辅助核算), such as the merchant."""

    code: str
    name: str
    item: str = ""
    source: CodeSource = CodeSource.OWN


class Chart:
    """The office's codes through time. A moment is an event's id, and each list is in their order."""

    def __init__(self, entries: Sequence[tuple[int, str, Coding]], replacements: Sequence[int]) -> None:
        self._history: dict[str, list[tuple[int, Coding]]] = {}
        for moment, account, coding in entries:
            self._history.setdefault(account, []).append((moment, coding))
        self._replacements = replacements

    def coding(self, account: str, closed_at: int | None = None) -> Coding:
        """A closed day keeps the codes of its close. Only a default gives way, and only when staff say so."""
        kind, _, item = account.partition(":")
        moments = (
            [None] if closed_at is None else [closed_at, *self._replacements[bisect(self._replacements, closed_at) :]]
        )
        for moment in moments:
            if own := self.entry(account, moment) or self.entry(kind, moment):
                return own._replace(item=own.item or item)
        return Coding(DEFAULT_CODES[kind], str(AccountKind(kind).label), item, CodeSource.DEFAULT)

    def entry(self, account: str, moment: int | None = None) -> Coding | None:
        """What the office had entered for exactly this account or kind."""
        made = [coding for at, coding in self._history.get(account, ()) if moment is None or at < moment]
        return made[-1] if made and made[-1].code else None

    def singles(self) -> list[str]:
        """The single accounts that have a code of their own."""
        return sorted(account for account in self._history if ":" in account and self.entry(account))
