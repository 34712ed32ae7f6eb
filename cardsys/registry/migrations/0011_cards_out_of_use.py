from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0004_list_indexes"),
        ("registry", "0010_door_lists"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="card",
            index=models.Index(
                condition=models.Q(("listed_by__isnull", False), ("closed_to__isnull", False), _connector="OR"),
                fields=["organisation", "number"],
                name="card_out_of_use",
            ),
        ),
    ]
