"""The model "rays": where the power of a beam goes in a cone or a taper."""

from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from fastray._core import ArgumentError
from fastray.cone import Cone, Taper, trace_beam
from fastray.sweep.models.built_in._cone import make_cone
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    POLARIZATION,
    BuiltIn,
    Extended,
    Parameter,
    Result,
    one_of,
    points,
    taken,
)

_BINS, _RINGS = 32, 180


def _guide(profile: Any = None, curve: str | None = None, acceptance_angle: Any = None, **cone: Any) -> Cone | Taper:
    media = cone["index"], cone["outer_index"]
    if profile is None:
        if curve is not None:
            raise ValueError("curve says how to join the points of a profile, but there is no profile")
        if acceptance_angle is None:
            return make_cone(**cone)
        return Taper.concentrator(cone["tip_radius"], acceptance_angle, *media)
    if (tipped := np.not_equal(cone["tip_radius"], 0)).any():
        reason = "tip_radius is given as well as profile, whose last point is the tip: keep one"
        raise ArgumentError.of(reason, reason, np.asarray(tipped))
    if any(isinstance(point, list) and isinstance(point[0], list | tuple) for point in profile):
        raise ValueError("profile must be one list of points: for a spline through them, set curve to 'smooth'")
    z, radius = zip(*profile, strict=True)
    return Taper(z, radius, *media, smooth=curve is not None and curve.strip().lower() == "smooth")


def _solve(source: str, count: Any, **given: Any) -> Extended:
    options = {"collimated": taken(given, "angle", "polarization"), "lambertian": taken(given, "max_angle", "seed")}
    tracing = taken(given, "max_bounces", "wavelength", "reflectance", "end_index")
    guide, source = _guide(**given), source.strip().lower()
    for other, names in options.items():
        if other != source and names:
            raise ValueError(f"{next(iter(names))} is for a {other} source, but source is {source!r}")
    beam: dict[str, Any] = {"angle": 0.0, "polarization": "x"} if source == "collimated" else {}
    traced = partial(trace_beam, guide, count, **beam | options[source], **tracing)
    # The maps take a second pass, since few jobs ask for them and a pointed tip has none.
    return Extended(traced(), mapped=cache(partial(traced, bins=_BINS)))


def _mean(name: str, description: str, unit: str = "1", usual: bool | str = True) -> dict[str, Result]:
    error = Result(f"standard error of {name}", unit, attrgetter(f"error.{name}"), usual=False)
    return {name: Result(description, unit, usual=usual), f"{name}_error": error}


def _map(name: str, description: str, unit: str, shape: tuple[int, ...]) -> dict[str, Result]:
    def result(description: str, path: str) -> Result:
        return Result(description, unit, lambda beam: attrgetter(path)(beam.mapped()), usual=False, shape=shape)

    return {name: result(description, name), f"{name}_error": result(f"standard error of {name}", f"error.{name}")}


MODEL = BuiltIn(
    "rays",
    _solve,
    {
        "radius": Parameter("length", "base radius", None),
        "length": Parameter("length", "taper length", None),
        "half_angle": Parameter("angle", "half-angle of the taper", None),
        "tip_radius": Parameter("length", "tip radius", 0.0),
        "profile": points("profile", ("z", "radius"), default=None),
        "curve": one_of("curve", ("straight", "smooth"), None),
        "acceptance_angle": Parameter("angle", "acceptance angle of the concentrator", None),
        "index": INDEX,
        "outer_index": OUTER_INDEX._replace(conductor=True),
        "reflectance": Parameter("number", "reflectance of the wall", None),
        "end_index": Parameter("index", "index beyond the end faces", None),
        "source": one_of("source", ("collimated", "lambertian"), "collimated"),
        "count": Parameter("number", "rays in a design", 10_000),
        "angle": Parameter("angle", "tilt of the beam", None),
        "polarization": POLARIZATION,
        "max_angle": Parameter("angle", "largest angle of the source", None),
        "seed": Parameter("number", "seed", None),
        "max_bounces": Parameter("number", "most bounces of a ray", None),
        "wavelength": Parameter("length", "vacuum wavelength", None),
    },
    {
        **_mean("tip_power", "share of the power through the tip"),
        **_mean("wall_power", "share of the power through the wall"),
        **_mean("base_power", "share of the power back through the base"),
        **_mean("bounces", "mean number of bounces"),
        **_mean("path_length", "mean path length", "{L}"),
        **_mean("remaining_power", "share of the power still inside"),
        **_mean("absorbed_power", "share of the power absorbed in the bulk", usual="a lossy index"),
        **_mean("exit_angle", "angular spread at the tip", "rad", usual=False),
        **_mean("exit_radius", "root mean square radius of the light at the tip", "{L}", usual=False),
        **_map("irradiance", "share of the power through a unit area of the tip", "1/{L}^2", (_BINS, _BINS)),
        **_map("intensity", "share of the power from the tip into a steradian", "1/sr", (_RINGS,)),
    },
    chunk_range=(64, 1024),
    either=(("radius", "length"), ("radius", "half_angle"), ("profile",), ("acceptance_angle",)),
    single=("profile", "polarization", "count", "seed", "max_bounces"),
)
