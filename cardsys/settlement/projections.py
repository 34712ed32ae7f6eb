"""Fills the tables of statements, seals and takings from the journal's events."""

from cardsys.journal.subscribers import Projectors
from cardsys.ledger.events import MovesMoney
from cardsys.settlement.events import DaySealed, StatementIssued
from cardsys.settlement.models import Seal, Statement
from cardsys.settlement.rollup import roll_up

projectors = Projectors()

projectors.makes_rows(Statement, StatementIssued)
projectors.makes_rows(Seal, DaySealed)
projectors.of(MovesMoney)(roll_up)
