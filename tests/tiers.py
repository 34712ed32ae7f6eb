"""Which tests are in the quick tier.

Each test function has a second there. One that takes longer runs only as many of its cases as fit, which may be none.
durations.json has the seconds that a case of each such function takes. `scripts/test --all --store-durations`
measures them anew, and until then a new test is in the quick tier.
"""

import json
from collections import Counter, defaultdict
from pathlib import Path

SECONDS_A_FUNCTION = 1
# These guard rules that any change can break, so they run however long they take.
ALWAYS = (
    "tests/test_messages.py",
    "tests/test_migrations.py",
    "tests/test_structure.py",
    "tests/released/test_released.py::test_its_python_names",
    "tests/released/test_released.py::test_its_routes",
    "tests/site/test_routes.py::test_the_table",
)

_FILE = Path(__file__).with_name("durations.json")
_DURATIONS = json.loads(_FILE.read_text())


def seconds_of(item):
    return _DURATIONS.get(_function_of(item), 0)


def quick(items):
    spent = Counter()
    for item in items:
        spent[_function_of(item)] += seconds_of(item)
        if spent[_function_of(item)] <= SECONDS_A_FUNCTION or item.nodeid.startswith(ALWAYS):
            yield item


def store_durations(reports):
    """From the reports of each test's set-up, call and teardown."""
    cases = defaultdict(Counter)
    for report in reports:
        cases[_function_of(report)][report.nodeid] += report.duration
    slow = {name: round(it.total() / len(it), 2) for name, it in cases.items() if it.total() > SECONDS_A_FUNCTION}
    _FILE.write_text(json.dumps(slow, indent=0, sort_keys=True) + "\n")


def _function_of(test):
    return test.nodeid.partition("[")[0]
