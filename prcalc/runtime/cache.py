"""Compiled kernels on disk.

Numba's own cache sits beside the source, misses changes in the modules that a kernel calls, runs damaged code, and can
pair one CPU's index with another's code when jobs start together. Ours is a user's directory, named after the CPU and
the sources, with one file for each kernel and signature that starts with its own checksum.
"""

import ast
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

import prcalc

_PACKAGE = Path(prcalc.__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_CLOCK_TICK_S = 0.02  # by which a file's time stamp can lag


def attach(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Make a numba dispatcher keep what it compiles."""
    directory = _directory(tuple(Path(one.__code__.co_filename) for one in _with_callees(function)))
    if directory and hasattr(dispatcher, "_cache"):
        dispatcher._cache = _Cache(directory, function)


def _closure(function: Callable[..., Any]) -> list[Any]:
    """What a kernel was made from, if a function made it: constants, and other kernels as their plain functions."""
    return [getattr(cell.cell_contents, "py_func", cell.cell_contents) for cell in function.__closure__ or ()]


def _with_callees(function: Callable[..., Any]) -> Iterator[Any]:
    """A kernel that was handed to another one is not among that one's imports."""
    yield function
    for value in _closure(function):
        if isinstance(value, FunctionType):
            yield from _with_callees(value)


def _identity(value: Any) -> str:
    """The same in every process, which a function's repr is not."""
    if isinstance(value, FunctionType):
        return f"{value.__module__}.{value.__qualname__}({', '.join(map(_identity, _closure(value)))})"
    return repr(value)


class _Cache:
    """What a dispatcher asks of its cache. Many jobs can fill it at once, and any failure costs only a compilation."""

    def __init__(self, directory: Path, function: Callable[..., Any]) -> None:
        self.cache_path = str(directory)
        self._name = function.__name__
        self._identity = _identity(function)

    def _path(self, signature: Any) -> Path:
        key = hashlib.sha256(f"{signature} {self._identity}".encode()).hexdigest()[:16]
        return Path(self.cache_path) / f"{self._name}-{key}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            stored = self._path(signature).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                # Numba would import its whole compiler here, and SciPy's BLAS, which compiled code does not need.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if compiled.library.has_dynamic_globals:  # it holds addresses of this process
                return
            code, path = dumps(compiled._reduce()), self._path(signature)
            path.parent.mkdir(parents=True, exist_ok=True)
            part = path.with_suffix(f".{os.urandom(8).hex()}")
            try:
                part.write_bytes(hashlib.sha256(code).digest() + code)
                part.replace(path)
            finally:
                part.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing to forget: new sources have a directory of their own."""


@cache
def _source(module: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A module's text, and the files of the package that it imports."""
    text = module.read_bytes()
    return text, tuple(path for path in _imported(module, text) if path.is_file())


def _imported(module: Path, text: bytes) -> Iterator[Path]:
    """Kernels see only a module's globals, so imports within functions do not count."""
    for node in ast.parse(text).body:
        if isinstance(node, ast.Import):
            base, names = _PACKAGE.parent, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = module.parents[node.level - 1] if node.level else _PACKAGE.parent
            names = [node.module or "", *(f"{node.module or ''}.{alias.name}" for alias in node.names)]
        else:
            continue
        for path in (base.joinpath(*name.split(".")) for name in names):
            if path.is_relative_to(_PACKAGE):
                yield from (path.with_suffix(".py"), path / "__init__.py")


def dependencies(module: Path) -> dict[Path, bytes]:
    """The text of a module and of all that it imports from the package, directly or not."""
    found: dict[Path, bytes] = {}
    waiting = [module]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found[path], imported = _source(path)
            waiting += imported
    return found


@cache
def _directory(modules: tuple[Path, ...]) -> Path | None:
    root = cache_root()
    sources = {path: text for module in modules for path, text in dependencies(module).items()}
    if any(prcalc._IMPORTED_AT - _CLOCK_TICK_S < path.stat().st_mtime <= time.time() for path in sources):
        return None  # upgraded under a running job, whose old code must not be filed under the new text
    digest = hashlib.sha256(b"".join(sources.values())).hexdigest()[:12]
    return root / f"{modules[-1].stem}-{digest}" if root else None


@cache
def cache_root() -> Path | None:
    """The directory for this kind of CPU and this compiler; None if there is nowhere to write."""
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten() if features is None else features
    build = hashlib.sha256(f"{features} {numba.__version__} {sys.version}".encode()).hexdigest()[:12]
    home = platformdirs.user_cache_path("prcalc")
    chosen = os.environ.get("PRCALC_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    for base in Path(chosen or home), Path(tempfile.gettempdir()) / f"prcalc-{os.getuid()}":
        with suppress(OSError):
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run, so a directory that someone else owns is not trusted unless it was asked for.
            if (str(base) == chosen or base.stat().st_uid == os.getuid()) and os.access(base, os.W_OK):
                return base.absolute() / f"{cpu}-{build}"
    return None
