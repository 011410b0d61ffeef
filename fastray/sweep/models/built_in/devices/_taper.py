"""The model "taper": a fibre that is drawn down, and perhaps up again after a waist."""

from typing import Any

import numpy as np

from fastray._core import checks
from fastray.propagation import Section, Wave, propagate
from fastray.sweep.models.built_in._declaration import BuiltIn, Parameter, one_of, taken
from fastray.sweep.models.built_in.devices._device import FIBRE, RESULTS, fibre


def _solve(
    wavelength: Any,
    length: Any,
    shape: str,
    waist_scale: Any = None,
    waist_radius: Any = None,
    waist_length: Any = None,
    **given: Any,
) -> Wave:
    options, guide = taken(given, "mode", "rtol"), fibre(**given)
    if waist_scale is None:
        waist_scale = checks.positive("waist_radius", waist_radius) / guide.radii[-1]
    waist, length = checks.positive("waist_scale", waist_scale), checks.positive("length", length)

    def scale(share: Any) -> Any:
        # In an array of designs, z may lie beyond the shorter ones.
        share = np.clip(share, 0, 1)
        return 1 + (waist - 1) * share if shape.strip().lower() == "linear" else waist**share

    sections = [Section(guide, length, lambda z: scale(z / length))]
    if waist_length is not None:
        middle = Section(guide, checks.non_negative("waist_length", waist_length), lambda z: scale(1.0))
        sections += [middle, Section(guide, length, lambda z: scale(1 - z / length))]
    return propagate(sections, wavelength, **options)


MODEL = BuiltIn(
    "taper",
    _solve,
    {
        **FIBRE,
        "length": Parameter("length", "taper length"),
        "waist_scale": Parameter("number", "waist radius / first radius", None),
        "waist_radius": Parameter("length", "outer radius of the waist", None),
        "waist_length": Parameter("length", "waist length", None),
        "shape": one_of("shape", ("exponential", "linear"), "exponential"),
    },
    RESULTS,
    chunk_range=(8, 1024),
    single=("mode", "rtol"),
    shared=("wavelength",),
    either=(("waist_scale",), ("waist_radius",)),
)
