from cardsys.journal.projecting import makes_rows
from cardsys.settlement.events import DaySealed, StatementIssued
from cardsys.settlement.models import Seal, Statement

makes_rows(Statement, StatementIssued)
makes_rows(Seal, DaySealed)
