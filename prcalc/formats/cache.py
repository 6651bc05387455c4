"""Results that a command keeps for its own next run: prcalc's frozen values, as JSON and arrays in an .npz file.

Only the program that wrote a file reads it, which its fingerprint ensures. Unlike a pickle it cannot run any code.
"""

import json
import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from prcalc.formats.io import atomic

_CONTAINERS = {"list": list, "tuple": tuple, "dict": dict}


def write_cached(path: Path, fingerprint: str, value: object, given: object, overwrite: bool) -> None:
    """Wherever `given` is a part of the value it is left out, for the reader to supply."""
    arrays: dict[str, Any] = {}

    def plain(part: Any) -> Any:
        if part is given and given is not None:
            return ["given"]
        if isinstance(part, np.ndarray | np.generic | complex):
            arrays[name := str(len(arrays))] = part
            return ["array", name]
        if isinstance(part, range):
            return ["range", part.start, part.stop, part.step]
        if isinstance(part, Enum) or is_dataclass(part):
            own = [part.value] if isinstance(part, Enum) else [getattr(part, one.name) for one in fields(part)]
            return ["value", type(part).__module__, type(part).__name__, *map(plain, own)]
        for name, kind in _CONTAINERS.items():
            if isinstance(part, kind):
                return [name, *map(plain, part.items() if isinstance(part, dict) else part)]
        return part

    tree = json.dumps(plain(value))
    with atomic.output(path, overwrite) as stream:
        np.savez(stream, allow_pickle=False, fingerprint=fingerprint, tree=tree, **arrays)


def read_cached(path: Path, fingerprint: str, given: object) -> Any:
    """None, unless the file is whole and has this fingerprint."""

    def built(part: Any) -> Any:
        match part:
            case ["given"]:
                return given
            case ["array", name]:
                return arrays[name][()]
            case ["range", *bounds]:
                return range(*bounds)
            case ["value", module, name, *own] if module.startswith("prcalc."):
                kind = vars(sys.modules[module])[name]
                if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, Enum)):
                    return kind(*map(built, own))
                raise KeyError(name)
            case [name, *own]:
                return _CONTAINERS[name](map(built, own))
        return part

    try:
        with open(path, "rb") as stream, np.load(stream) as arrays:
            return built(json.loads(arrays["tree"][()])) if arrays["fingerprint"] == fingerprint else None
    except (OSError, EOFError, BadZipFile, KeyError, TypeError, ValueError):
        return None
