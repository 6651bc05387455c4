"""prcalc's frozen values as a tree that JSON can hold, with their arrays beside it. Unlike a pickle it runs no code.

A tree follows the fields of the classes, so only the prcalc that wrote it can use it.
"""

import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

_CONTAINERS = {"list": list, "tuple": tuple, "dict": dict}


def tree_of(value: object, given: object) -> tuple[Any, dict[str, Any]]:
    """Also the arrays that it names. Wherever `given` is in the value it is left out, for the reader to supply."""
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

    return plain(value), arrays


def value_of(tree: Any, arrays: Mapping[str, Any], given: object, package: str) -> Any:
    """Only classes within `package` are made."""

    def built(part: Any) -> Any:
        match part:
            case ["given"]:
                return given
            case ["array", name]:
                return arrays[name][()]
            case ["range", *bounds]:
                return range(*bounds)
            case ["value", module, name, *own] if module.startswith(f"{package}."):
                kind = vars(sys.modules[module])[name]
                if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, Enum)):
                    return kind(*map(built, own))
                raise KeyError(name)
            case [name, *own]:
                return _CONTAINERS[name](map(built, own))
        return part

    return built(tree)
