"""`python -m tests.site.wired ORDER` prints all that could depend on the order of `INSTALLED_APPS`, as JSON.

With `cardsys`'s commands after that, it runs those first, and prints the figures of their installation instead.
"""

import json
import os
import random
import sys
from pathlib import Path

import django
from django.apps import apps
from django.contrib.staticfiles import finders
from django.template.loader import get_template

from cardsys.site import cli, server_commands, settings

ORDERS = {"usual": lambda names: None, "reversed": list.reverse, "shuffled": random.Random(1).shuffle}


def wiring():
    from cardsys.approvals.proposal import KINDS
    from cardsys.clearing.intake import swipes
    from cardsys.clearing.review import reviews
    from cardsys.journal import events, replay, subscribers, totals
    from cardsys.registry import personal
    from cardsys.registry.importing.services import IMPORTERS
    from cardsys.subsidies import groups, previews

    def subscribed(group):
        group._complete()
        return [named([subscriber, *event_classes]) for event_classes, subscriber in group._subscribers]

    hooks = reviews.HOOKS, swipes.HOOKS, totals.ADDERS, groups.LEAVERS, previews.OVERLAPS
    return {
        "projectors": subscribed(subscribers.projectors),
        "reactors": subscribed(subscribers.reactors),
        "hooks": [[hook.path for hook in each] for each in hooks],
        "declared": [sorted(events.DECLARED), sorted(KINDS)],
        "tables": named(replay.projections()),
        "privacy": [[part.name for part in personal.parts()], named(personal.erasers())],
        "importers": list(IMPORTERS),
        "templates": {name: get_template(name).origin.name for name in twice_in("templates")},
        "static": {name: finders.find(name) for name in twice_in("static")},
        "command": named([type(server_commands._Utility().fetch_command("createsuperuser"))]),
    }


def named(things):
    return [f"{each.__module__}.{each.__qualname__}" for each in things]


def twice_in(folder):
    """The files that more than one app has."""
    roots = [Path(app.path, folder) for app in apps.get_app_configs()]
    files = [str(path.relative_to(root)) for root in roots for path in root.rglob("*") if path.is_file()]
    return sorted({name for name in files if files.count(name) > 1})


if __name__ == "__main__":
    order, *commands = sys.argv[1:]
    ORDERS[order](settings.INSTALLED_APPS)
    os.environ["DJANGO_SETTINGS_MODULE"] = settings.__name__
    django.setup()
    for sys.argv[1:] in map(json.loads, commands):
        cli.main()
    from tests.released.figures import figures

    print(json.dumps({"apps": list(apps.app_configs), "found": figures() if commands else wiring()}))
