"""The model "lens": measures of a lens's focal spot."""

from typing import Any

from fastray.lens import AplanaticLens, HyperbolicLens, Illumination, Layers, focal_spot
from fastray.lens.integrals import SPOT_METHODS
from fastray.lens.pupil import checked_term
from fastray.sweep.models.built_in._declaration import (
    INDEX,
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
    terms,
)

_LAYER = {
    "z": Parameter("length", "z of the plane", None),
    "depth": Parameter("length", "depth of the nominal focus", None),
    "index": INDEX._replace(conductor=True),
}
# The wavelength comes first, so that its unit is that of the spot.
LENS = {
    "wavelength": WAVELENGTH,
    "focal_length": Parameter("length", "focal length", None),
    "na": Parameter("number", "numerical aperture", None),
    "a": Parameter("length", "semi-axis a", None),
    "b": Parameter("length", "semi-axis b", None),
    "diameter": Parameter("length", "lens diameter", None),
    "index": INDEX._replace(default=1.0),
    "polarization": POLARIZATION,
    "charge": Parameter("number", "vortex charge", None),
    "waist": Parameter("length", "Gaussian waist", None),
    "inner_radius": Parameter("length", "inner radius of the annulus", None),
    "rtol": RTOL,
    "design_wavelength": Parameter("length", "wavelength for which the lens is shaped", None),
    "zernike": terms("Zernike coefficient", checked_term),
    "layers": family("layer", _LAYER, either=(("z",), ("depth",)), default=None),
}
LENS_SHAPES = (("na", "focal_length"), ("focal_length", "diameter"), ("a", "b", "diameter"))
ONE_AT_A_TIME = ("method", "polarization", "charge", "rtol")


def _lens(wavelength: Any, design_wavelength: Any = None, **sizes: Any) -> AplanaticLens | HyperbolicLens:
    if "na" not in sizes and "a" not in sizes:
        return HyperbolicLens.stigmatic(
            **sizes, wavelength=wavelength if design_wavelength is None else design_wavelength
        )
    if design_wavelength is not None:
        raise ValueError("design_wavelength is only for a lens that is given by focal_length, diameter and index")
    return AplanaticLens(**sizes) if "na" in sizes else HyperbolicLens(**sizes)


def lens_arguments(layers: Any = (), **given: Any) -> dict[str, Any]:
    """The keywords that `focal_field` and `focal_spot` share."""
    sizes = taken(given, "na", "focal_length", "a", "b", "diameter", "index", "design_wavelength")
    light = Illumination(**taken(given, "waist", "inner_radius", "zernike"))
    stack = Layers([one["z"] if "z" in one else -one["depth"] for one in layers], [one["index"] for one in layers])
    return {"lens": _lens(given["wavelength"], **sizes), "illumination": light, "layers": stack, **given}


def _solve(encircled_radius: Any = None, **given: Any) -> Extended:
    return Extended(focal_spot(**lens_arguments(**given)), encircled_radius=encircled_radius)


MODEL = BuiltIn(
    "lens",
    _solve,
    {
        **LENS,
        "method": one_of("method", SPOT_METHODS, None),
        "encircled_radius": Parameter("length", "radius of the disc", None),
    },
    {
        "strehl_ratio": Result("Strehl ratio"),
        "focal_shift": Result("focal shift", "{L}"),
        "width_x": Result("width at half maximum along x", "{L}"),
        "depth_of_focus": Result("depth of focus", "{L}"),
        "width_y": Result("width at half maximum along y", "{L}"),
        "peak_intensity": Result("peak |E|² over that of the incident wave"),
        "encircled_power": Result(
            "share of the power in the disc",
            getter=lambda spot: spot.encircled_power(spot.encircled_radius),
            needs=("encircled_radius",),
        ),
        "peak_radius": Result("distance of the peak from the axis", "{L}", usual=False),
        "peak_x": Result("x of the peak", "{L}", usual=False),
        "peak_y": Result("y of the peak", "{L}", usual=False),
        "transmitted_power": Result("transmitted power", "W", usual=False),
        "error": Result("estimated error", usual=False),
    },
    chunk_range=(256, 4096),
    single=ONE_AT_A_TIME,
    shared=("encircled_radius",),
    either=LENS_SHAPES,
    for_workers=True,
)
