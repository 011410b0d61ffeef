"""The faces of reflectors: exact conics about the axis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastray._core import Floats, checks
from fastray.body.geometry._feeds import size


@dataclass(frozen=True)
class Conic:
    """An entry of an outline: z = vertex + cρ²/(1 + √(1 − (1 − e²) c²ρ²)), for the curvature c and the eccentricity e.

    `behind` is +1 if the wave comes from above, and −1 if from below.
    """

    curvature: float
    eccentricity: float
    vertex: float
    inner_radius: float
    radius: float
    behind: int

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        bend, ends = (1 - self.eccentricity**2) * self.curvature**2, np.array([self.inner_radius, self.radius])
        if bend * self.radius**2 > 1e-4:
            # An ellipse's angle stays smooth up to its equator.
            first, last = np.arcsin(np.minimum(math.sqrt(bend) * ends, 1))
            angle = first + t * (last - first)
            rho, root = np.sin(angle) / math.sqrt(bend), np.cos(angle)
        else:
            rho = ends[0] + t * (ends[1] - ends[0])
            root = np.sqrt(1 - bend * rho**2)
        return rho, self.vertex + self.curvature * rho**2 / (1 + root)


def _radii(inner_radius: Any, radius: Any) -> tuple[float, float]:
    outer, inner = size("radius", radius), size("inner_radius", inner_radius, checks.non_negative)
    checks.require(inner < outer, "inner_radius", inner, "below radius")
    return inner, outer


def paraboloid(radius: Any, focal_length: Any, z: Any, inner_radius: Any) -> Conic:
    f = size("focal_length", focal_length, checks.finite)
    checks.require(f != 0, "focal_length", f, "above or below 0")
    return Conic(0.5 / f, 1.0, size("z", z, checks.finite) - f, *_radii(inner_radius, radius), 1 if f > 0 else -1)


def conic(radius: Any, foci: Any, vertex: Any, inner_radius: Any, is_hyperbola: bool) -> Conic:
    heights, vertex = checks.finite("foci", foci), size("vertex", vertex, checks.finite)
    if heights.shape != (2,):
        raise ValueError(f"foci must be the two heights z of the foci, but is {foci!r}")
    (first, second), radii = (heights - vertex).tolist(), _radii(inner_radius, radius)
    if is_hyperbola:
        checks.require(first * second < 0, "vertex", vertex, "between the foci")
    else:
        checks.require(first * second > 0, "vertex", vertex, "beyond both foci")
        widest = math.sqrt(first * second)
        checks.require(radii[1] <= widest * (1 + 1e-12), "radius", radii[1], f"at most the ellipsoid's, {widest:.6g}")
    # The mirror's equation gives the curvature. Midway between its foci a hyperboloid is flat.
    eccentricity = abs((first - second) / (first + second)) if first + second else 1.0
    return Conic((1 / first + 1 / second) / 2, eccentricity, vertex, *radii, 1 if first > 0 else -1)
