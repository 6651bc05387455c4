"""What `fit --learn` keeps: a NumPy .npz archive of arrays, with a tree of dataclasses in JSON that names them.

Only the prcalc that wrote the tree can use it. The fingerprint says which did.
"""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.fitting.data import Points
from prcalc.fitting.solver.sweep import State
from prcalc.formats.io.atomic import output
from prcalc.formats.io.source import Place
from prcalc.formats.io.trees import tree_of, value_of
from prcalc.report import log
from prcalc.timedomain.samples import Samples

MARK, VERSION = "prcalc learnt", 1
_AGAIN = "make it again with 'prcalc fit --learn', or leave out --learnt"


def write_learnt(state: State, fingerprint: str, place: Place, overwrite: bool) -> None:
    tree, arrays = tree_of(state, state.response.points)
    header = {"format": MARK, "version": VERSION, "fingerprint": fingerprint, "state": tree}
    with output(place, overwrite, nbytes=sum(np.asarray(array).nbytes for array in arrays.values())) as stream:
        np.savez(stream, header=np.bytes_(json.dumps(header)), **arrays)


def is_learnt(place: Place, fingerprint: str) -> bool:
    """Whether the file is there, whole, and of this very job."""
    with suppress(PrcalcError), _opened(place, fingerprint):
        return True
    return False


def read_learnt(place: Place, fingerprint: str, samples: Samples) -> State:
    with _opened(place, fingerprint) as (tree, archive):
        state: State = value_of(tree, archive, Points.of(samples), "prcalc.fitting")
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
