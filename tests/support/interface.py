"""What the docs of a release show, as JSON: `python -m support.interface` in tests, with its checkout installed."""

import inspect
import json
import re
from itertools import chain
from pathlib import Path

import click

import prcalc
from prcalc.cli import pr_calc
from prcalc.cli.manual import commands
from support.manual import HOME, PAGES, blocks, recipes, script


def flags(command):
    """How each is given: alone, with a value, with one of some words, or as the nth argument."""
    found = {}
    sections = command.sections(click.Context(command, **command.context_settings))  # with those of every method
    for param in chain((one for one in command.params if isinstance(one, click.Argument)), *sections.values()):
        if isinstance(param, click.Argument):
            found[f"argument {sum(name.startswith('argument') for name in found) + 1}"] = ["value"] + ["many"] * (
                param.nargs < 0
            )
            continue
        usage = ["switch" if param.is_flag else "value", *(["many"] if param.multiple else [])]
        usage += [*map(str, getattr(param.type, "choices", ())), *([] if param.required else ["optional"])]
        found |= dict.fromkeys([*param.opts, *param.secondary_opts], usage)
    return found


def parameters(function):
    """Each as Python writes it, without its annotation; * marks those that are given by name only."""
    return [
        ("* " if one.kind is one.KEYWORD_ONLY else "") + str(one.replace(annotation=one.empty))
        for one in inspect.signature(function).parameters.values()
    ]


def members(page):
    """By class, the names in its row in the page on the API."""
    rows = re.findall(r"^\| `([A-Z]\w+)` \| (.*)", page, re.MULTILINE)
    return {
        name: [word for word in re.findall(r"`(?:\w+\.)?([a-z_]+)[`(]", text) if has(getattr(prcalc, name), word)]
        for name, text in rows
    }


def has(kind, member):
    return hasattr(kind, member) or member in kind.__dataclass_fields__


def releases():
    """What `interface` gave for each."""
    stored = sorted(Path(__file__).parents[1].glob("samples/release-*/interface.json"))
    return {path.parent.name: json.loads(path.read_text()) for path in stored}


def interface():
    programs = {f"prcalc {name}": command for name, command in commands().items()} | {"pr-calc": pr_calc.COMMAND}
    page = PAGES[HOME / "share/doc/api.md"]
    values = {name: getattr(prcalc, name) for name in prcalc.__all__}
    return {
        "commands": {name: flags(command) for name, command in programs.items()},
        "functions": {name: parameters(value) for name, value in values.items() if not isinstance(value, type)},
        "members": members(page),
        "shell": {name: [line for _, line in command.examples] for name, command in programs.items()}
        | {f"recipe {name}": [script(name)] for name in recipes()},
        "python": {"api.md": blocks("python", page)},
    }


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(one)}" for key, one in items.items()) + "\n}"
        for part, items in interface().items()
    ]
    print("{" + ",\n".join(parts) + "}")
