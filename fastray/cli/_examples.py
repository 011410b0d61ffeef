"""The bundled job files."""

import tomllib
from pathlib import Path

from fastray._core import unknown

# The slowest to compile is last, where a second process begins.
NAMES = ("dispersion", "tube", "launch", "rays", "winston", "focus", "lens", "depth", "antenna", "polyrod")
# These are to copy and change, and the demo leaves them out.
OTHERS = (
    "taper",
    "grating",
    "horn",
    "lens-antenna",
    "reflector",
    "ring-antenna",
    "body",
    "resonator",
    "filter",
    "optimize",
)
# Those of them that the demo leaves something to compile for.
WITH_OWN_KERNELS = ("filter", "taper", "resonator")
# The name of a model leads to the job that uses it.
_BY_MODEL = {"modes": "dispersion", "layers": "tube", "cone": "antenna", "network": "filter", "focal-field": "focus"}


def find_example(name: str) -> str:
    spelt = name.strip().lower().removesuffix(".toml").replace("_", "-")
    spelt = _BY_MODEL.get(spelt, spelt)
    if spelt not in NAMES + OTHERS:
        raise unknown("example", name, NAMES + OTHERS)
    return spelt


def source(name: str) -> Path:
    return Path(__file__).with_name("jobs") / f"{find_example(name)}.toml"


def listing() -> str:
    return "\n".join(f"{name:<14}{tomllib.loads(source(name).read_text('utf-8'))['title']}" for name in NAMES + OTHERS)
