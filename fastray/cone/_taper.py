"""The taper: a guide whose radius follows any profile."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Floats, Geometry, Shape, Values, checks, joint_shape, labelled, own_shape, owned, require_room
from fastray.cone._geometry import Cone
from fastray.materials import PEC, Index, PerfectConductor, checked_index

# For each point of a spline, until it has been traced.
_SPLINE_BYTES = 400


@dataclass(frozen=True, eq=False, repr=False)
class Taper(Geometry):
    """A round guide whose wall passes through the points (`z`, `radius`), from its base to its tip.

    The first axis of `z` and of `radius` counts the points. Each entry may be an array, and the entries and the
    indices broadcast together.

    Parameters
    ----------
    z : sequence of float or of array_like
        Two or more rising heights, in the length unit. The base lies at the first, and the tip at the last.
    radius : sequence of float or of array_like
        The wall's radius at each height, in the length unit. Only the last may be 0.
    index : float, complex, array_like or callable
        Refractive index n + iκ of the guide, or a function of the vacuum wavelength that returns it.
    outer_index : float, complex, array_like, callable or PEC, default 1
        That of what lies beyond the wall, which may be a metal.
    smooth : bool, default False
        Join the points by a not-a-knot cubic spline, and not by straight lines.
    """

    z: Any
    radius: Any
    index: Index
    outer_index: Index | PerfectConductor = 1.0
    smooth: bool = False
    _listed = ("z", "radius")

    def __post_init__(self) -> None:
        z, radius = _points("z", self.z), checks.non_negative("radius", _points("radius", self.radius))
        if len(z) != len(radius):
            raise ValueError(f"z and radius must list the same points, but have {len(z)} and {len(radius)} entries")
        if not isinstance(self.smooth, bool | np.bool_):
            raise TypeError(f"smooth must be True or False, but is {self.smooth!r}")
        self._store(
            z=owned(z),
            radius=owned(radius),
            index=checked_index("index", self.index, lossy=True),
            outer_index=checked_index("outer_index", self.outer_index, lossy=True, conductor=True),
            smooth=bool(self.smooth),
        )
        checks.broadcast_shape(z=z.shape[1:], radius=radius.shape[1:], index=self.index, outer_index=self.outer_index)
        if self.smooth:
            _require_room(len(z), joint_shape(z.shape[1:], radius.shape[1:]))
        faults = ~(_all_of_each(z[1:] > z[:-1]) & _all_of_each(radius[:-1] > 0))
        for point in np.flatnonzero(faults)[:1] + 1:
            checks.require(z[point] > z[point - 1], f"z[{point}]", z[point], f"above z[{point - 1}]")
            expectation = "positive, since only the tip may be a point"
            checks.require(radius[point - 1] > 0, f"radius[{point - 1}]", radius[point - 1], expectation)
        if self.smooth:
            least = self._turning_radii.min(axis=(0, 1))
            expectation = "positive (add points where the profile bends sharply)"
            checks.require(least > 0, "the spline's least radius between the points", least, expectation)

    @classmethod
    @labelled
    def concentrator(
        cls,
        tip_radius: Values,
        acceptance_angle: Values,
        index: Index = 1.0,
        outer_index: Index | PerfectConductor = PEC,
        points: int = 257,
    ) -> "Taper":
        """The compound parabolic concentrator, or Winston cone. By default it is hollow, with a perfect mirror.

        Its base lies at z = 0, and has the radius `tip_radius`/sin(`acceptance_angle`).

        Parameters
        ----------
        tip_radius : float or array_like
            Radius of the exit, in the length unit.
        acceptance_angle : float or array_like
            The largest angle from the axis at which meridional rays pass, inside the guide, in radians.
        index, outer_index
            As for any taper.
        points : int, default 257
            How many points of the parabola the spline joins.

        Returns
        -------
        Taper
        """
        tip, angle = checks.positive("tip_radius", tip_radius), checks.positive("acceptance_angle", acceptance_angle)
        checks.require(angle < math.pi / 2, "acceptance_angle", angle, "below π/2 (in radians)")
        shape = checks.broadcast_shape(tip_radius=tip, acceptance_angle=angle)
        count = checks.single("points", checks.integer("points", points, 4, 100_000))
        _require_room(count, shape)
        # The parabola about its focus, the far rim of the exit, in the polar angle from its own axis. Equal steps in
        # the logarithm of that angle share the spline's error evenly.
        share = np.linspace(0, 1, count).reshape(-1, *[1] * len(shape))
        polar = 2 * angle * ((math.pi / 2 + angle) / (2 * angle)) ** share
        distance = tip * (1 + np.sin(angle)) / np.sin(polar / 2) ** 2
        depth, radius = distance * np.cos(polar - angle), distance * np.sin(polar - angle) - tip
        depth[-1], radius[0], radius[-1] = 0.0, tip / np.sin(angle), tip
        return cls(depth[0] - depth, radius, index, outer_index, smooth=True)

    @property
    def shape(self) -> Shape:
        """The shape to which the entries and the indices broadcast."""
        return joint_shape(self.z.shape[1:], self.radius.shape[1:], np.shape(self.index), np.shape(self.outer_index))  # type: ignore[arg-type]

    @property
    def length(self) -> Values:
        """Distance from the base to the tip, in the length unit."""
        return self.z[-1] - self.z[0]

    @property
    def tip_radius(self) -> Values:
        """Radius at the last point, in the length unit."""
        return self.radius[-1]

    def radius_at(self, z: Values) -> Values:
        """Radius of the wall at the height `z`, both in the length unit. Beyond the ends, the end pieces go on."""
        z = checks.finite("z", z)
        shape = checks.broadcast_shape(taper=self._knots.shape[1:], z=z)
        piece = np.zeros((1, *shape), np.intp)
        if self.z.ndim == 1:
            piece += np.searchsorted(self.z[1:-1], z, "right")
        for knot in self._knots[1:-1] if self.z.ndim > 1 else ():
            piece += z >= knot
        start, *terms = (
            np.take_along_axis(_spread(rows, shape), piece, 0)[0] for rows in (self._knots, *self._coefficients)
        )
        return _cubic(terms, z - start)[()]

    def _each(self) -> list["Taper"]:
        """The single designs, in C order. Their profiles need no second check."""
        shape, each = self.shape, []
        z, radius = (_spread(rows, shape).reshape(len(rows), -1).T.copy() for rows in (self.z, self.radius))
        indices = {name: getattr(self, name) for name in ("index", "outer_index")}
        varied = {name: np.broadcast_to(one, shape).ravel() for name, one in indices.items() if own_shape(one)}
        for number in range(len(z)):
            indices |= {name: checked_index(name, values[number], lossy=True) for name, values in varied.items()}
            each.append(object.__new__(Taper))
            each[-1]._store(z=z[number], radius=radius[number], smooth=self.smooth, **indices)
        return each

    @cached_property
    def _knots(self) -> Floats:
        """`z`, with the shape (points, *profiles)."""
        return _spread(self.z, joint_shape(self.z.shape[1:], self.radius.shape[1:]))

    @cached_property
    def _coefficients(self) -> Floats:
        """c of shape (4, pieces, *profiles), where piece i has the radius Σ c[k, i] (z − z[i])^k."""
        z, radius = self._knots, _spread(self.radius, self._knots.shape[1:])
        terms = np.zeros((4, len(z) - 1, *z.shape[1:]))
        terms[0], terms[1] = radius[:-1], np.diff(radius, axis=0) / np.diff(z, axis=0)
        if self.smooth and len(z) > 2 and z.size:
            from scipy.interpolate import CubicSpline

            if self.z.ndim == 1:
                return np.ascontiguousarray(CubicSpline(self.z, radius).c[::-1])
            for profile in np.ndindex(z.shape[1:]):
                terms[:, :, *profile] = CubicSpline(z[:, *profile], radius[:, *profile]).c[::-1]
        return terms

    @cached_property
    def _turning_radii(self) -> Floats:
        """Shape (2, pieces, *profiles): the radius at each turning point within a piece, or else at its start."""
        _, linear, square, cube = terms = self._coefficients
        with np.errstate(divide="ignore", invalid="ignore"):
            q = -(square + np.copysign(np.sqrt(square**2 - 3 * cube * linear), square))
            turns = np.stack([q / (3 * cube), linear / q])
        inside = (turns > 0) & (turns < np.diff(self._knots, axis=0) * (1 - 1e-7))
        return _cubic(terms, np.where(inside, turns, 0.0))


def as_taper(body: Cone | Taper) -> Taper:
    """A cone as a taper of two points."""
    if isinstance(body, Taper):
        return body
    return Taper([0.0, body.length], [body.radius, body.tip_radius], body.index, body.outer_index)


def _require_room(points: int, profiles: Shape) -> None:
    count = math.prod(profiles)
    require_room(points * count * _SPLINE_BYTES, f"{count:,} splines of {points:,} points", "make fewer at a time")


def _all_of_each(rows: Any) -> Any:
    return rows.all(axis=tuple(range(1, rows.ndim)))


def _points(name: str, entries: Any) -> Floats:
    if isinstance(entries, list | tuple) and entries:
        each = {f"{name}[{point}]": checks.finite(f"{name}[{point}]", entry) for point, entry in enumerate(entries)}
        checks.broadcast_shape(**each)
        entries = np.broadcast_arrays(*each.values())
    points = checks.finite(name, entries)
    if points.ndim == 0 or len(points) < 2:
        raise ValueError(f"{name} must list two or more points, but is {points.tolist()!r}")
    return points


def _spread(rows: Floats, shape: Shape) -> Floats:
    """Each row, broadcast to `shape`."""
    padded = rows.reshape(len(rows), *[1] * (len(shape) + 1 - rows.ndim), *rows.shape[1:])
    return np.broadcast_to(padded, (len(rows), *shape))


def _cubic(terms: Any, x: Floats) -> Floats:
    value: Floats = terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]))
    return value
