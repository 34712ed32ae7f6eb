"""Which tests the quick tier leaves out. `scripts/test --all --durations 100` finds candidates."""

# Each is the start of a test's id. Tests that start processes of cardsys are slow without being listed.
SLOW = (
    "tests/fuzz/",
    "tests/site/test_admin.py",
    "tests/site/test_routes.py",
    "tests/stateful/",
)


def is_slow(item):
    return _starts_processes(item) or item.nodeid.startswith(SLOW)


def _starts_processes(item):
    return "installation" in item.fixturenames or any(
        hasattr(item.module, name) for name in ("Installation", "Servers")
    )
