from django.db import migrations, models

# A checkpoint no longer lists the records that wait for a review, and an entry of the queue now says why it is there.
REVIEW_WHOLE = """
    UPDATE clearing_review SET renewed = since WHERE kind = 'card' AND renewed IS NULL;
    DELETE FROM clearing_cardcheckpoint WHERE (organisation_id, card) IN (
        SELECT organisation_id, number FROM clearing_review WHERE kind = 'card');
"""
# With room on its page for a checkpoint's next version, PostgreSQL leaves the index alone and needs no vacuum.
ROOM = "ALTER TABLE clearing_cardcheckpoint SET (fillfactor = 45)"
# These only ever grow at their ends, so the tenth of each page that PostgreSQL would leave free is never used.
# The records' key does use it, for each new verdict.
FULL = "journal_event_pkey", "ledger_booking_pkey"
# No query chooses rows by these, and ANALYZE would spend most of its time on sorting them.
UNSAMPLED = {
    "journal_event": ["body", "hash"],
    "clearing_cardcheckpoint": ["state", "records"],
    "clearing_upload": ["deflated"],
}


def unsampled(target: int) -> str:
    return ";".join(
        f"ALTER TABLE {table} ALTER {column} SET STATISTICS {target}"
        for table, columns in UNSAMPLED.items()
        for column in columns
    )


class Migration(migrations.Migration):
    dependencies = [("clearing", "0022_later_checkpoints"), ("ledger", "0003_room_for_balances")]

    operations = [
        migrations.RunSQL(REVIEW_WHOLE, "DELETE FROM clearing_cardcheckpoint"),
        migrations.RunSQL(ROOM, "ALTER TABLE clearing_cardcheckpoint RESET (fillfactor)"),
        migrations.RunSQL([f"ALTER INDEX {index} SET (fillfactor = 100)" for index in FULL], migrations.RunSQL.noop),
        migrations.RunSQL(unsampled(0), unsampled(-1)),
        migrations.AddField("terminalcheckpoint", "recent", models.TextField(null=True)),
        migrations.RemoveIndex("storedauthorisation", "authorisation_by_card"),
        migrations.AddIndex("storedauthorisation", models.Index(fields=["card", "at"], name="authorisation_by_card")),
    ]
