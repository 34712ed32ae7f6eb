"""The shapes of the upload API, for its OpenAPI schema."""

import msgspec
from drf_spectacular.utils import OpenApiResponse
from rest_framework import serializers

from cardsys.clearing.claims import SentRecord
from cardsys.clearing.terms import Reason, Status, UploadState
from cardsys.clearing.uploads import MOST_RECORDS, TERMINAL_NUMBER

UPLOAD = {
    "type": "object",
    "required": ["terminal", "records"],
    "properties": {
        "terminal": {"type": "string", "pattern": f"^{TERMINAL_NUMBER.pattern}$"},
        "records": {
            "type": "array",
            "maxItems": MOST_RECORDS,
            "description": "A record of another shape is acknowledged too, and then refused as malformed.",
            "items": msgspec.json.schema_components([SentRecord])[1]["SentRecord"],
        },
    },
}


class ReceiptSerializer(serializers.Serializer[object]):
    id = serializers.UUIDField()
    received = serializers.IntegerField(help_text="The number of records.")


class OutcomeSerializer(serializers.Serializer[object]):
    status = serializers.ChoiceField(Status.values)
    reason = serializers.ChoiceField(Reason.values, allow_null=True)


class ProgressSerializer(ReceiptSerializer):
    state = serializers.ChoiceField(UploadState.values)
    outcomes = OutcomeSerializer(many=True, required=False, help_text="Once cleared: one a record, in order.")


class ProblemSerializer(serializers.Serializer[object]):
    detail = serializers.CharField()


_ANSWERS = {
    200: OpenApiResponse(ProgressSerializer, "How the upload stands."),
    202: OpenApiResponse(ReceiptSerializer, "The bytes are committed."),
    400: OpenApiResponse(ProblemSerializer, "The body is no upload."),
    401: OpenApiResponse(ProblemSerializer, "The token is missing or wrong."),
    403: OpenApiResponse(ProblemSerializer, "The upload is another terminal's."),
    404: OpenApiResponse(ProblemSerializer, "No upload has that id."),
    413: OpenApiResponse(ProblemSerializer, "Too many records or bytes."),
}


def answers(*statuses: int) -> dict[int, OpenApiResponse]:
    return {status: _ANSWERS[status] for status in statuses}
