"""Results that a command keeps for its own next run: prcalc's frozen values, as JSON and arrays in an .npz file.

Only the program that wrote a file reads it, which its fingerprint ensures.
"""

import json
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from prcalc.formats.io import atomic
from prcalc.formats.io.trees import tree_of, value_of


def write_cached(path: Path, fingerprint: str, value: object, given: object, overwrite: bool) -> None:
    """Wherever `given` is a part of the value it is left out, for the reader to supply."""
    tree, arrays = tree_of(value, given)
    with atomic.output(path, overwrite) as stream:
        np.savez(stream, allow_pickle=False, fingerprint=fingerprint, tree=json.dumps(tree), **arrays)


def read_cached(path: Path, fingerprint: str, given: object) -> Any:
    """None, unless the file is whole and has this fingerprint."""
    try:
        with open(path, "rb") as stream, np.load(stream) as arrays:
            if arrays["fingerprint"] != fingerprint:
                return None
            return value_of(json.loads(arrays["tree"][()]), arrays, given, "prcalc")
    except (OSError, EOFError, BadZipFile, KeyError, TypeError, ValueError):
        return None
