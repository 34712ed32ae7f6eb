import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
        ("registry", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Seal",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("day", models.DateField()),
                ("position", models.BigIntegerField()),
                ("key_version", models.SmallIntegerField()),
                ("signature", models.TextField()),
                (
                    "organisation",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="journal.organisation",
                        verbose_name="organisation",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("organisation", "day"), name="one_seal_a_day")],
            },
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("day", models.DateField(verbose_name="date")),
                ("count", models.IntegerField(verbose_name="count")),
                ("late_count", models.IntegerField(verbose_name="late count")),
                ("reversal_count", models.IntegerField(verbose_name="reversal count")),
                ("gross_fen", models.BigIntegerField()),
                ("fee_percent", models.DecimalField(decimal_places=4, max_digits=7)),
                ("fee_fen", models.BigIntegerField()),
                ("net_fen", models.BigIntegerField()),
                (
                    "merchant",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        to="registry.merchant",
                        verbose_name="merchant",
                    ),
                ),
                (
                    "organisation",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="journal.organisation",
                        verbose_name="organisation",
                    ),
                ),
            ],
            options={
                "verbose_name": "statement",
                "verbose_name_plural": "statements",
                "constraints": [
                    models.UniqueConstraint(fields=("organisation", "day", "merchant"), name="one_statement_a_day")
                ],
            },
        ),
    ]
