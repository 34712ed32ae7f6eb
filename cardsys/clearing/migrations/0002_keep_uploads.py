from django.db import migrations

CREATE = """
CREATE TRIGGER append_only BEFORE UPDATE OF deflated, received_at, terminal OR DELETE OR TRUNCATE ON clearing_upload
FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change();
"""


class Migration(migrations.Migration):
    dependencies = [("clearing", "0001_initial"), ("journal", "0002_append_only")]
    operations = [migrations.RunSQL([CREATE])]
