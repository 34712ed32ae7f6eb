import msgspec

from cardsys.journal import bulk
from cardsys.journal.events import Logged
from cardsys.journal.subscribers import Projectors
from cardsys.subsidies import events
from cardsys.subsidies.models import Batch, Fund, Numbering, Schedule

projectors = Projectors()

projectors.makes_rows(Fund, events.FundOpened)
projectors.changes_rows(Fund, events.FundRenamed, lambda event: {"id": event.fund, "name": event.name})

projectors.makes_rows(Numbering, events.NumbersSkipped)

projectors.makes_rows(Batch, events.BatchGranted, stamped="granted_at")
projectors.changes_rows(Batch, events.BatchEnded, lambda event: {"id": event.batch, "ending": event.ending})


@projectors.of(events.ScheduleStarted)
def store_schedules(batch: list[Logged[events.ScheduleStarted]]) -> None:
    bulk.insert(
        Schedule,
        (
            {
                "id": logged.id,
                "organisation_id": logged.organisation_id,
                "name": logged.event.plan.name,
                "plan_json": msgspec.json.encode(logged.event.plan).decode(),
                "rows_sha256": logged.event.rows_sha256,
                "draft_id": logged.event.draft,
                "approval_id": logged.event.approval,
            }
            for logged in batch
        ),
    )


projectors.changes_rows(Schedule, events.MonthDone, lambda event: {"id": event.schedule, "last_month": event.month})
projectors.changes_rows(Schedule, events.ScheduleStopped, lambda event: {"id": event.schedule, "is_stopped": True})
