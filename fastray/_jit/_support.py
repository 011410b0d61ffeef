"""Whether this Numba gets fastray's patches, or compiles with its stock compiler."""

import functools
import importlib
import os
import warnings
from types import ModuleType

import numba

from fastray._core import FastrayWarning

_NEWEST_TESTED = "0.68"
REMEDY = f"Upgrade fastray, or install a Numba that it was tested with: pip install 'numba=={_NEWEST_TESTED}.*'"


def is_untested() -> bool:
    return tuple(map(int, numba.__version__.split(".")[:2])) > tuple(map(int, _NEWEST_TESTED.split(".")))


@functools.cache
def warn_of_fallback(cause: str, consequence: str) -> None:
    """Once in a process, and not through `warn_where`, since no design is to blame."""
    warnings.warn(f"Numba {numba.__version__} {cause}, so {consequence}. {REMEDY}", FastrayWarning, stacklevel=2)


@functools.cache
def patches() -> ModuleType | None:
    """The module `_patches`, or None for the stock compiler."""
    choice = os.environ.get("FASTRAY_NUMBA_PATCHES", "")
    if choice not in ("", "0", "1"):
        raise ValueError(f"FASTRAY_NUMBA_PATCHES must be 0, 1 or unset, but is {choice!r}")
    if choice == "0":
        return None
    cause = "is newer than any that fastray was tested with"
    if choice == "1" or not is_untested():
        try:
            return importlib.import_module("fastray._jit._patches")
        except Exception as error:
            cause = f"has changed ({error})"
    warn_of_fallback(
        cause,
        "fastray uses its stock compiler: results are as accurate, but come more slowly "
        "(FASTRAY_NUMBA_PATCHES=0 chooses that without this warning)",
    )
    return None
