import json


def run_sample_campus(installation, campus):
    """The steps of the sample's README, checked against its expected.json."""
    expected = json.loads((campus / "expected.json").read_bytes())
    installation.run("init", "--name", "Campus")
    installation.import_folder(campus)
    days = expected["statements"]
    commands = []
    for day in days:
        commands += ["upload", *sorted((campus / day).iterdir())], ["settle", "--date", day]
    installation.run_together(*commands)

    balances, records, *by_day = installation.reports(
        "balances", "records", *(f"statements --date {day}" for day in days)
    )
    for found, statements in zip(by_day, days.values(), strict=True):
        assert [{field: row[field] for field in statements[0]} for row in found] == statements
    assert {row["card"]: row["balance"] for row in balances} == expected["balances"]
    for planted in expected["records"]:
        key = {field: planted[field] for field in ("terminal", "seq", "card", "amount")}
        assert next(row["status"] for row in records if key.items() <= row.items()) == planted["status"]
    assert sum(row["status"] == "duplicate" for row in records) == 20
    assert sum(row["reason"] == "malformed" for row in records) == 1
    installation.run("audit")
