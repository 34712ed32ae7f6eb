"""The generated holders, each with the virtual card in their pocket."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cardsys.demo.staff import CASHIER
from cardsys.journal.models import Organisation
from cardsys.registry import models
from cardsys.registry.importing.services import import_file
from terminals.virtual.card import Card
from terminals.virtual.import_files import csv_file
from terminals.virtual.offline_till import AllowanceCard
from terminals.virtual.population import Population

PIN = "246810"


@dataclass(eq=False)
class Person:
    """One with a part in the story never pulls a card away by chance. One who is away is not in the daily crowd."""

    number: str
    held: AllowanceCard
    has_part: bool = False
    is_away: bool = False

    @property
    def card(self) -> Card:
        return self.held.card

    @property
    def holder(self) -> models.Holder:
        return models.Holder.objects.get(number=self.number)

    @property
    def registered_card(self) -> models.Card:
        return models.Card.objects.get(number=self.card.number)


class People:
    """`replaced` are the cards that no one holds any more."""

    def __init__(self, organisation: Organisation, population: Population) -> None:
        self._organisation, self._population = organisation, population
        self.students = [Person(holder.number, AllowanceCard(holder.card, PIN)) for holder in population.holders]
        self.everyone = list(self.students)
        self.replaced: list[AllowanceCard] = []

    def cast(self, kind: str = "fmcos") -> Person:
        """A student with that kind of card, for a part in the story."""
        person = next(each for each in reversed(self.students) if each.card.kind == kind and not each.has_part)
        person.has_part = True
        return person

    def admit(self, count: int, title: str, department: str, *, is_counted: bool = False) -> list[Person]:
        """A group with a part in the story, and empty cards. `title` is their category, and begins their names."""
        serials = range(len(self.everyone) + 1, len(self.everyone) + count + 1)
        group = [Person(f"26{serial:06d}", self._blank(is_counted), has_part=True) for serial in serials]
        rows = [(each.number, title + each.number[-4:], department, title) for each in group]
        self._import("holders", [("number", "name", "department", "category"), *rows])
        self._register(group)
        self.everyone += group
        return group

    def give_new_card(self, person: Person) -> None:
        self.replaced.append(person.held)
        person.held, person.is_away = self._blank(person.held.is_counted), False
        self._register([person])

    def _blank(self, is_counted: bool) -> AllowanceCard:
        return AllowanceCard(self._population.add_card(), PIN, is_counted=is_counted)

    def _register(self, people: Iterable[Person]) -> None:
        rows = [(each.card.number, each.card.kind, each.number, 0, 0, int(each.held.is_counted)) for each in people]
        self._import("cards", [("number", "kind", "holder", "balance", "counter", "counted"), *rows])

    def _import(self, kind: str, rows: Iterable[Sequence[object]]) -> None:
        import_file(self._organisation, kind, csv_file(rows), f"{kind}.csv", CASHIER)
