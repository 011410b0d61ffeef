"""What the models "taper" and "grating" share: their fibre, and the results of a wave."""

from typing import Any

import numpy as np

from fastray.propagation import Wave
from fastray.rod import LayeredRod
from fastray.rod.modes import parse_name
from fastray.sweep.models.built_in._declaration import INDEX, OUTER_INDEX, RTOL, WAVELENGTH, Parameter, Result

FIBRE = {
    "radius": Parameter("length", "core radius"),
    "index": INDEX,
    "cladding_radius": Parameter("length", "cladding radius", None),
    "cladding_index": Parameter("index", "refractive index of the cladding", None),
    "outer_index": OUTER_INDEX._replace(conductor=True),
    "wavelength": WAVELENGTH,
    "mode": Parameter("text", "mode", "HE11", lambda name: parse_name(name, metal=True)),
    "rtol": RTOL,
}


def fibre(
    radius: Any, index: Any, outer_index: Any, cladding_radius: Any = None, cladding_index: Any = None
) -> LayeredRod:
    if (cladding_radius is None) != (cladding_index is None):
        raise ValueError("a cladding needs both cladding_radius and cladding_index. An endless one is outer_index")
    if cladding_radius is None:
        return LayeredRod([radius], [index], outer_index)
    return LayeredRod([radius, cladding_radius], [index, cladding_index], outer_index)


def _own(wave: Wave, end: dict[str, Any]) -> Any:
    return end.get(wave.mode, np.zeros(wave.shape, complex))


def _converted(wave: Wave) -> Any:
    others = (one for end in (wave.transmitted, wave.reflected) for name, one in end.items() if name != wave.mode)
    return sum((np.abs(one) ** 2 for one in others), np.zeros(wave.shape))


RESULTS = {
    "transmitted_power": Result(
        "share of the power through, in the same mode", getter=lambda wave: np.abs(_own(wave, wave.transmitted)) ** 2
    ),
    "reflected_power": Result(
        "share of the power back, in the same mode", getter=lambda wave: np.abs(_own(wave, wave.reflected)) ** 2
    ),
    "converted_power": Result("share of the power in other guided modes", getter=_converted),
    "lost_power": Result("share of the power radiated or absorbed"),
    "transmitted": Result(
        "transmitted amplitude", getter=lambda wave: _own(wave, wave.transmitted), usual=False, dtype="complex128"
    ),
    "reflected": Result(
        "reflected amplitude", getter=lambda wave: _own(wave, wave.reflected), usual=False, dtype="complex128"
    ),
    "error": Result("estimated error", usual=False),
}
