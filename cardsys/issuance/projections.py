from typing import get_args

import msgspec

from cardsys.cards.contents import Reading
from cardsys.issuance import events
from cardsys.issuance.models import CardEntry, Job, KeyVersion, StoredReading, StoredWrite
from cardsys.issuance.terms import JobState
from cardsys.journal import bulk
from cardsys.journal.events import Logged
from cardsys.journal.subscribers import Projectors

projectors = Projectors()

TakingBack = events.UndoAsked | events.UndoRefused | events.JobSetAside
JobChange = events.JobStarted | events.JobReleased | TakingBack | events.AttemptAllowed | events.JobEnded

projectors.makes_rows(KeyVersion, events.KeyVersionAdopted)


@projectors.of(events.JobOrdered)
def list_jobs(batch: list[Logged[events.JobOrdered]]) -> None:
    def row(logged: Logged[events.JobOrdered]) -> bulk.Row:
        event = logged.event
        return {
            "id": logged.id,
            "organisation_id": logged.organisation_id,
            "request": event.request,
            "desk_id": event.desk,
            "kind": event.kind,
            "family": event.family,
            "holder_id": event.holder,
            "card_id": event.card,
            "terms_json": _json(event.terms),
            "ordered_at": logged.at,
            "state": JobState.WAITING,
            "undo": False,
        }

    bulk.insert(Job, map(row, batch))


def _change(logged: Logged[JobChange]) -> bulk.Row:
    match logged.event:
        case events.JobStarted(_, number, uid, setup, version):
            card = {"number": number, "uid": uid, "setup_json": _json(setup), "new_key_version": version}
            return {"state": JobState.STARTED, **card}
        case events.JobReleased():
            return {"state": JobState.WAITING} | dict.fromkeys(["number", "uid", "setup_json", "new_key_version"])
        case events.UndoAsked():
            return {"undo": True}
        case events.UndoRefused():
            return {"undo": False}
        case events.JobSetAside():
            return {"state": JobState.SET_ASIDE}
        case events.AttemptAllowed(_, attempt):
            return {"attempt_json": _json(attempt)}
        case events.JobEnded(_, state, card_id):
            return {"state": state, "card_id": card_id, "ended_by": logged.id}


projectors.follows(Job, lambda logged: {"id": logged.event.job, **_change(logged)}, *get_args(JobChange))


@projectors.of(events.CardWritten)
def store_writes(batch: list[Logged[events.CardWritten]]) -> None:
    _store(StoredWrite, [(logged, logged.event.write) for logged in batch])


@projectors.of(events.CardRead)
def store_readings(batch: list[Logged[events.CardRead]]) -> None:
    _store(
        StoredReading,
        [(logged, Reading(logged.event.contents, logged.event.purses, logged.event.running)) for logged in batch],
    )


def _store(
    model: type[CardEntry], entries: list[tuple[Logged[events.CardWritten] | Logged[events.CardRead], object]]
) -> None:
    bulk.insert(
        model,
        (
            {
                "id": logged.id,
                "organisation_id": logged.organisation_id,
                "job_id": logged.event.job,
                "number": logged.event.number,
                "at": logged.at,
                "json": _json(value),
            }
            for logged, value in entries
        ),
    )


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
