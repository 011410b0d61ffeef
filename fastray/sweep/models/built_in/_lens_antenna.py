"""The model "lens-antenna": a lens in front of an open waveguide or a conical horn."""

import dataclasses
from typing import Any

import numpy as np

from fastray._core import checks
from fastray.body import Body, Part, Port
from fastray.materials import index_at
from fastray.sweep.models.built_in._declaration import INDEX, Parameter, one_of, taken
from fastray.sweep.models.built_in._full_wave import LOSS_TANGENT, WAVEGUIDE, feed_from, full_wave_model, with_loss

# What only one kind of lens takes.
_OWN = {"hyperbolic": ("focal_length", "edge"), "elliptical": (), "hemispherical": ("extension",)}


def design(wavelength: Any, radius: float, metal: Any, mode: str, lens: str, **given: Any) -> tuple[Body, Port]:
    feed, kind = feed_from(radius, metal, given), lens.strip().lower()
    index, own = with_loss(given["index"], given.get("loss_tangent")), taken(given, *_OWN[kind])
    for other, names in _OWN.items():
        if extra := taken(given, *names):
            raise ValueError(f"{next(iter(extra))} is for a {other} lens, but lens is {kind!r}")
    if kind == "hyperbolic" and "focal_length" not in own:
        raise ValueError("a hyperbolic lens needs focal_length")
    focus = own.get("focal_length", 0.0)
    z = feed.bounds[2] + checks.finite("distance", given.get("distance", focus)) - focus
    n = _steady_index(given["index"], checks.positive("design_wavelength", given.get("design_wavelength", wavelength)))
    make: Any = Part.lens if kind == "hyperbolic" else getattr(Part, f"{kind}_lens")
    glass = make(checks.positive("lens_radius", given["lens_radius"]), index=n, z=z, **own)
    return Body([dataclasses.replace(glass, index=index), feed]), Port(radius, mode=mode)


def _steady_index(index: Any, wavelength: Any) -> float:
    values = index_at("index", index, wavelength, lossy=True).real
    if np.ptp(values) > 1e-9:
        raise ValueError("the index varies with the wavelength: give design_wavelength, for which the lens is shaped")
    return float(values.flat[0])


MODEL = full_wave_model(
    "lens-antenna",
    design,
    {
        **WAVEGUIDE,
        "aperture_radius": Parameter("length", "aperture radius of the horn", None),
        "length": Parameter("length", "flare length", None),
        "lens": one_of("lens", tuple(_OWN), "hyperbolic"),
        "lens_radius": Parameter("length", "lens radius"),
        "focal_length": Parameter("length", "focal length", None),
        "edge": Parameter("length", "thickness at the rim", None),
        "extension": Parameter("length", "extension length", None),
        "distance": Parameter("length", "distance from the feed to the lens", None),
        "index": INDEX,
        "loss_tangent": LOSS_TANGENT,
        "design_wavelength": Parameter("length", "wavelength for which the lens is shaped", None),
    },
)
