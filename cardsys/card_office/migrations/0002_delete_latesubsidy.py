from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("card_office", "0001_initial")]

    operations = [migrations.DeleteModel(name="LateSubsidy")]
