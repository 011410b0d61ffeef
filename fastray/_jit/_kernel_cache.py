"""A disk cache for compiled code that cannot go stale or be corrupted by concurrent writers.

Numba's own cache watches only the file that defines a function, and numbers its entries through an index that two
processes can race on. Here an entry is one file, written atomically, whose name is a digest of everything that
decides its content.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from fastray._jit._support import patches, warn_of_fallback

_NOT_CACHED = "has changed", "fastray cannot keep its kernels on disk, and each process compiles them again"
_PACKAGE = Path(__file__).parents[1]
_OWN_FOLDER = _PACKAGE / "__pycache__" / "kernels"
_IMPORT = re.compile(r"^(?:from|import) (fastray[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_NAME = re.compile(r"(?:^|[(,])\s*(\w+)")
# No number in a kernel can come from these, so an edit to them compiles nothing again.
_NO_NUMBERS = re.compile(r"fastray\._core\.(running|checks|_files|_labels|_messages|_record|_room|_warnings)\b")
_CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _read_module(module: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """The digest of a module's source, and the module and name of each thing that it imports from the package."""
    stem = _PACKAGE.parent.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        with contextlib.suppress(OSError):
            source = path.read_text(encoding="utf-8")
            found = _IMPORT.findall(source)
            names = [(parent, name) for parent, listed in found for name in _NAME.findall(listed) or [""]]
            return _digest(source), tuple(names)
    return "", ()


@cache
def _origin(module: str, name: str) -> str:
    """The module that defines a name. A folder offers many names, and a kernel depends only on those that it takes."""
    if not name or not _PACKAGE.parent.joinpath(*module.split(".")).is_dir():
        return module
    if _read_module(f"{module}.{name}")[0]:
        return f"{module}.{name}"
    offered = (parent for parent, other in _read_module(module)[1] if other == name and parent != module)
    return next((_origin(parent, name) for parent in offered), module)


@cache
def source_digest(module: str) -> str:
    """A digest of a module and of all the package's modules that it imports; empty if it has no source file."""
    found: dict[str, str] = {}
    pending = {module, "fastray._jit._patches"}
    while pending:
        name = pending.pop()
        found[name], imported = _read_module(name)
        pending |= {origin for one in imported if not _NO_NUMBERS.match(origin := _origin(*one))} - found.keys()
    return found[module] and _digest(sorted(found.items()))


@cache
def cache_folders() -> tuple[Path, ...]:
    """The folders that are read, in order. The first writable one is written."""
    if numba.config.CACHE_DIR:
        return (Path(numba.config.CACHE_DIR) / "fastray",)
    from platformdirs import user_cache_path

    return _OWN_FOLDER, user_cache_path("fastray")


@contextlib.contextmanager
def _or_uncached() -> Iterator[None]:
    try:
        yield
    except Exception:
        warn_of_fallback(*_NOT_CACHED)


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    with _or_uncached():
        dispatcher._cache = _KernelCache(dispatcher._cache, function)


class _KernelCache:
    """Takes the place of a dispatcher's cache. It needs private parts of Numba, and keeps nothing without them."""

    def __init__(self, stock: Any, function: Callable[..., Any]) -> None:
        self._stock = stock
        self._name = f"{function.__module__}.{function.__qualname__}".replace("<", "").replace(">", "")
        self._sources = source_digest(function.__module__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stock, name)

    def _file_name(self, signature: Any, context: Any) -> str:
        arguments, _ = numba.core.sigutils.normalize_signature(signature)
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__, bool(patches())
        settings = [str(getattr(numba.config, name, None)) for name in _CODE_SETTINGS]
        variant = _digest(
            [str(argument) for argument in arguments], context.codegen().magic_tuple(), versions, settings
        )
        return f"{self._name}-{self._sources}-{variant}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _or_uncached():
            return self._load(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _or_uncached():
            self._save(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context)
        for folder in cache_folders():
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                # A file cut short by a crash is compiled again.
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        if not self._sources or compiled.library.has_dynamic_globals:
            return
        content = numba.core.serialize.dumps(compiled._reduce())
        name = self._file_name(signature, compiled.target_context)
        for folder in cache_folders():
            with contextlib.suppress(OSError):
                _write_atomically(folder / name, hashlib.sha256(content).digest() + content)
                if folder == _OWN_FOLDER:
                    self._remove_outdated()
                return

    def _remove_outdated(self) -> None:
        for path in _OWN_FOLDER.glob(f"{self._name}-*.bin"):
            if f"-{self._sources}-" not in path.name:
                path.unlink(missing_ok=True)


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # On Windows, tempfile retries for ever in a folder that it may not write, and makes its files private.
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
