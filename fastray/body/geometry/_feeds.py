"""The outlines of horns and polyrods. A horn is one piece of metal: a floor, a pipe, and the flare."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats, checks
from fastray.body.geometry._crossings import is_simple

FLARES = ("conical", "sine-squared", "exponential", "hyperbolic")
_MOST_SLOTS = 2000
_ROUNDING = 1e-12
# As shares of the pipe's radius.
_THROAT, _WALL = 2.0, 0.125


def size(name: str, value: Any, check: Callable[[str, Any], Floats] = checks.positive) -> float:
    """A checked number of one part."""
    if (array := check(name, value)).ndim:
        raise ValueError(f"{name} must be a single number: to solve several designs, give `solve` a list of bodies")
    return array.item()


class Pipe(NamedTuple):
    """Its inner radius, the heights of its floor and of its end, and the thickness of its metal."""

    radius: float
    floor: float
    end: float
    wall: float

    def around(self, outside: list[Any], inside: list[Any]) -> list[Any]:
        """The outline of the pipe with what stands on it, which leads up the `outside` and down the `inside`."""
        radius, floor, end, wall = self
        base = [(0.0, floor - wall), (radius + wall, floor - wall)]
        return [*base, *outside, *inside, *[(radius, end)] * (end > floor), (radius, floor), (0.0, floor)]


def checked_pipe(radius: Any, z: Any, throat: Any, wall: Any) -> Pipe:
    radius, z = size("radius", radius), size("z", z, checks.finite)
    throat = _THROAT * radius if throat is None else size("throat", throat, checks.non_negative)
    return Pipe(radius, z, z + throat, _WALL * radius if wall is None else size("wall", wall))


@dataclass(frozen=True)
class Flare:
    """A horn's or a rod's radius against t, the share of its length. A tuple as `shape` holds the t of `radii`."""

    radii: tuple[float, ...]
    shape: Any
    smooth: bool = False

    def __call__(self, t: Floats) -> Floats:
        first, last = self.radii[0], self.radii[-1]
        if isinstance(self.shape, tuple):
            return np.asarray(self._spline(t) if self.smooth else np.interp(t, self.shape, self.radii))
        if self.shape == "exponential":
            return np.asarray(first * (last / first) ** t)
        if self.shape == "hyperbolic":
            return np.sqrt(first**2 + (last**2 - first**2) * t**2)
        share = np.sin(np.pi / 2 * t) ** 2 if self.shape == "sine-squared" else self.shape(t)
        return first + (last - first) * checks.finite("profile(t)", share) + 0 * t

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.shape, self.radii)


@dataclass(frozen=True)
class _Face:
    """An entry of an outline: the inside of a flare downwards, or with a `wall` its outside upwards."""

    flare: Flare
    z: float
    length: float
    wall: float = 0.0

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        share = t if self.wall else 1 - t
        return self.flare(share) + self.wall, self.z + self.length * share


def _checked_flare(ends: tuple[float, float], length: float, profile: Any, smooth: bool) -> Flare:
    if callable(profile):
        if not np.allclose(shares := profile(np.array([0.0, 1.0])), [0, 1], 0, 1e-9):
            raise ValueError(f"profile(t) must go from 0 to 1 as t does, but its ends are {shares}")
        return Flare(ends, profile, True)
    if isinstance(profile, str):
        name = checks.choice("profile", profile, FLARES)
        checks.require(name != "exponential" or ends[1] > 0, "tip_radius", ends[1], "positive for that profile")
        return Flare(ends, (0.0, 1.0)) if name == "conical" else Flare(ends, name, True)
    points = checks.finite("profile", profile)
    if points.size and (points.ndim != 2 or points.shape[1] != 2):
        raise ValueError(f"profile must be a name, a function or a list of points (z, radius), but is {profile!r}")
    points = np.vstack([(0.0, ends[0]), points.reshape(-1, 2), (length, ends[1])])
    # Heights that were summed in two ways differ by rounding, and still make a step.
    apart = np.abs(np.diff(points, axis=0)) > _ROUNDING * length
    level = np.maximum.accumulate(np.arange(len(points)) * np.append(True, apart[:, 0]))
    points[:, 0] = np.where(level == level[-1], length, points[level, 0])
    z, radii = points[np.append(True, apart.any(axis=1))].T
    checks.require(radii[:-1] > 0, "each radius of profile", radii[:-1], "positive")
    rising = np.diff(z) > 0 if smooth else np.diff(z) >= 0
    if not rising.all():
        low, high = z[rising.argmin() :][:2]
        steps = ", with no step if it is smooth" if low == high else ""
        raise ValueError(f"the z of profile must rise from 0 to the length{steps}, but {high:g} follows {low:g}")
    return Flare(tuple(radii.tolist()), tuple((z / length).tolist()), bool(smooth) and z.size > 2)


def horn_outline(pipe: Pipe, aperture_radius: Any, length: Any, profile: Any, smooth: bool) -> list[Any]:
    length = size("length", length)
    flare = _checked_flare((pipe.radius, size("aperture_radius", aperture_radius)), length, profile, smooth)
    if flare.smooth:
        return pipe.around([_Face(flare, pipe.end, length, pipe.wall)], [_Face(flare, pipe.end, length)])
    rho, z = np.array(flare.radii), pipe.end + length * np.array(flare.shape)
    # At a step the wall needs its thickness along z.
    shifts = np.where(np.diff(z) == 0, -pipe.wall * np.sign(np.diff(rho)), 0)
    outside = np.stack([rho + pipe.wall, z + np.append(shifts, 0) + np.append(0, shifts)], axis=-1)
    inside = list(np.stack([rho, z], axis=-1)[:0:-1])
    outline = pipe.around(list(outside), inside)
    # Around narrow teeth, an outside that follows every step runs into itself.
    if shifts.any() and not is_simple(np.array(outline)):
        return pipe.around(_casing(pipe, rho, z), inside)
    return outline


def _casing(pipe: Pipe, rho: Floats, z: Floats) -> list[Any]:
    """The outside of the least convex shape that leaves the wall's thickness around a stepped bore."""
    import shapely

    # A last step inwards is a lip, which needs its thickness beyond the aperture.
    has_lip = z[-1] == z[-2] and rho[-1] < rho[-2]
    low, top = pipe.end - pipe.wall, z[-1] + pipe.wall * has_lip
    heights = np.minimum(np.append(z - pipe.wall, z + pipe.wall), top)
    hull = shapely.MultiPoint(np.c_[np.append(np.tile(rho + pipe.wall, 2), [0, 0]), np.append(heights, [low, top])])
    corners = sorted({point for point in hull.convex_hull.exterior.coords if point[0] > 0}, key=lambda one: one[1])
    return [(pipe.radius + pipe.wall, low), *corners, *[(rho[-1], top)] * int(has_lip)]


def polyrod_outline(
    radius: Any, length: Any, z: Any, tip_radius: Any, inside: tuple[Any, Any], profile: Any, smooth: bool
) -> list[Any]:
    """`inside` are the lengths of the grip and of the matching spike."""
    ends = size("radius", radius), size("tip_radius", tip_radius, checks.non_negative)
    grip, match = (size(name, one, checks.non_negative) for name, one in zip(("grip", "match"), inside, strict=True))
    length, z = size("length", length), size("z", z, checks.finite)
    flare = _checked_flare(ends, length, profile, smooth)
    wall = [_Face(flare, z, length)] if flare.smooth else np.c_[flare.radii, z + length * np.array(flare.shape)][::-1]
    return [(0.0, z + length), *wall, (ends[0], z - grip), (0.0, z - grip - match)]


def slot_depths(slots: Any, depth: Any, first_depth: Any, converter: Any) -> Floats:
    slots = checks.single("slots", checks.integer("slots", slots, 1, _MOST_SLOTS))
    depths = checks.positive("depth", depth)
    if depths.shape not in ((), (slots,)):
        raise ValueError(
            f"depth must be one number, or one for each of the {slots} slots, but has shape {depths.shape}"
        )
    converter = checks.single("converter", checks.integer("converter", converter, 1, _MOST_SLOTS))
    share = np.maximum(1 - np.arange(slots) / converter, 0)
    return depths + share * (0 if first_depth is None else size("first_depth", first_depth) - depths)


def corrugated_outline(
    pipe: Pipe, aperture_radius: Any, length: Any, depths: Floats, tooth: Any, profile: Any, smooth: bool
) -> list[Any]:
    length, tooth = size("length", length), size("tooth", tooth)
    checks.require(tooth < 1, "tooth", tooth, "below 1, since it is a share of the pitch")
    t = np.linspace(0, 1, depths.size + 1)
    tops = _checked_flare((pipe.radius, size("aperture_radius", aperture_radius)), length, profile, smooth)(t)
    tops[0], starts, ends = pipe.radius, pipe.end + length * t[:-1], pipe.end + length * t[1:]
    bottoms, edges = tops[:-1] + depths, ends - tooth * length / depths.size
    if (filled := bottoms <= tops[1:]).any():
        raise ValueError(
            f"slot {filled.argmax() + 1} is no deeper than the flare widens to the next tooth: "
            "give more slots, or deeper ones"
        )
    corners = np.array([[bottoms, starts], [bottoms, edges], [tops[1:], edges], [tops[1:], ends]])
    # The outside is the cone that leaves at least the wall's thickness over every slot.
    low, high = pipe.end - pipe.wall, ends[-1]
    slope = (bottoms[-1] - bottoms[0]) / length
    rho = pipe.wall + max((bottoms - slope * (z - low)).max() for z in (starts, edges))
    outside = [(pipe.radius + pipe.wall, low), (rho, low), (rho + slope * (high - low), high)]
    return pipe.around(outside, list(corners.transpose(2, 0, 1).reshape(-1, 2)[::-1]))
