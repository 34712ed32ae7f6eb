"""Checking that the log's hash chain is intact, and that the projections hold exactly what the log says."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress

import msgspec
from django.db import connection, transaction
from django.utils.translation import gettext as _

from cardsys.journal import bulk, replay, totals
from cardsys.journal.events import OrganisationAdded
from cardsys.journal.models import POSITIONS, Organisation, Projected, Projection, StoredEvent, position_of
from cardsys.journal.subscribers import Projectors

MOST_ROWS_NAMED = 20


@contextmanager
def snapshot() -> Iterator[None]:
    """Run the block on a view of the database at one moment, and roll back whatever it writes.

    It holds up no writer. Within an outer transaction, that transaction's isolation level applies instead.
    """
    is_outermost = not connection.in_atomic_block
    with transaction.atomic():
        if is_outermost:
            bulk.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield
        transaction.set_rollback(True)


def faults(organisation: Organisation, progress: replay.Progress | None) -> list[str]:
    """Replay the log into temporary tables, and return a message for each difference from the real ones.

    A temporary table hides the real one of the same name, so the ordinary projectors fill it. A broken log gives just
    one message, and a table at most `MOST_ROWS_NAMED`.
    """
    with snapshot():
        schema = _hide_behind_twins(replay.projections())
        try:
            replay.replay(organisation, _keeping_statistics(progress, replay.projections()))
        except replay.BrokenLog as broken:
            return [str(broken)]
        return [
            *_organisation_faults(organisation),
            *(fault for model in _in_use(organisation, schema) for fault in _differences(organisation, model, schema)),
        ]


def faults_after(
    organisation: Organisation,
    after: int,
    projectors: Projectors,
    tables: Sequence[type[Projection]],
    progress: replay.Progress | None,
) -> list[str]:
    """Do as `faults` does, but with only these projectors, and the events after a position.

    `tables` must have all that they write to. Only the rows that those events made are compared, and no
    running total is kept.
    """
    with snapshot(), totals._suspended():
        schema, note = _hide_behind_twins(tables), _keeping_statistics(progress, tables)
        try:
            for batch in replay.read(organisation, after):
                projectors.tell(batch)
                note(position_of(batch[-1].id) - after)
        except replay.BrokenLog as broken:
            return [str(broken)]
        compared = (model for model in tables if issubclass(model, Projected))
        return [fault for model in compared for fault in _differences(organisation, model, schema, after)]


def _hide_behind_twins(models: Sequence[type[Projection]]) -> str:
    """Have the tables' names mean their twins until the snapshot ends. Returns the real ones' schema."""
    [(schema,)] = bulk.fetch("SELECT quote_ident(current_schema())")
    create_twins(schema, models)
    bulk.execute(f"SET LOCAL search_path = pg_temp, {schema}")
    return str(schema)


def create_twins(schema: str, models: Sequence[type[Projection]] = ()) -> None:
    """Create an empty temporary copy (a twin) of each projection's table, unless this connection has it already."""
    statement = "CREATE TEMPORARY TABLE IF NOT EXISTS {1} (LIKE {0}.{1} INCLUDING DEFAULTS INCLUDING INDEXES)"
    bulk.execute(";".join(statement.format(schema, model._meta.db_table) for model in models or replay.projections()))


def _keeping_statistics(progress: replay.Progress | None, models: Sequence[type[Projection]]) -> replay.Progress:
    """Wrap `progress` so that it also analyses the temporary tables each time the replayed events have doubled.

    Autovacuum sees no temporary table, and without statistics the projectors' queries would scan them.
    """
    due = 2 * replay.BATCH_SIZE

    def after_batch(position: int) -> None:
        nonlocal due
        if position >= due:
            bulk.execute("ANALYZE " + ", ".join(f"pg_temp.{model._meta.db_table}" for model in models))
            due = 2 * position
        if progress is not None:
            progress(position)

    return after_batch


def _in_use(organisation: Organisation, schema: str) -> Iterator[type[Projection]]:
    """The projections that have rows, or should have."""
    models = replay.projections()
    test = "EXISTS (SELECT FROM {0}.{1} WHERE organisation_id = %(id)s) OR EXISTS (SELECT FROM pg_temp.{1})"
    tests = ", ".join(test.format(schema, model._meta.db_table) for model in models)
    [have_rows] = bulk.fetch(f"SELECT {tests}", {"id": organisation.pk})
    return compress(models, have_rows)


def _organisation_faults(organisation: Organisation) -> Iterator[str]:
    first = StoredEvent.objects.get(id=organisation.event_id(1))
    added = msgspec.json.decode(first.body, type=OrganisationAdded)
    if added != OrganisationAdded(organisation.name, organisation.timezone):
        yield _("The organisation was altered: event 1 has it as %(name)s in %(timezone)s. Set it back.") % {
            "name": added.name,
            "timezone": added.timezone,
        }


def _differences(organisation: Organisation, model: type[Projection], schema: str, after: int = 0) -> Iterator[str]:
    its_own = "id > %(after)s AND id < %(end)s" if after else "organisation_id = %(organisation)s"
    table = model._meta.db_table
    key = ", ".join(str(field.column) for field in model._meta.pk_fields)
    rows = bulk.fetch(
        f"""
        SELECT to_jsonb(stored)::text, to_jsonb(logged)::text, {key}
        FROM (SELECT * FROM {schema}.{table} WHERE {its_own}) AS stored
        FULL JOIN pg_temp.{table} AS logged USING ({key})
        WHERE stored IS DISTINCT FROM logged
        ORDER BY {key} LIMIT {MOST_ROWS_NAMED}
        """,
        {
            "organisation": organisation.pk,
            "after": organisation.event_id(after),
            "end": organisation.event_id(POSITIONS),
        },
    )
    for stored, logged, *key_values in rows:
        row = (
            _("the row of event %(position)s") % {"position": position_of(key_values[0])}
            if issubclass(model, Projected)
            else _("row %(key)s") % {"key": " ".join(map(str, key_values))}
        )
        yield _("Table %(table)s, %(row)s: %(difference)s. Run cardsys rebuild.") % {
            "table": table,
            "row": row,
            "difference": _difference(stored, logged),
        }


def _difference(stored_json: str | None, logged_json: str | None) -> str:
    if stored_json is None:
        return _("it is missing")
    if logged_json is None:
        return _("the journal has no such row")
    stored, logged = msgspec.json.decode(stored_json), msgspec.json.decode(logged_json)
    return "; ".join(
        _("%(column)s is %(stored)s, but the journal says %(logged)s")
        % {"column": column, "stored": stored[column], "logged": logged[column]}
        for column in stored
        if stored[column] != logged[column]
    )
