"""The model "reflector": a dish with a feed at its focus, or with a subreflector. The beam leaves along +z."""

import dataclasses
import math
from typing import Any

import numpy as np

from fastray._core import checks
from fastray.body import Body, Part, Port, solve
from fastray.body.operator import TIGHTEST_RTOL
from fastray.sweep.models.built_in._declaration import Parameter, Result, one_of, taken
from fastray.sweep.models.built_in._full_wave import FED, WAVEGUIDE, feed_from, full_wave_model

_OPTICS = ("prime-focus", "cassegrain", "gregorian")


def design(wavelength: Any, radius: float, metal: Any, mode: str, optics: str, **given: Any) -> tuple[Body, Port]:
    """The dish's vertex is at z = 0. The feed is the last part, and the reflector that it faces the one before."""
    kind, feed = optics.strip().lower(), feed_from(radius, metal, given)
    rim, f = (checks.positive(name, given[name]).item() for name in ("dish_radius", "focal_length"))
    # From the port to the point of the feed that lies at a focus.
    reach = feed.bounds[2] - checks.finite("focus_depth", given.get("focus_depth", 0.0)).item()
    make = {"index": metal, **taken(given, "thickness")}
    second = taken(given, "subreflector_radius", "feed_z")
    if kind == "prime-focus":
        if second:
            raise ValueError(f"{next(iter(second))} is for a subreflector, but optics is {kind!r}")
        feed, port = _moved(feed, f + reach, -1), Port(radius, f + reach, mode=mode, facing="-z")
        if feed.bounds[1] <= feed.bounds[0] ** 2 / (4 * f):
            raise ValueError("the feed reaches into the dish: lower focus_depth")
        return Body([Part.paraboloid(rim, f, z=f, **make), feed]), port
    if len(second) < 2:
        raise ValueError(f"a {kind} needs both subreflector_radius and feed_z")
    edge, z = checks.positive("subreflector_radius", second["subreflector_radius"]).item(), second["feed_z"]
    checks.require(edge < rim, "subreflector_radius", edge, "below dish_radius")
    checks.require(z < f, "feed_z", z, "below focal_length")
    # The subreflector's rim lies on the ray from the dish's rim through its focus: before that, or beyond it.
    sign = 1 if kind == "cassegrain" else -1
    height = f + sign * (rim**2 / (4 * f) - f) * edge / rim
    vertex = (z + f + math.hypot(edge, height - z) - sign * math.hypot(edge, height - f)) / 2
    mirror = (Part.hyperboloid if sign > 0 else Part.ellipsoid)(edge, (z, f), vertex, **make)
    feed = _moved(feed, z - reach, 1)
    widest, back, mouth = feed.bounds
    if mouth >= mirror.bounds[1]:
        raise ValueError("the feed reaches the subreflector: lower feed_z or focus_depth")
    dish = Part.paraboloid(rim, f, z=f, inner_radius=widest * (back <= widest**2 / (4 * f)), **make)
    return Body([dish, mirror, feed]), Port(radius, z - reach, mode=mode)


def _moved(feed: Part, z: float, sense: int) -> Part:
    return dataclasses.replace(feed, outline=[(rho, z + sense * height) for rho, height in feed.outline])


def _spillover(solution: Any) -> Any:
    """From the far field of the feed alone, and the angle at which the middle of its mouth sees the rim."""
    bodies = np.array(solution.body, dtype=object)
    feeds: Any = np.empty(bodies.shape, dtype=object)
    angles = np.empty(bodies.shape)
    for at, body in np.ndenumerate(bodies):
        *_, mirror, feed = body.parts
        (rho, z), sense = mirror.points[mirror.points[:, 0].argmax()], 1 if len(body.parts) > 2 else -1
        feeds[at], angles[at] = Body([feed]), math.atan2(rho, sense * (z - feed.bounds[2 if sense > 0 else 1]))
    rtol = np.clip(4 * np.min(solution.error), TIGHTEST_RTOL, 1e-3)
    return solve(feeds, solution.wavelength, solution.source, rtol).spillover(angles)


MODEL = full_wave_model(
    "reflector",
    design,
    {
        **WAVEGUIDE,
        "aperture_radius": Parameter("length", "aperture radius of the horn", None),
        "length": Parameter("length", "flare length", None),
        "optics": one_of("optics", _OPTICS, _OPTICS[0]),
        "dish_radius": Parameter("length", "dish radius"),
        "focal_length": Parameter("length", "focal length"),
        "subreflector_radius": Parameter("length", "subreflector radius", None),
        "feed_z": Parameter("length", "height of the feed's focus over the dish's vertex", None),
        "focus_depth": Parameter("length", "depth of the focus within the feed's mouth", None),
        "thickness": Parameter("length", "thickness of the reflectors", None),
    },
    {
        **FED,
        "aperture_efficiency": FED["aperture_efficiency"]._replace(usual=True),
        "spillover": Result("share of the feed's power that misses its reflector", getter=_spillover),
    },
)
