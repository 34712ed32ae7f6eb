"""Reading and writing many rows in one SQL statement, without the ORM's cost for each row.

A `Row` is a dict by column, and all rows of one call have the same keys.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from itertools import chain
from types import NoneType
from typing import Any

import msgspec
import psycopg
from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Lookup, Model, TextField
from django.db.models.sql.compiler import SQLCompiler

Row = Mapping[str, Any]
Parameters = Sequence[Any] | Mapping[str, Any] | None

_PLAIN = frozenset({str, int, date, NoneType})


def insert(model: type[Model], rows: Iterable[Row]) -> None:
    """Insert rows that are given as dicts, with one COPY."""
    rows = iter(rows)
    if (first := next(rows, None)) is not None:
        copy(model, list(first), (tuple(row.values()) for row in chain([first], rows)))


def copy(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows that are given as tuples in the order of `columns`, with one COPY.

    It is for the tables that get a row for every record, where a dict for each would cost as much as storing it.
    """
    statement = f"COPY {model._meta.db_table} ({_listed(columns)}) FROM STDIN (FORMAT BINARY)"
    with _cursor(statement) as cursor, cursor.copy(statement.encode()) as stream:
        stream.set_types(_types(model, columns))
        for row in rows:
            stream.write_row(row)


def update(model: type[Model], rows: Iterable[Row]) -> None:
    """Set the given columns of the rows with these ids. Of several rows with one id, the last counts."""
    latest = list({row["id"]: row for row in rows}.values())
    if not latest:
        return
    columns = latest[0].keys()
    arrays = ", ".join(f"%s::{name}[]" for name in _types(model, columns))
    changes = ", ".join(f'"{column}" = new."{column}"' for column in columns if column != "id")
    execute(
        f"UPDATE {model._meta.db_table} AS old SET {changes}"
        f" FROM unnest({arrays}) AS new ({_listed(columns)}) WHERE old.id = new.id",
        [[row[column] for row in latest] for column in columns],
    )


def execute(statement: str, parameters: Parameters = None) -> None:
    """Run an SQL statement on Django's connection. A list among the parameters is sent as an array."""
    with _cursor(statement) as cursor:
        cursor.execute(statement.encode(), _bound(parameters))


def fetch(statement: str, parameters: Parameters = None) -> list[Any]:
    """Run an SQL query on Django's connection, and return all its rows as tuples."""
    with _cursor(statement) as cursor:
        return cursor.execute(statement.encode(), _bound(parameters), binary=True).fetchall()


@TextField.register_lookup
class AnyOf(Lookup):
    """The lookup `field__any=[...]`: `field__in` with the list as one parameter, as thousands would be slow to bind.

    Django looks at each item of a list or tuple, so give thousands as a set.
    """

    lookup_name = "any"
    prepare_rhs = False

    def as_sql(self, compiler: SQLCompiler, connection: BaseDatabaseWrapper) -> tuple[str, tuple[Any, ...]]:
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s)", (*parameters, _array(list(self.rhs)))


def _bound(parameters: Parameters) -> Parameters:
    if isinstance(parameters, Mapping):
        return {name: _array(value) for name, value in parameters.items()}
    return parameters and [_array(value) for value in parameters]


def _array(value: Any) -> Any:
    """A list of numbers or plain texts as PostgreSQL's literal, which is its JSON in braces.

    psycopg would write it in Python, an element at a time. It still does for any other list.
    """
    if type(value) is list and _PLAIN.issuperset(map(type, value)):
        listed = msgspec.json.encode(value).decode()
        if "\\" not in listed.replace('\\"', ""):  # The two escape only a quotation mark alike.
            return f"{{{listed[1:-1]}}}"
    return value


@contextmanager
def _cursor(statement: str) -> Iterator[psycopg.Cursor[Any]]:
    """Open a cursor on Django's connection that binds on the server. Django's own turns every value into text."""
    connection.ensure_connection()
    if connection.queries_logged:
        connection.queries_log.append({"sql": statement, "time": "0"})
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        yield cursor


def _listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


def _types(model: type[Model], columns: Iterable[str]) -> list[str]:
    types = _column_types(model)
    return [types[column] for column in columns]


@cache
def _column_types(model: type[Model]) -> dict[str, str]:
    fields = model._meta.concrete_fields
    return {str(field.column): str(field.db_type(connection)).partition("(")[0] for field in fields}
