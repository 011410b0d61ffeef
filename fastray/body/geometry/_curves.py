"""The pieces of an outline. Each maps an array of t from 0 to 1 to points ρ + iz."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, checks

_FIRST_STEPS = 32
_MOST_PASSES = 8
_MOST_POINTS = 200_000
_ENDS = np.array([0.0, 1.0])


class Line(NamedTuple):
    start: complex
    end: complex

    def __call__(self, t: Floats) -> Complexes:
        return self.start + t * (self.end - self.start)


class Spline:
    """The not-a-knot cubic through some points, in their chord length. It is periodic if they close."""

    def __init__(self, points: Complexes) -> None:
        from scipy.interpolate import CubicSpline

        self.points = points
        lengths = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
        self.knots = lengths / lengths[-1]
        closed = points[0] == points[-1] and points.size > 3
        self._spline = CubicSpline(self.knots, points, bc_type="periodic" if closed else "not-a-knot")

    def __call__(self, t: Floats) -> Complexes:
        return np.asarray(self._spline(t))


class Traced(NamedTuple):
    """A user's function that gives (ρ, z)."""

    function: Callable[[Any], Any]

    def __call__(self, t: Floats) -> Complexes:
        rho, z = self.function(t)
        return np.asarray(checks.finite("a curve's ρ", rho) + 1j * checks.finite("a curve's z", z) + 0 * t)


Curve: TypeAlias = Line | Spline | Traced


class OpenPath(tuple[Curve, ...]):
    """The pieces of a sheet, which enclose nothing."""


@dataclass(frozen=True)
class HalfCircle:
    """An entry of an outline: from the axis below `z` to the axis above it."""

    radius: float
    z: float

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.sin(math.pi * np.minimum(t, 1 - t)), self.z - self.radius * np.cos(math.pi * t)


@dataclass(frozen=True)
class HalfRing:
    """An entry of an outline: the outer half of a circle around (`rho`, `z`) upwards, or the inner half downwards."""

    rho: float
    radius: float
    z: float
    side: int

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        across, up = HalfCircle(self.side * self.radius, self.z)(t)
        return self.rho + across, up


def place(point: complex) -> str:
    """A point, for a message."""
    return f"(ρ, z) = ({point.real:.6g}, {point.imag:.6g})"


def pieces_of(outline: tuple[Any, ...]) -> tuple[Curve, ...]:
    """The curves of a checked outline, and a line from each entry to the next, even if it has no length."""
    curves = [curve_of(entry) for entry in outline]
    ends = [(curve, curve) if isinstance(curve, complex) else tuple(curve(_ENDS).tolist()) for curve in curves]
    pieces: list[Curve] = []
    for curve, (_, end), (start, _) in zip(curves, ends, ends[1:] + ends[:1], strict=True):
        pieces += [Line(end, start)] if isinstance(curve, complex) else [curve, Line(end, start)]
    return tuple(pieces)


def curve_of(entry: Any) -> Curve | complex:
    if callable(entry):
        return Traced(entry)
    if not isinstance(entry[0], tuple):
        return complex(*entry)
    points = np.array([complex(*point) for point in entry])
    steps = np.abs(np.diff(points))
    points = points[np.append(True, steps > 1e-12 * steps.sum())]
    return Spline(points) if points.size > 2 else Line(points[0], points[-1])


def flattened(curve: Curve, tolerance: float) -> tuple[Floats, Complexes]:
    """Values of t, with their points, whose chords stay within `tolerance` of the curve."""
    if isinstance(curve, Line):
        return _ENDS, np.array(curve)
    t = np.linspace(0, 1, _FIRST_STEPS + 1)
    if isinstance(curve, Spline) and curve.knots.size > _FIRST_STEPS / 4:
        t = _divided(curve.knots, np.full(curve.knots.size - 1, 4))
    points = curve(t)
    for _ in range(_MOST_PASSES):
        offset, chord = curve((t[1:] + t[:-1]) / 2) - points[:-1], np.diff(points)
        across = np.abs((offset * np.exp(-1j * np.angle(chord))).imag)
        parts = np.where(across > tolerance, np.ceil(1.1 * np.sqrt(across / tolerance)), 1).astype(np.int64)
        if parts.max() == 1 or parts.sum() > _MOST_POINTS:
            break
        t = _divided(t, parts)
        points = curve(t)
    return t, points


def distances_to(curve: Curve, ends: Floats, points: Complexes) -> Floats:
    """From points near a stretch of a curve, along its normal, by Gauss and Newton's method."""
    grid, step = np.linspace(ends[0], ends[1], 65), 1e-6
    t = grid[np.abs(points[:, None] - curve(grid)).argmin(axis=1)]
    for _ in range(_MOST_PASSES):
        ahead = np.where(t < 0.5, step, -step)
        here, there = np.split(curve(np.append(t, t + ahead)), 2)
        offset = (points - here) * np.exp(-1j * np.angle(there - here))
        moved = np.clip(t + ahead * offset.real / (np.abs(there - here) + 1e-300), 0, 1)
        if np.abs(moved - t).max() < 1e-9:
            return np.abs(offset.imag)
        t = moved
    return np.abs(offset)


def _divided(t: Floats, parts: np.ndarray) -> Floats:
    ends = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(ends[-1] + 1), ends, t)
