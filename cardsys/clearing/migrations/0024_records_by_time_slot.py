from django.db import migrations, models
from django.db.models.functions import Left

CARDS_SLOT = models.Func(
    "moment", template="date_bin('16 days', %(expressions)s, 'epoch')", output_field=models.DateTimeField()
)


class Migration(migrations.Migration):
    dependencies = [("clearing", "0023_routine_reviews")]

    operations = [
        migrations.RemoveIndex("storedrecord", "record_by_card"),
        migrations.AddIndex("storedrecord", models.Index(models.F("card"), CARDS_SLOT, name="record_by_card")),
        migrations.RemoveIndex("storedrecord", "record_by_terminal"),
        migrations.AddIndex(
            "storedrecord", models.Index(models.F("terminal"), Left("at", 11), name="record_by_terminal")
        ),
        # Queries are planned from an expression's own statistics, which a new index lacks.
        migrations.RunSQL("ANALYZE clearing_record", migrations.RunSQL.noop),
    ]
