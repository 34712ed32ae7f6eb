import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Holder",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("number", models.TextField(db_collation="C", verbose_name="holder number")),
                ("department", models.TextField(blank=True, verbose_name="department")),
                ("category", models.TextField(blank=True, verbose_name="category")),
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
                "verbose_name": "holder",
                "verbose_name_plural": "holders",
            },
        ),
        migrations.CreateModel(
            name="Person",
            fields=[
                (
                    "holder",
                    models.OneToOneField(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        primary_key=True,
                        serialize=False,
                        to="registry.holder",
                    ),
                ),
                ("name", models.TextField(verbose_name="holder name")),
            ],
        ),
        migrations.CreateModel(
            name="Card",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("number", models.TextField(db_collation="C", verbose_name="card number")),
                (
                    "kind",
                    models.TextField(
                        choices=[("fmcos", "FMCOS"), ("rfidsim", "RFID-SIM"), ("mifare", "MIFARE")],
                        verbose_name="card kind",
                    ),
                ),
                ("lost_at", models.DateTimeField(null=True, verbose_name="reported lost")),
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
                (
                    "holder",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="cards",
                        to="registry.holder",
                        verbose_name="holder",
                    ),
                ),
            ],
            options={
                "verbose_name": "card",
                "verbose_name_plural": "cards",
            },
        ),
        migrations.CreateModel(
            name="Merchant",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("code", models.TextField(db_collation="C", verbose_name="merchant code")),
                ("name", models.TextField(verbose_name="merchant name")),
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
                "verbose_name": "merchant",
                "verbose_name_plural": "merchants",
            },
        ),
        migrations.CreateModel(
            name="Fee",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("percent", models.DecimalField(decimal_places=4, max_digits=7, verbose_name="fee in percent")),
                ("since", models.DateField(null=True, verbose_name="since")),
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
                (
                    "merchant",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="fees",
                        to="registry.merchant",
                    ),
                ),
            ],
            options={
                "verbose_name": "fee",
                "verbose_name_plural": "fees",
                "ordering": [models.OrderBy(models.F("since"), nulls_first=True), models.OrderBy(models.F("id"))],
            },
        ),
        migrations.CreateModel(
            name="Purse",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("index", models.SmallIntegerField(verbose_name="purse")),
                ("opening_fen", models.BigIntegerField(null=True)),
                ("opening_counter", models.IntegerField(null=True, verbose_name="opening counter")),
                ("as_of", models.DateTimeField(null=True, verbose_name="as of")),
                (
                    "card",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="purses",
                        to="registry.card",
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
                "verbose_name": "purse",
                "verbose_name_plural": "purses",
            },
        ),
        migrations.CreateModel(
            name="Terminal",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("number", models.TextField(db_collation="C", verbose_name="terminal number")),
                ("name", models.TextField(verbose_name="terminal name")),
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
                "verbose_name": "terminal",
                "verbose_name_plural": "terminals",
            },
        ),
        migrations.CreateModel(
            name="Placement",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                (
                    "kind",
                    models.TextField(
                        choices=[
                            ("till", "till"),
                            ("topup", "top-up terminal"),
                            ("desk", "desk"),
                            ("door", "door"),
                            ("clock", "time clock"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                ("since", models.DateTimeField(null=True, verbose_name="since")),
                (
                    "merchant",
                    models.ForeignKey(
                        db_constraint=False,
                        null=True,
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
                (
                    "terminal",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="placements",
                        to="registry.terminal",
                    ),
                ),
            ],
            options={
                "verbose_name": "placement",
                "verbose_name_plural": "placements",
                "ordering": [models.OrderBy(models.F("since"), nulls_first=True), models.OrderBy(models.F("id"))],
            },
        ),
        migrations.AddConstraint(
            model_name="holder",
            constraint=models.UniqueConstraint(fields=("organisation", "number"), name="one_holder_a_number"),
        ),
        migrations.AddConstraint(
            model_name="card",
            constraint=models.UniqueConstraint(fields=("organisation", "number"), name="one_card_a_number"),
        ),
        migrations.AddConstraint(
            model_name="merchant",
            constraint=models.UniqueConstraint(fields=("organisation", "code"), name="one_merchant_a_code"),
        ),
        migrations.AddConstraint(
            model_name="purse",
            constraint=models.UniqueConstraint(fields=("card", "index"), name="one_purse_an_index"),
        ),
        migrations.AddConstraint(
            model_name="terminal",
            constraint=models.UniqueConstraint(fields=("organisation", "number"), name="one_terminal_a_number"),
        ),
    ]
