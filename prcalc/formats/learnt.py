"""What `fit --learn` keeps: a NumPy .npz archive of arrays, with a tree of dataclasses in JSON that names them.

The tree follows the fields of the classes, so only the prcalc that wrote it can use it. The fingerprint says which did.
"""

import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.fitting.data import Points
from prcalc.fitting.solver.sweep import State
from prcalc.formats.io.atomic import output
from prcalc.formats.io.source import Place
from prcalc.model.arrays import Array
from prcalc.report import log
from prcalc.timedomain.samples import Samples

MARK, VERSION = "prcalc learnt", 1
_AGAIN = "make it again with 'prcalc fit --learn', or leave out --learnt"


def write_learnt(state: State, fingerprint: str, place: Place, overwrite: bool) -> None:
    arrays: dict[str, Any] = {}
    header = {"format": MARK, "version": VERSION, "fingerprint": fingerprint, "state": _tree(state, arrays)}
    with output(place, overwrite, nbytes=sum(array.nbytes for array in arrays.values())) as stream:
        np.savez(stream, header=np.bytes_(json.dumps(header)), **arrays)


def is_learnt(place: Place, fingerprint: str) -> bool:
    """Whether the file is there, whole, and of this very job."""
    with suppress(PrcalcError), _opened(place, fingerprint):
        return True
    return False


def read_learnt(place: Place, fingerprint: str, samples: Samples) -> State:
    with _opened(place, fingerprint) as (tree, archive):
        state: State = _value(tree, archive.__getitem__, Points.of(samples))
    log.debug("%s: holds the flaws, which need not be learnt again", os.fspath(place))
    return state


@contextmanager
def _opened(place: Place, fingerprint: str) -> Iterator[tuple[Any, Any]]:
    name = os.fspath(place)
    try:
        with open(place, "rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            if zipfile.ZipFile(stream).testzip() or (header := json.loads(archive["header"].item()))["format"] != MARK:
                raise ValueError
            if header["version"] > VERSION:
                raise PrcalcError(f"{name}: is of version {header['version']}, from a later prcalc; upgrade prcalc")
            if header["fingerprint"] != fingerprint:
                raise PrcalcError(f"{name}: was learnt from other data, another --coupling or another prcalc; {_AGAIN}")
            yield header["state"], archive
    except OSError as error:
        raise PrcalcError(f"{name}: cannot be read ({error.strerror}); {_AGAIN}") from None
    except (zipfile.BadZipFile, EOFError, ValueError, LookupError, TypeError, NotImplementedError, RuntimeError):
        raise PrcalcError(f"{name}: is damaged, or was not written by 'prcalc fit --learn'; {_AGAIN}") from None


def _tree(value: Any, arrays: dict[str, Array]) -> Any:
    """Whatever JSON lacks becomes a pair of its kind and its content. The data itself is left out."""
    for kind, numbers in ("array", np.ndarray), ("scalar", np.generic), ("complex", complex):
        if isinstance(value, numbers):
            arrays[key := str(len(arrays))] = np.asarray(value)
            return [kind, key]
    if isinstance(value, Points):
        return ["points", None]
    if isinstance(value, range):
        return ["range", [value.start, value.stop, value.step]]
    if type(value) in (list, tuple):
        return [type(value).__name__, [_tree(item, arrays) for item in value]]
    if isinstance(value, dict):
        return ["dict", {name: _tree(item, arrays) for name, item in value.items()}]
    if is_dataclass(value):
        content = {one.name: _tree(getattr(value, one.name), arrays) for one in fields(value) if one.init}
        return [f"{type(value).__module__}.{type(value).__name__}", content]
    return value


def _value(tree: Any, array: Callable[[str], Array], points: Points) -> Any:
    if not isinstance(tree, list):
        return tree
    kind, content = tree
    match kind:
        case "array":
            return array(content)
        case "scalar":
            return array(content)[()]
        case "complex":
            return complex(array(content))
        case "points":
            return points
        case "range":
            return range(*content)
        case "list" | "tuple":
            items = [_value(item, array, points) for item in content]
            return items if kind == "list" else tuple(items)
    named = {name: _value(item, array, points) for name, item in content.items()}
    if kind == "dict":
        return named
    module, _, name = kind.rpartition(".")
    made: Any = getattr(import_module(module), name, None) if module.startswith("prcalc.fitting.") else None
    if not is_dataclass(made):
        raise ValueError
    return made(**named)  # type: ignore[operator]
