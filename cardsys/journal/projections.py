"""Fills the journal's one projection: the table of the operations that are done."""

from cardsys.journal.events import OperationDone
from cardsys.journal.models import Operation
from cardsys.journal.subscribers import Projectors

projectors = Projectors()

projectors.makes_rows(Operation, OperationDone)
