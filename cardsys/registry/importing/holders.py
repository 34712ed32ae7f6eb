"""Importing holders, with their names."""

from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.registry import personal
from cardsys.registry.events import HolderDescribed, HolderRegistered
from cardsys.registry.importing.importer import Effect, Importer, Values, short_code
from cardsys.registry.models import Holder, Person
from cardsys.sheets import values
from cardsys.sheets.reader import Column

NUMBER_HEADERS = ("holder number", "学工号", "学号", "工号", "人员编号")


class HolderImporter(Importer):
    columns = [
        Column("number", short_code, NUMBER_HEADERS),
        Column("name", values.text, ("姓名",)),
        Column("department", values.text, ("部门", "所属部门"), required=False),
        Column("category", values.text, ("类别", "客户类别"), required=False),
    ]
    key = ("number",)

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        holders = Holder.objects.filter(organisation=self.organisation)
        columns = "id", "number", "department", "category", "person__name", "erased_at"
        self._known = {holder.number: holder for holder in holders.values_list(*columns, named=True)}
        self._new_names: dict[int, str] = {}
        self._people: list[Person] = []

    def take(self, row: Values) -> Effect:
        known = self._known.get(row["number"])
        if known is None:
            event = HolderRegistered(row["number"], row.get("department") or "", row.get("category") or "")
            self._new_names[self.log.append(event)] = row["name"]
            return Effect.ADDED
        if known.erased_at:  # An old list must not undo an erasure.
            return Effect.UNCHANGED

        department = row.get("department", known.department) or ""
        category = row.get("category", known.category) or ""
        renamed = row["name"] != known.person__name
        if not renamed and (department, category) == (known.department, known.category):
            return Effect.UNCHANGED
        self.compare("name", known.person__name, row["name"])
        self.compare("department", known.department, department)
        self.compare("category", known.category, category)
        self.log.append(HolderDescribed(known.id, department, category, renamed))
        self._people.append(Person(holder_id=known.id, name=row["name"]))
        return Effect.CHANGED

    def finish(self) -> None:
        """Store the names. New holders' go in by COPY, for the ORM would hold the log half as long again."""
        fields = (field for field in personal.person_fields() if not field.has_db_default())
        blank = {str(field.column): field.get_default() for field in fields}
        bulk.insert(Person, (blank | {"holder_id": each, "name": name} for each, name in self._new_names.items()))
        Person.objects.bulk_create(
            self._people, batch_size=5000, update_conflicts=True, update_fields=["name"], unique_fields=["holder"]
        )
