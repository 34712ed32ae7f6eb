from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Backup",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField()),
                ("folder", models.TextField()),
                ("series", models.TextField(default="")),
                ("sha256", models.TextField(default="")),
            ],
            options={"default_permissions": ()},
        ),
    ]
