"""The model "antenna": a ring slot in a ground plane, a length of rod, and a cone."""

from typing import Any

import numpy as np

from fastray._core import checks
from fastray.body import Body, Part, RingSlot
from fastray.cone import antenna
from fastray.sweep.models.built_in._cone import CONE, CONE_SHAPES, make_taper, single_taper
from fastray.sweep.models.built_in._declaration import RTOL, WAVELENGTH, BuiltIn, Extended, Parameter, Result, taken
from fastray.sweep.models.built_in._full_wave import DIRECTION, PATTERN, view_of


def _solve(wavelength: Any, ring_radius: Any, rod_length: Any, **given: Any) -> Extended:
    viewing, options = view_of(given), taken(given, "order", "rtol", "slot_width")
    pattern = antenna(make_taper(**given), wavelength, ring_radius, rod_length, **options)
    return Extended(pattern, pattern=pattern, **viewing)


def design(
    wavelength: Any, ring_radius: float, rod_length: float, order: int = 1, slot_width: float = 0.0, **cone: Any
) -> tuple[Body, RingSlot]:
    """With the ground plane at z = 0, so that the source stays as the rod's length changes."""
    taper = single_taper(**cone)
    z, radius, stem = (
        np.asarray(taper.z),
        np.asarray(taper.radius),
        checks.non_negative("rod_length", rod_length).item(),
    )
    shape: Any = {"tip_radius": radius[-1], "grip": stem, "profile": np.c_[z, radius], "smooth": taper.smooth}
    rod = Part.polyrod(radius[0], z[-1], taper.index, stem, **shape)
    return Body([rod], taper.outer_index), RingSlot(ring_radius, 0.0, order, slot_width)


MODEL = BuiltIn(
    "antenna",
    _solve,
    {
        **CONE,
        "rod_length": Parameter("length", "rod length"),
        "ring_radius": Parameter("length", "ring radius"),
        "slot_width": Parameter("length", "slot width", None),
        "order": Parameter("number", "azimuthal order", None),
        "wavelength": WAVELENGTH,
        **DIRECTION,
        "rtol": RTOL,
    },
    {
        **{name: result for name, result in PATTERN.items() if name != "reflected_power"},
        "efficiency": Result("launching efficiency"),
        "source_power": Result("power from a ring of 1 V", "W", usual=False),
    },
    chunk_range=(2, 16),
    single=("order", "rtol"),
    shared=("theta", "phi"),
    either=CONE_SHAPES,
    for_workers=True,
)
