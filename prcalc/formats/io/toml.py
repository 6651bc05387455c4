"""The TOML files that users write, checked against a schema: experiment files and tables of sequences.

The schemas are those of pydantic's core, which loads in a small part of the time that its models take.
"""

import math
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic_core import CoreSchema, SchemaValidator, ValidationError, core_schema

from prcalc.errors import PrcalcError, suggest
from prcalc.formats.io.decimals import with_decimal_points
from prcalc.model import limits

_LONG_KEY = re.compile(r"""(\.\s*+([\w-]++|"[^"\n]*+"|'[^'\n]*+')\s*+){100}""")  # tomllib's time grows as its square
_HABITS = {
    r"= *-?\d+,\d": "write a point for decimals, and nothing between thousands",
    r"[\[=, -](0\d|\.\d|\d+\.(?!\w))": "write numbers as 0.5 or 30, not .5, 30. or 030",
    r"\b(True|TRUE|False|FALSE)\b": "write true and false in small letters",
}


def _wanted(what: str, schema: CoreSchema) -> CoreSchema:
    return core_schema.custom_error_schema(schema, "wanted", custom_error_message=what)


def number(
    what: str, fits: Callable[[float], bool] = math.isfinite, kind: Callable[[float], Any] = float
) -> CoreSchema:
    def checked(value: float) -> Any:
        if not fits(value):
            raise ValueError
        return kind(value)

    given = core_schema.float_schema(strict=True, gt=-1e20, lt=1e20)
    return _wanted(what, core_schema.no_info_after_validator_function(checked, given))


NUMBER = number("a number")
POSITIVE = number("a positive number", lambda value: value > 1e-20)
COUNT = number("a whole number from 1", lambda value: value >= 1 and value.is_integer(), int)
FLAG = _wanted("true or false", core_schema.bool_schema(strict=True))
TEXT = _wanted("text in quotes", core_schema.str_schema(strict=True, pattern=r"^\PC*$"))
WORD = _wanted("text in quotes", core_schema.str_schema(strict=True, strip_whitespace=True, pattern=r"^\PC+$"))


def either(what: str, *schemas: CoreSchema) -> CoreSchema:
    return _wanted(what, core_schema.union_schema(list(schemas), mode="left_to_right"))


def rows(each: CoreSchema) -> CoreSchema:
    return core_schema.list_schema(each, max_length=limits.PROJECTIONS)


def table(*needed: str, **keys: CoreSchema) -> CoreSchema:
    """Gives a dictionary with those of `keys` that are there, in any letter case."""

    def lowered(given: Any) -> dict[str, Any]:
        if not isinstance(given, dict):
            raise ValueError("must be a table in braces, { key = value, ... }")
        found = {key.lower(): item for key, item in given.items()}
        if len(found) < len(given):
            raise ValueError("gives one key twice, in different letter case; keep one")
        if unknown := [key for key in found if key not in keys]:
            raise ValueError(f"unknown key {unknown[0][:40]!r}; {suggest(unknown[0], keys)}")
        if missing := [key for key in needed if key not in found]:
            raise ValueError(f"has no '{missing[0]}'; it needs {', '.join(needed)}")
        return found

    fields = {key: core_schema.typed_dict_field(schema, required=False) for key, schema in keys.items()}
    return core_schema.no_info_before_validator_function(lowered, core_schema.typed_dict_schema(fields))


def document(text: str, what: str, manual: str, version: int, keys: Mapping[str, CoreSchema]) -> dict[str, Any]:
    try:
        if _LONG_KEY.search(text):
            raise ValueError("a key has too many parts")
        try:
            found = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            found = tomllib.loads(_retyped(text, ("version", *keys)))
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip()[:100] if at else ""
        fix = next((fix for habit, fix in _HABITS.items() if re.search(habit, line)), f"see 'man {manual}'")
        raise PrcalcError(f"is no valid {what} (TOML): {str(error)[:200]}{line and f' in {line!r}'}; {fix}") from None
    stated = next((item for key, item in found.items() if key.lower() == "version"), version)
    if isinstance(stated, int | float) and version < stated < 1e20:
        raise PrcalcError(f"has version {stated:g}, and this prcalc reads up to version {version}; upgrade prcalc")
    try:
        return dict(SchemaValidator(table(version=COUNT, **keys)).validate_python(found))
    except ValidationError as error:
        raise PrcalcError(_explained(error.errors()[0])) from None


def _retyped(text: str, keys: Iterable[str]) -> str:
    """Without the title, curly quotes, degree signs and decimal commas that the manual allows. Lines keep their places.

    A line that starts with one of `keys` and gives it a value is a slip, and no title.
    """
    slip = rf"""[ \t]*({"|".join(keys)})\b[ \t]*(:|[-+.\d"'“]\S*[ \t]*[#\n])"""
    text = re.sub(rf"\A((?!{slip})[^\n=\[{{]*+\n)*+", lambda title: "\n" * title[0].count("\n"), text, flags=re.I)
    text = re.sub(r"[°º](?=[ \t]*+[,;\]}#\n])", "", re.sub(r'[“”„]([^“”„"\n]*+)[“”]', r'"\1"', text + "\n"))
    return "\n".join(map(with_decimal_points, text.split("\n")[:-1]))


def _explained(error: Mapping[str, Any]) -> str:
    """As in "axis 2: 'sw' must be a positive number"."""
    places: list[str] = []
    for step in error["loc"]:
        if isinstance(step, int):
            step = f"{re.sub('s$', '', places.pop()).replace('axe', 'axis')} {step + 1}"
        places.append(step)
    if error["type"] == "value_error":
        return ": ".join([*places, str(error["ctx"]["error"])])
    wanted = error["msg"] if error["type"] == "wanted" else f"a list in brackets, of up to {limits.PROJECTIONS:,} items"
    quotes = ", without quotes" if isinstance(error["input"], str) and "quotes" not in wanted else ""
    return ": ".join([*places[:-1], f"'{places[-1]}' must be {wanted}{quotes}"])
