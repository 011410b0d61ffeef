"""The model "network": the S-parameters of any parts among some ports."""

from typing import Any

import numpy as np

from fastray._core import checks, naming
from fastray.body import Body, Port, s_matrix
from fastray.sweep.models.built_in._body import PARTS, body_of
from fastray.sweep.models.built_in._declaration import (
    OUTER_INDEX,
    POLARIZATION,
    RTOL,
    WAVELENGTH,
    BuiltIn,
    Extended,
    Parameter,
    Result,
    family,
    one_of,
    taken,
)
from fastray.sweep.models.built_in._full_wave import designs_of

_PORT = {
    "radius": Parameter("length", "radius"),
    "z": Parameter("length", "z", None),
    "mode": Parameter("text", "mode", None),
    "inner_radius": Parameter("length", "inner radius", None),
    "facing": one_of("facing", ("+z", "-z"), None),
    "polarization": POLARIZATION,
}


def _design(
    wavelength: Any, parts: list[dict[str, Any]], outer_index: Any, ports: list[dict[str, Any]]
) -> tuple[Body, Any]:
    made = []
    for number, port in enumerate(ports, 1):
        with naming(f"port {number}"):
            made.append(Port(**port))
            if made[-1].mode == "all":
                raise ValueError("mode must be a named one, since a sweep counts its ports")
    return body_of(parts, outer_index), tuple(made)


def _solved(wavelength: Any, **given: Any) -> Extended:
    chosen, options = taken(given, "to_port", "from_port"), taken(given, "rtol")
    count = len(given["ports"])
    to, from_ = (
        int(checks.integer(name, chosen.get(name, usual), 1, count)) - 1
        for name, usual in (("to_port", min(2, count)), ("from_port", 1))
    )
    bodies, ports = designs_of(_design, checks.positive("wavelength", wavelength), given)
    return Extended(s_matrix(bodies, wavelength, ports, **options), ends=(from_, to))


def _entry(to: int, from_: int, of: Any = lambda one: one.s) -> Any:
    return lambda one: np.asarray(of(one))[..., one.ends[to], one.ends[from_]]


_ENTRIES = {"s11": (0, 0), "s21": (1, 0), "s12": (0, 1), "s22": (1, 1)}
MODEL = BuiltIn(
    "network",
    _solved,
    {
        "parts": PARTS,
        "ports": family("port", _PORT),
        "outer_index": OUTER_INDEX,
        "wavelength": WAVELENGTH,
        "from_port": Parameter("number", "the port that the results call 1", None),
        "to_port": Parameter("number", "the port that the results call 2", None),
        "rtol": RTOL,
    },
    {
        **{
            f"{name}_db": Result(f"|{name.upper()}|", "dB", _entry(*at, lambda one: -one.insertion_loss), at[1] == 0)
            for name, at in reversed(_ENTRIES.items())
        },
        **{name: Result(name.upper(), "1", _entry(*at), False, dtype="complex128") for name, at in _ENTRIES.items()},
        "group_delay": Result(
            "group delay of S21, as a length in vacuum", "{L}", _entry(1, 0, lambda one: one.group_delay()), False
        ),
        "error": Result("estimated error"),
    },
    (2, 8),
    ("rtol", "from_port", "to_port"),
    ("wavelength",),
    for_workers=True,
)
