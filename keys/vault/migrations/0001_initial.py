from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="WrappedKey",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("scope", models.TextField()),
                ("purpose", models.TextField()),
                ("version", models.PositiveSmallIntegerField()),
                ("levels", models.PositiveSmallIntegerField()),
                ("check_value", models.TextField()),
                ("wrapped", models.BinaryField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("scope", "purpose", "version"), name="one_key_for_each_version")
                ],
            },
        ),
    ]
