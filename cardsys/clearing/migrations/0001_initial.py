import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Review",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "organisation_id",
                        "kind",
                        "number",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("kind", models.TextField()),
                ("number", models.TextField(db_collation="C")),
                ("since", models.BigIntegerField()),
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
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.UUIDField(primary_key=True, serialize=False, verbose_name="id")),
                ("terminal", models.TextField(blank=True, db_collation="C", verbose_name="terminal")),
                ("file_name", models.TextField(blank=True, verbose_name="file")),
                ("received_at", models.DateTimeField(db_index=True, verbose_name="received at")),
                ("record_count", models.IntegerField(verbose_name="records")),
                ("size", models.IntegerField(verbose_name="bytes")),
                ("deflated", models.BinaryField()),
                ("event_id", models.BigIntegerField(null=True)),
                (
                    "organisation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        to="journal.organisation",
                        verbose_name="organisation",
                    ),
                ),
            ],
            options={
                "verbose_name": "upload",
                "verbose_name_plural": "uploads",
            },
        ),
        migrations.CreateModel(
            name="StoredRecord",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("terminal", models.TextField(blank=True, db_collation="C", verbose_name="terminal")),
                ("seq", models.BigIntegerField(null=True, verbose_name="sequence number")),
                ("card", models.TextField(db_collation="C", null=True, verbose_name="card")),
                ("type", models.TextField(null=True, verbose_name="type")),
                ("amount_fen", models.BigIntegerField(null=True)),
                ("balance_fen", models.BigIntegerField(null=True)),
                ("counter", models.IntegerField(null=True, verbose_name="counter")),
                ("at", models.TextField(db_collation="C", null=True, verbose_name="signed time")),
                ("key_version", models.SmallIntegerField(null=True, verbose_name="key version")),
                ("tac", models.TextField(null=True, verbose_name="TAC")),
                ("purse", models.SmallIntegerField(null=True, verbose_name="purse")),
                ("pin", models.BooleanField(null=True, verbose_name="PIN entered")),
                ("subsidy", models.BigIntegerField(null=True, verbose_name="subsidy batch")),
                ("faulty_field", models.TextField(null=True, verbose_name="faulty field")),
                ("moment", models.DateTimeField(verbose_name="time")),
                ("clock_ok", models.BooleanField(null=True)),
                (
                    "status",
                    models.TextField(
                        choices=[
                            ("booked", "booked"),
                            ("duplicate", "duplicate"),
                            ("held", "held"),
                            ("void", "void"),
                            ("refused", "refused"),
                        ],
                        verbose_name="status",
                    ),
                ),
                (
                    "reason",
                    models.TextField(
                        choices=[
                            ("malformed", "unreadable"),
                            ("bad_tac", "wrong TAC"),
                            ("unknown_terminal", "unknown terminal"),
                            ("unknown_card", "unknown card"),
                            ("unknown_key", "unknown key"),
                            ("unsupported_type", "unsupported type"),
                            ("grey", "grey record"),
                        ],
                        null=True,
                        verbose_name="reason",
                    ),
                ),
                ("shared_key", models.BooleanField(null=True)),
                ("booking_id", models.BigIntegerField(null=True)),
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
                    "upload",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="records",
                        to="clearing.upload",
                        verbose_name="upload",
                    ),
                ),
            ],
            options={
                "verbose_name": "record",
                "verbose_name_plural": "records",
                "db_table": "clearing_record",
            },
        ),
        migrations.CreateModel(
            name="Case",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                (
                    "kind",
                    models.TextField(
                        choices=[
                            ("bad_tac", "wrong TAC"),
                            ("balance_break", "balance does not follow"),
                            ("copies_differ", "copies differ"),
                            ("counter_gap", "gap in a card's numbers"),
                            ("counter_reused", "counter used twice"),
                            ("grey", "undecided grey record"),
                            ("negative_balance", "negative balance"),
                            ("no_merchant", "purchase with no merchant"),
                            ("payer_disputed", "copies differ in who pays"),
                            ("terminal_gap", "gap in a terminal's numbers"),
                            ("unauthorised_load", "load with no authorisation"),
                            ("unknown_purse", "unknown purse"),
                            ("wrong_clock", "wrong clock"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                ("card", models.TextField(db_collation="C", null=True, verbose_name="card")),
                ("terminal", models.TextField(db_collation="C", null=True, verbose_name="terminal")),
                ("purse", models.SmallIntegerField(null=True, verbose_name="purse")),
                ("expected", models.BigIntegerField(null=True)),
                ("found", models.BigIntegerField(null=True)),
                ("state", models.TextField(choices=[("open", "open"), ("closed", "closed")], verbose_name="state")),
                ("opened_at", models.DateTimeField(verbose_name="opened at")),
                ("closed_at", models.DateTimeField(null=True, verbose_name="closed at")),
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
                    "record",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        to="clearing.storedrecord",
                        verbose_name="record",
                    ),
                ),
            ],
            options={
                "verbose_name": "case",
                "verbose_name_plural": "cases",
                "indexes": [
                    models.Index(condition=models.Q(("state", "open")), fields=["card"], name="case_open_by_card")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="upload",
            index=models.Index(
                condition=models.Q(("event_id", None)), fields=["organisation", "received_at"], name="upload_waiting"
            ),
        ),
        migrations.AddIndex(
            model_name="storedrecord",
            index=models.Index(fields=["card"], name="record_by_card"),
        ),
        migrations.AddIndex(
            model_name="storedrecord",
            index=models.Index(fields=["terminal", "at"], name="record_by_terminal"),
        ),
        migrations.AddIndex(
            model_name="storedrecord",
            index=models.Index(
                condition=models.Q(("status", "held")), fields=["organisation", "reason"], name="record_held"
            ),
        ),
    ]
