"""The model "cone": the radiation of a rod-fed cone."""

from typing import Any

import numpy as np

from fastray._core import checks
from fastray.cone import Cone, Taper, radiate
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    RTOL,
    WAVELENGTH,
    BuiltIn,
    Extended,
    Parameter,
    one_of,
    taken,
)
from fastray.sweep.models.built_in._full_wave import (
    DIRECTION,
    LOSS_TANGENT,
    PATTERN,
    PROFILE,
    profile_from,
    view_of,
    with_loss,
)
from fastray.sweep.models.built_in._modes import MODE

CONE = {
    "radius": Parameter("length", "base radius"),
    "length": Parameter("length", "taper length", None),
    "half_angle": Parameter("angle", "half-angle of the taper", None),
    "tip_radius": Parameter("length", "tip radius", 0.0),
    **PROFILE,
    "index": INDEX,
    "loss_tangent": LOSS_TANGENT,
    "outer_index": OUTER_INDEX,
}
CONE_SHAPES = (("length",), ("half_angle",), ("profile",))


def make_cone(
    radius: Any, tip_radius: Any, index: Any, outer_index: Any, length: Any = None, half_angle: Any = None
) -> Cone:
    if length is None:
        narrowing = checks.positive("radius", radius) - checks.non_negative("tip_radius", tip_radius)
        valid = (np.abs(half_angle) < np.pi / 2) & (narrowing * half_angle > 0)
        checks.require(valid, "half_angle", half_angle, "under 90 deg, and of the sign of radius − tip_radius")
        length = narrowing / np.tan(half_angle)
    return Cone(radius, length, index, outer_index, tip_radius)


def make_taper(
    index: Any, loss_tangent: Any = None, profile: Any = None, curve: Any = None, **cone: Any
) -> Cone | Taper:
    index, (points, smooth) = with_loss(index, loss_tangent), profile_from(cone["radius"], profile, curve)
    if not points:
        return make_cone(index=index, **cone)
    if np.any(cone["tip_radius"]):
        raise ValueError("tip_radius is given as well as profile, whose last point is the tip: keep one")
    z, radius = zip(*points, strict=True)
    return Taper(z, radius, index, cone["outer_index"], smooth)


def single_taper(**given: Any) -> Taper:
    one = make_taper(**given)
    return (
        one
        if isinstance(one, Taper)
        else Taper([0, one.length], [one.radius, one.tip_radius], one.index, one.outer_index)
    )


def _solve(wavelength: Any, mode: str, method: str, **given: Any) -> Extended:
    viewing, options = view_of(given), taken(given, "rtol")
    if "profile" in given and method.strip().lower() == "rays":
        raise ValueError('the ray method needs a cone: a profile takes method = "full-wave"')
    pattern = radiate(make_taper(**given), wavelength, mode, method, **options)
    return Extended(pattern, pattern=pattern, **viewing)


def design(wavelength: Any, mode: str, method: str, **cone: Any) -> tuple[Taper, str]:
    if method.strip().lower() == "rays":
        raise ValueError('only method = "full-wave" has gradients')
    return single_taper(**cone), mode


MODEL = BuiltIn(
    "cone",
    _solve,
    {
        **CONE,
        "wavelength": WAVELENGTH,
        "mode": MODE,
        "method": one_of("method", ("full-wave", "rays"), "full-wave"),
        **DIRECTION,
        "rtol": RTOL,
    },
    PATTERN | {"absorbed_power": PATTERN["absorbed_power"]._replace(usual=False)},
    chunk_range=(2, 16),
    single=("mode", "method", "rtol"),
    shared=("theta", "phi"),
    either=CONE_SHAPES,
    for_workers=True,
)
