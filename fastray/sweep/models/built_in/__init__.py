"""The built-in models. Each is the attribute `MODEL` of a module that is imported on first use.

`_declaration.py` says how one is declared, and `_launch.py` is a short example.
"""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any

from fastray._core import unknown
from fastray.sweep.models.built_in._declaration import REQUIRED, BuiltIn, Extended, Parameter

__all__ = ["NAMES", "REQUIRED", "BuiltIn", "Extended", "Parameter", "find_design", "find_model"]

NAMES = (
    "modes",
    "layers",
    "taper",
    "grating",
    "launch",
    "rays",
    "cone",
    "antenna",
    "horn",
    "polyrod",
    "lens-antenna",
    "reflector",
    "body",
    "resonator",
    "network",
    "focal-field",
    "lens",
)
# The functions and classes behind the models lead to them too.
_SYNONYMS = {
    **dict.fromkeys(("mode", "rod", "solve-mode"), "modes"),
    **dict.fromkeys(("layered", "layered-rod"), "layers"),
    "trace": "rays",
    "radiate": "cone",
    "solve": "body",
    "resonances": "resonator",
    "s-matrix": "network",
    "focal-spot": "lens",
}


def find_model(name: str) -> BuiltIn:
    model: BuiltIn = _module(name).MODEL
    return model


def find_design(name: str) -> Callable[..., tuple[Any, Any]]:
    """The function from one design's numbers to its body and source, which `_full_wave.py` describes."""
    design: Callable[..., tuple[Any, Any]] | None = getattr(_module(name), "design", None)
    if design is None:
        able = ", ".join(one for one in NAMES if hasattr(_module(one), "design"))
        raise ValueError(f"the model {name} has no shape to optimise. Those that have are: {able}")
    return design


def _module(name: str) -> ModuleType:
    spelt = name.strip().lower().replace("_", "-").replace(" ", "-")
    if not spelt:
        raise ValueError(f'the job needs a line such as model = "modes". The models are: {", ".join(NAMES)}')
    spelt = _SYNONYMS.get(spelt, spelt)
    if spelt not in NAMES:
        raise unknown("model", name, NAMES)
    folder = "devices." if spelt in ("taper", "grating", "resonator") else ""
    return importlib.import_module(f"fastray.sweep.models.built_in.{folder}_{spelt.replace('-', '_')}")
