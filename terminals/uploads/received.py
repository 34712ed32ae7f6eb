"""Which of a terminal's records the server has, so that it can send the others again after a restore."""

from typing import Annotated

import msgspec
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.clearing import _time_slots
from cardsys.journal import bulk
from terminals import schema
from terminals.views import MessageView

# A grey record may have been sent again with its TAC, and a refused one may be another's forgery. Neither counts.
_HELD = f"""
    SELECT seq, record_number FROM clearing_record
    WHERE organisation_id = %(organisation)s AND terminal = %(terminal)s
        AND {_time_slots.compare("at", ">=", "%(since)s")} AND tac IS NOT NULL AND status <> 'refused'
    UNION ALL SELECT seq, NULL FROM clearing_swipe
    WHERE organisation_id = %(organisation)s AND terminal = %(terminal)s AND at >= %(since)s AND status <> 'refused'
"""
_RUNS = """
    SELECT min(number), max(number) FROM (
        SELECT number, number - dense_rank() OVER (ORDER BY number) AS run
        FROM (SELECT {number} AS number FROM ({held}) AS held) AS numbers WHERE number IS NOT NULL
    ) AS ranked
    GROUP BY run ORDER BY run
"""


# A terminal's holdings are those of its records that the server has. Docstrings below are published in the schema.
class HoldingsQuery(msgspec.Struct, forbid_unknown_fields=True):
    since: Annotated[str, msgspec.Meta(pattern=r"^[0-9]{14}$", description="A record's `at`.")]


class Run(msgspec.Struct):
    """Of consecutive numbers."""

    first: int
    last: int


class Holdings(msgspec.Struct, omit_defaults=True):
    """`held` goes by each record's `record_number` or, with none, its `seq`. `record_numbers` has only the former."""

    held: list[Run]
    record_numbers: list[Run] = []


class HoldingsView(MessageView):
    @extend_schema(
        operation_id="get_held_records",
        parameters=schema.parameters(HoldingsQuery),
        responses=schema.answer(Holdings, {400: "The request cannot be read.", 401: "The token is missing or wrong."}),
    )
    def get(self, request: Request) -> Response:
        """The numbers of this terminal's signed records from a time on. Send any others again."""
        scope = {"organisation": self.terminal.organisation_id, "terminal": self.terminal.number}
        scope |= {"since": self.query(HoldingsQuery).since}

        def runs(number: str) -> list[Run]:
            return [Run(*each) for each in bulk.fetch(_RUNS.format(number=number, held=_HELD), scope)]

        return self.reply(Holdings(runs("coalesce(record_number, seq)"), runs("record_number")))
