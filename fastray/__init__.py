"""Waves guided, radiated and focused by round dielectric bodies."""

import importlib
import importlib.util
from typing import Any

from fastray._field import Field
from fastray._version import __version__
from fastray._warnings import FastrayWarning, ToleranceWarning, ValidityWarning

__all__ = ["FastrayWarning", "Field", "ToleranceWarning", "ValidityWarning", "__version__"]

_PARTS = ("rod", "lens", "rod._launch", "cone", "cone._radiate", "cone._antenna", "cone._ray_api")

if importlib.util.find_spec("fastray.sweep"):
    sweep = importlib.import_module("fastray.sweep").sweep


def __getattr__(name: str) -> Any:
    if name in ("special", "reference", "plot"):
        return importlib.import_module(f"fastray.{name}")
    for part in _PARTS if not name.startswith("_") else ():
        if importlib.util.find_spec(f"fastray.{part}"):
            module = importlib.import_module(f"fastray.{part}")
            if name in getattr(module, "__all__", ()):
                return getattr(module, name)
    raise AttributeError(f"module 'fastray' has no attribute {name!r}")
