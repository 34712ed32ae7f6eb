"""Which of a terminal's records the server has, so that it can send the others again after a restore."""

from typing import Annotated

import msgspec
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.journal import bulk
from terminals import schema
from terminals.views import MessageView

# A grey record may have been sent again with its TAC, and a refused one may be another's forgery. Neither counts.
_RUNS = """
    WITH held AS (
        SELECT seq FROM clearing_record
        WHERE organisation_id = %(organisation)s AND terminal = %(terminal)s AND at >= %(since)s
            AND tac IS NOT NULL AND status <> 'refused'
        UNION SELECT seq FROM clearing_swipe
        WHERE organisation_id = %(organisation)s AND terminal = %(terminal)s AND at >= %(since)s AND status <> 'refused'
    )
    SELECT min(seq), max(seq) FROM (SELECT seq, seq - row_number() OVER (ORDER BY seq) AS run FROM held) AS numbered
    GROUP BY run ORDER BY run
"""


# A terminal's holdings are those of its records that the server has. Docstrings below are published in the schema.
class HoldingsQuery(msgspec.Struct, forbid_unknown_fields=True):
    since: Annotated[str, msgspec.Meta(pattern=r"^[0-9]{14}$", description="A record's `at`.")]


class Run(msgspec.Struct):
    """Of sequence numbers."""

    first: int
    last: int


class Holdings(msgspec.Struct):
    held: list[Run]


class HoldingsView(MessageView):
    @extend_schema(
        operation_id="get_held_records",
        parameters=schema.parameters(HoldingsQuery),
        responses=schema.answer(Holdings, {400: "The request cannot be read.", 401: "The token is missing or wrong."}),
    )
    def get(self, request: Request) -> Response:
        """The sequence numbers of this terminal's signed records from a time on. Send any others again."""
        scope = {"organisation": self.terminal.organisation_id, "terminal": self.terminal.number}
        runs = bulk.fetch(_RUNS, scope | {"since": self.query(HoldingsQuery).since})
        return self.reply(Holdings([Run(*each) for each in runs]))
