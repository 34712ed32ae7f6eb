from django.db import migrations

# With room on its page for a balance's next version, PostgreSQL leaves the index alone.
SET = "ALTER TABLE ledger_account SET (fillfactor = 60)"


class Migration(migrations.Migration):
    dependencies = [("ledger", "0002_list_indexes")]
    operations = [migrations.RunSQL([SET])]
