"""Wrong arguments to a public function become a `PrcalcError`, by the function's own annotations.

`prcalc.__getattr__` puts `checked` around every function in `__all__`, so a new one needs only true annotations.
Whether a value makes sense for the data is the function's to check.
"""

import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce, wraps
from operator import or_
from types import GenericAlias, NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from prcalc.errors import OptionError, explaining_system_faults

_WORDS = {
    int: "a whole number",
    float: "a finite number",
    bool: "True or False",
    str: "text",
    NoneType: "None",
    os.PathLike: "a path",
}
_CONFIG = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
_RANGES = {"threads": range(1025), "baseline": range(65)}  # no threads means every CPU
_READERS = {
    "Experiment": "read_experiment",
    "PeakTable": "read_peaks",
    "ProjectionSet": "read_projections",
    "Spectrum": "read_spectrum",
}


class ArgumentError(OptionError, TypeError):
    """Also what Python itself raises for a wrong call."""


@cache
def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, given plain values of the annotated types. Failures of the file system are explained too."""
    signature, hints = inspect.signature(function), get_type_hints(function)

    @wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise ArgumentError(f"{function.__name__}: {error}; see help(prcalc.{function.__name__})") from None
        for name, value in call.arguments.items():
            call.arguments[name] = _argument(function.__name__, signature.parameters[name], hints[name], value)
        with explaining_system_faults():
            return function(*call.args, **call.kwargs)

    public.__module__ = "prcalc"  # where pickle finds it again, for a pool of processes
    return public


def _argument(function: str, parameter: inspect.Parameter, hint: Any, value: Any) -> Any:
    if value is None and parameter.default in ((), False):
        return parameter.default
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        hint = tuple[hint, ...] if parameter.kind is parameter.VAR_POSITIONAL else Mapping[str, hint]
    try:
        fitted = _fitted(value, hint)
    except ValueError:
        wanted = _described(hint)
        readers = [reader for kind, reader in _READERS.items() if kind in wanted]
        plain = isinstance(value, str | int | float | list | tuple | dict | os.PathLike | None)
        given = reprlib.repr(value) if plain else type(value).__name__
        advice = f"; see {' or '.join(readers)}" if readers else ""
        raise ArgumentError(f"{function}: '{parameter.name}' takes {wanted}, not {given}{advice}") from None
    allowed = _RANGES.get(parameter.name)
    if allowed and isinstance(fitted, int) and fitted not in allowed:
        raise OptionError(f"{function}: '{parameter.name}' is {fitted}; give 0 to {allowed[-1]}, or leave it out")
    if isinstance(fitted, str) and not fitted:
        kinds = [get_origin(kind) or kind for kind in get_args(hint)]
        if os.PathLike in kinds and NoneType not in kinds:
            raise OptionError(f"{function}: '{parameter.name}' is empty; name a file, or '-' for a pipe")
    return fitted


def _fitted(value: Any, hint: Any) -> Any:
    """One item passes for a list of one."""
    value = _plain(value)
    try:
        return _validator(hint).validate_python((value,))[0]
    except ValidationError:
        return _validator(hint).validate_python(([value],))[0]


@cache
def _validator(hint: Any) -> TypeAdapter[Any]:
    """Of a tuple of one, since a dataclass by itself would take no configuration."""
    single: Any = GenericAlias(tuple, _eager(hint))
    return TypeAdapter(single, config=_CONFIG)


def _eager(hint: Any) -> Any:
    """Pydantic checks the items of an Iterable only as they are used, and those of a list at once."""
    kind, inner = get_origin(hint), get_args(hint)
    if kind in (Union, UnionType):
        return reduce(or_, map(_eager, inner))
    return GenericAlias(list, inner) if kind is Iterable else hint


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, and any other collection as a list."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes) or (isinstance(value, str | os.PathLike) and "\0" in os.fspath(value)):
        raise ValueError
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value


def _described(hint: Any) -> str:
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        words = [_described(choice) for choice in inner]
        return " or ".join(word for word in words if not (word == _WORDS[str] and _WORDS[os.PathLike] in words))
    if kind is Literal:
        return " or ".join(map(repr, inner))
    if kind in _WORDS:
        return _WORDS[kind]
    if inner and issubclass(kind, Mapping):
        return f"a dictionary from {_described(inner[0])} to {_described(inner[1])}"
    if inner and kind.__module__ != "numpy" and issubclass(kind, Iterable):
        return f"a list (each {_described(inner[0])})"
    return f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
