"""The shapes of the terminals' API, for its OpenAPI schema."""

from typing import Any

import msgspec
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse
from rest_framework import serializers

from cardsys.clearing.terms import Reason, Status, UploadState
from cardsys.clearing.uploads.envelopes import MOST_RECORDS, TERMINAL_NUMBER
from cardsys.clearing.uploads.parsing import SentRecord, SentSwipe

UPLOAD = {
    "type": "object",
    "required": ["terminal", "records"],
    "properties": {
        "terminal": {"type": "string", "pattern": f"^{TERMINAL_NUMBER.pattern}$"},
        "records": {
            "type": "array",
            "maxItems": MOST_RECORDS,
            "description": "A record of another shape is acknowledged too, and then refused as malformed.",
            "items": {"anyOf": list(msgspec.json.schema_components([SentRecord, SentSwipe])[1].values())},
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
    429: OpenApiResponse(ProblemSerializer, "The terminal uploads too fast. Retry-After has the seconds to wait."),
}


def answers(*statuses: int) -> dict[int, OpenApiResponse]:
    return {status: _ANSWERS[status] for status in statuses}


def answer(kind: type, refusals: dict[int, str]) -> dict[int, OpenApiResponse]:
    problems = {status: OpenApiResponse(ProblemSerializer, text) for status, text in sorted(refusals.items())}
    return {200: OpenApiResponse(shape(kind), "Done."), **problems}


def parameters(kind: type) -> list[OpenApiParameter]:
    whole = shape(kind)
    return [
        OpenApiParameter(name, field, required=name in whole["required"], description=field.get("description", ""))
        for name, field in whole["properties"].items()
    ]


def shape(kind: type) -> dict[str, Any]:
    """A msgspec type's schema, with its references written out."""
    (root,), components = msgspec.json.schema_components([kind], ref_template="{name}")

    def written_out(node: Any) -> Any:
        if isinstance(node, list):
            return [written_out(each) for each in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            return written_out(components[node["$ref"]])
        return {name: written_out(each) for name, each in node.items() if name != "discriminator"}

    return dict(written_out(root))
