"""Who pays whom (rule 7), and on which day (rule 9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, tzinfo

from cardsys.clearing.rules.records import Record, statement_day
from cardsys.clearing.terms import LOAD, LOAD_TYPES, PURCHASE
from cardsys.ledger import accounts
from cardsys.ledger.events import Booking
from cardsys.registry.facts import KnownCard, Post
from cardsys.registry.rules import in_force
from cardsys.registry.terms import TerminalKind


@dataclass(frozen=True)
class Setting:
    """All that the rules need to know of an organisation, beyond a card and its records."""

    posts: Mapping[str, list[Post]]
    zone: tzinfo
    first_open_day: date
    grey_limit_fen: int


def card_account(card: KnownCard, purse: int | None, is_in_opening_balance: bool) -> str:
    """Suspense stands in for a purse that is disputed or unknown."""
    if purse is None or purse not in card.purses:
        return accounts.SUSPENSE
    return accounts.OPENING if is_in_opening_balance else accounts.purse(card.number, purse)


def terminal_account(record: Record, setting: Setting) -> str:
    """The merchant that had the terminal at the time, or the cash that a top-up terminal took."""
    post = in_force(setting.posts[record.terminal], record.moment)
    if record.claim.type in LOAD_TYPES:
        return accounts.cash(record.terminal) if post.kind == TerminalKind.TOPUP else accounts.SUSPENSE
    return accounts.merchant(post.merchant) if post.merchant else accounts.SUSPENSE


def debit_and_credit(record: Record, card_side: str, terminal_side: str) -> tuple[str, str]:
    return (terminal_side, card_side) if record.claim.type in LOAD_TYPES else (card_side, terminal_side)


def booking_of(record: Record, sides: tuple[str, str], subject: int | None, setting: Setting) -> Booking:
    day, late = statement_day(record.moment.astimezone(setting.zone).date(), setting.first_open_day)
    kind = LOAD if record.claim.type in LOAD_TYPES else PURCHASE
    return Booking(kind, *sides, record.claim.amount_fen, day, late, subject)
