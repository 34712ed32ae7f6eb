"""The Python names that a program may use, each with its parameters, and the names of the Celery tasks.

`python -m tests.released.names FOLDER` prints, as JSON, what has broken since that stored release.
"""

import ast
import inspect
import json
import os
import sys
from enum import Enum
from importlib import import_module
from inspect import Parameter, Signature
from pathlib import Path

import django

import cardsys

ROOT = Path(cardsys.__file__).parents[1]
PACKAGES = "cardsys", "keys", "terminals"

# What a name is, where it takes no arguments. A constant may also be a property or a member of an enum.
MODULE, CONSTANT = "module", "constant"


def sources():
    """Each module's name and file, but for the migrations."""
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if "migrations" not in path.parts:
            yield ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"), path


def offered():
    """As {"cardsys.money": "module", "cardsys.money:yuan": "(fen)"}. A default is written as `...`."""
    found = {}
    for name, path in sources():
        if "._" not in name:
            found[name] = MODULE
            module = import_module(name)
            for defined in _defined(ast.parse(path.read_text()).body):
                if hasattr(module, defined):  # Else it is only for the type checker.
                    found |= _described(f"{name}:{defined}", getattr(module, defined))
    return found


def tasks():
    """Those that a worker knows."""
    app = import_module("cardsys.site.celery").app
    app.loader.import_default_modules()
    return {name: _parameters(task.run) for name, task in app.tasks.items() if name.startswith(PACKAGES)}


def breaks(released):
    """What a program that was written against `offered()` of that release would now stumble over."""
    found = []
    for place, was in released.items():
        module, _, path = place.partition(":")
        try:
            thing = import_module(module)
            for name in filter(None, path.split(".")):
                thing = getattr(thing, name)
        except (ImportError, AttributeError):
            found.append(f"{place} is gone")
        else:
            if was not in (MODULE, CONSTANT) and not takes(thing, was):
                found.append(f"{place} no longer takes {was}")
    return found


def takes(function, parameters):
    """Whether each call that fitted those parameters still gives every argument to the same one."""
    old = list(inspect.signature(eval(f"lambda {parameters[1:-1]}: None")).parameters.values())
    if not callable(function) or (new := _signature(function)) is None:
        return False
    positional = [each for each in old if each.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    named = {each.name: 0 for each in old if each.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)}
    unnamed = [each for each in positional if each.name not in named]
    required = [each.name for each in old if each.default is each.empty and each.name in named]
    try:
        in_order = new.bind_partial(*(each.name for each in positional)).arguments
        new.bind(*unnamed, **named)
        new.bind(*(each for each in unnamed if each.default is each.empty), **dict.fromkeys(required))
    except TypeError:
        return False
    open_ended = {each.kind for each in old} & {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}
    return open_ended <= {each.kind for each in new.parameters.values()} and all(
        in_order.get(each.name) == each.name for each in positional[len(unnamed) :]
    )


def _defined(statements):
    for statement in statements:
        match statement:
            case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
                names = [name]
            case ast.Assign(targets=[target, *_]) | ast.AnnAssign(target=target):
                names = [each.id for each in getattr(target, "elts", [target]) if isinstance(each, ast.Name)]
            case ast.If(body=body, orelse=other) | ast.Try(body=body, orelse=other):
                names = _defined(body + other)
            case _:
                names = []
        yield from (name for name in names if not name.startswith("_"))


def _described(place, thing):
    is_function = inspect.isroutine(thing) or hasattr(thing, "__wrapped__")
    is_class = inspect.isclass(thing) and thing.__module__.startswith(PACKAGES)
    has_parameters = is_function or (is_class and not issubclass(thing, Enum))
    found = {place: _parameters(thing) if has_parameters else CONSTANT}
    if is_class and place.partition(":")[2] == thing.__qualname__:
        ours = (base for base in thing.__mro__ if base.__module__.startswith(PACKAGES))
        for name in {name for base in ours for name in _members(base) if hasattr(thing, name)}:
            found |= _described(f"{place}.{name}", getattr(thing, name))
    return found


def _members(cls):
    """As its source has them. Frameworks add many more."""
    nodes = ast.walk(ast.parse(Path(inspect.getfile(cls)).read_text()))
    bodies = (node.body for node in nodes if isinstance(node, ast.ClassDef) and node.name == cls.__name__)
    return [name for body in bodies for name in _defined(body)]


def _parameters(function):
    if (signature := _signature(function)) is None:
        return CONSTANT
    bare = (
        Parameter(each.name, each.kind, default=each.empty if each.default is each.empty else ...)
        for each in signature.parameters.values()
    )
    return str(Signature(list(bare))).replace("=Ellipsis", "=...")


def _signature(function):
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # As for a class that keeps the constructor of a built-in one.
        return None


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    old_names, old_tasks = (json.loads(Path(sys.argv[1], file).read_text()) for file in ("names.json", "tasks.json"))
    lost_tasks = sorted(f"the task {name} is gone" for name, _ in old_tasks.items() - tasks().items())
    print(json.dumps(lost_tasks + breaks(old_names)))
