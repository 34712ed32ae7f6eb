from cardsys.journal.events import OperationDone
from cardsys.journal.models import Operation
from cardsys.journal.subscribers import Projectors

projectors = Projectors()

projectors.makes_rows(Operation, OperationDone)
