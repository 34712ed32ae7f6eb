import json


def run_sample_campus(installation, campus):
    """The steps of the sample's README, checked against its expected.json."""
    expected = json.loads((campus / "expected.json").read_bytes())
    installation.run("init", "--name", "Campus")
    installation.import_folder(campus)
    for day in expected["statements"]:
        installation.run("upload", *sorted((campus / day).iterdir()))
        installation.run("settle", "--date", day)

    for day, statements in expected["statements"].items():
        found = installation.report("statements", "--date", day)
        assert [{field: row[field] for field in statements[0]} for row in found] == statements
    assert installation.balances() == expected["balances"]
    records = installation.report("records")
    for planted in expected["records"]:
        key = {field: planted[field] for field in ("terminal", "seq", "card", "amount")}
        assert next(row["status"] for row in records if key.items() <= row.items()) == planted["status"]
    assert sum(row["status"] == "duplicate" for row in records) == 20
    assert sum(row["reason"] == "malformed" for row in records) == 1
    installation.run("audit")
