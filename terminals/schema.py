"""The shapes of the upload API, for its OpenAPI schema."""

import msgspec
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
