"""Keeping the last few backups, and making one each night."""

import shutil
from datetime import datetime, time, timedelta
from threading import Event
from threading import enumerate as threads

import pytest
from django.core.management import call_command
from django.db import connection, connections

from cardsys.errors import Refusal
from cardsys.journal.services import add_organisation
from cardsys.operating import _archives, _backup_series, doctor
from cardsys.site import tasks
from tests.installation import wait_until
from tests.members import in_role


class Clock:
    def __init__(self, organisation):
        self.now = datetime.combine(organisation.today() + timedelta(days=2), time(2, 59), organisation.zone)

    def advance(self, **span):
        self.now += timedelta(**span)


@pytest.fixture
def clock(damaged_office, monkeypatch):
    """It starts a minute before a night's backup. The archives are stand-ins, each with its time."""
    clock = Clock(damaged_office.organisation)
    monkeypatch.setattr("django.utils.timezone.now", lambda: clock.now)
    monkeypatch.setattr(_archives, "dump", lambda archive: archive.write_text(str(clock.now)))
    return clock


@pytest.fixture
def start_nightly(clock, settings, tmp_path, monkeypatch):
    """The backup's thread shares the test's connection, and so its transaction."""
    settings.BACKUP_FOLDER, settings.BACKUP_KEEP = tmp_path / "nightly", 2
    shared, run = connections["default"], _backup_series._run_nightly

    def run_shared():
        connections["default"] = shared
        run()

    monkeypatch.setattr(_backup_series, "_run_nightly", run_shared)
    monkeypatch.setattr(connection, "close", lambda: None)
    shared.inc_thread_sharing()
    yield _backup_series.start_nightly_if_due
    shared.dec_thread_sharing()


def full_disk(archive):
    raise OSError("No space left on device")


def test_keep_deletes_only_its_own_whole_backups_and_only_after_a_new_one(clock, tmp_path, monkeypatch):
    def back_up(keep):
        clock.advance(days=1)
        before = set(tmp_path.iterdir())
        call_command("backup", tmp_path, "--keep", keep)
        [new] = set(tmp_path.iterdir()) - before
        return new

    call_command("backup", tmp_path / "by hand")
    annotated, oldest, older = back_up(3), back_up(3), back_up(3)
    (annotated / "notes.txt").write_text("Before the upgrade")
    strangers = shutil.copytree(oldest, tmp_path / "2001-01-01T000000Z")
    with monkeypatch.context() as patch:
        patch.setattr(_archives, "dump", full_disk)
        with pytest.raises(OSError, match="No space"):
            back_up(1)
    assert oldest.exists()
    clock.advance(days=-30)
    newest = back_up(2)
    assert set(tmp_path.iterdir()) == {tmp_path / "by hand", annotated, strangers, older, newest}
    with pytest.raises(Refusal, match="at least 1"):
        back_up(0)


def test_each_night_has_one_backup_for_all_organisations(start_nightly, clock, settings):
    add_organisation("另一所学校", "UTC", "test")
    start_nightly().join()  # For the night before, which had none.
    assert start_nightly() is None
    for span in {"minutes": 1}, {"days": 1}:
        clock.advance(**span)
        start_nightly().join()
        assert start_nightly() is None
    assert [path.name[-7:] for path in settings.BACKUP_FOLDER.iterdir()] == ["190000Z"] * 2


def test_a_failed_night_is_logged_named_by_the_doctor_and_tried_an_hour_later(
    start_nightly, clock, monkeypatch, caplog
):
    def advice():
        return dict(doctor.examine())["backups"].advice

    clock.advance(hours=3)
    with monkeypatch.context() as patch:
        patch.setattr(_archives, "dump", full_disk)
        start_nightly().join()
    assert "nightly backup failed: No space" in caplog.text
    clock.advance(minutes=59)
    assert (start_nightly(), "is missed" in advice()) == (None, True)
    clock.advance(minutes=2)
    start_nightly().join()
    assert advice() == ""


def test_the_sweep_starts_the_backup_and_does_not_wait_for_it(start_nightly, settings, monkeypatch):
    dumping, may_end = Event(), Event()

    def slow(archive):
        dumping.set()
        may_end.wait(30)
        archive.touch()

    monkeypatch.setattr(_archives, "dump", slow)
    monkeypatch.setattr(tasks, "close_old_connections", lambda: None)
    monkeypatch.setattr(tasks, "enqueue", lambda calls: None)
    tasks.sweep.run()
    assert dumping.wait(30)
    tasks.sweep.run()
    assert _backup_series.last_made_at() is None
    may_end.set()
    wait_until(lambda: "backup" not in [each.name for each in threads()])
    assert len(list(settings.BACKUP_FOLDER.iterdir())) == 1


def test_the_dashboard_shows_administrators_the_last_backups_age(damaged_office, clock, tmp_path):
    def dashboard(role):
        return in_role(damaged_office, role, name=f"{role}-{clock.now:%H}").get("/admin/").text

    assert "no backup yet" in dashboard("administrator")
    call_command("backup", tmp_path / "copy")
    clock.advance(hours=5, minutes=10)
    assert "Age of the last backup <b>5\xa0hours</b>" in dashboard("administrator")
    assert "last backup" not in dashboard("finance")
