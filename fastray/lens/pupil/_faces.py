"""The surface from which a lens's rays leave, in zones of equal pupil radius.

A zone is labelled by a parameter s, which is chosen so that everything is smooth in it up to the last ray: the square
root at total reflection, or at a ray angle of 90°, is taken out by a sine. The origin is the paraxial focus.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Floats, Values

# The hyperbolic angle that stands for "never reflected totally".
_ENDLESS = 25.0


class Zones(NamedTuple):
    """Rays head for the axis, at the angle θ. `arc`, `tube` and `turn` are rates of change with s."""

    rho: Floats
    z: Floats
    normal_rho: Floats
    normal_z: Floats
    sine: Floats
    cosine: Floats
    t_p: Floats
    t_s: Floats
    # The ray's optical path to the foot of the perpendicular from the focus, less the axial ray's.
    aberration: Floats
    # Distance along the surface, distance across the rays, and θ.
    arc: Floats
    tube: Floats
    turn: Floats

    @property
    def axis_crossing(self) -> Floats:
        return self.z + self.rho * self.cosine / self.sine

    @property
    def drop(self) -> Floats:
        """1 − cos θ, without its cancellation."""
        return self.sine**2 / (1 + self.cosine)


class Hyperboloid(NamedTuple):
    """ρ = b sinh η, with η = η_c sin s, and η_c where total reflection begins."""

    a: Values
    b: Values
    n: Values

    @property
    def medium(self) -> Values:
        return 1.0

    @property
    def focal_length(self) -> Values:
        return self.b / self.a * self.b / (self.n - 1)

    @property
    def focal_path(self) -> Values:
        """The axial ray's optical path to the focus."""
        return self.focal_length

    @property
    def _excess(self) -> Values:
        """Zero for a stigmatic lens, and positive for one that reflects totally somewhere."""
        return (self.a / self.b) ** 2 * (self.n - 1) * (self.n + 1) - 1

    @property
    def _last_angle(self) -> Values:
        return np.arcsinh(np.maximum(self._excess, math.sinh(_ENDLESS) ** -2) ** -0.5)

    @property
    def widest_radius(self) -> Values:
        return self.b * np.sinh(self._last_angle)

    def depth(self, rho: Values) -> Values:
        """How far the face is behind its vertex."""
        return self.a * (np.hypot(1, rho / self.b) - 1)

    def parameter(self, rho: Values) -> Floats:
        return np.where(
            rho < self.widest_radius, np.arcsin(np.minimum(np.arcsinh(rho / self.b) / self._last_angle, 1)), math.pi / 2
        )

    @property
    def constants(self) -> tuple[Values, ...]:
        """Those of `hyperboloid_zones`, and then the last angle."""
        return self.a, self.b, self.n, self.focal_length, self._excess, self._last_angle

    def zones(self, s: Floats) -> Zones:
        *constants, last = self.constants
        eta = last * np.sin(s)
        return hyperboloid_zones(constants, np.sinh(eta), np.cosh(eta), last * np.cos(s))


def hyperboloid_zones(constants: Any, sinh: Values, cosh: Values, rate: Values) -> Zones:
    """From η and its rate of change with s. Kernels compile this too, so it holds nothing but arithmetic."""
    a, b, n, focal_length, excess = constants
    # cos α = cosh/length, sin α = rise/length and cos α′ = leaving/length.
    rise = a / b * sinh
    squared = cosh * cosh + rise * rise
    length, leaving = np.sqrt(squared), np.sqrt(np.maximum(1 - excess * sinh * sinh, 1e-30))
    bend = (n * cosh - leaving) / squared
    sine, cosine = rise * bend, (leaving * cosh + n * rise * rise) / squared
    rho, sag = b * sinh, -a * sinh * sinh / (1 + cosh)
    aberration = (n - cosine) * sag + rho * sine - focal_length * sine * sine / (1 + cosine)
    t_p, t_s = 2 * n * cosh / (cosh + n * leaving), 2 * n * cosh / (n * cosh + leaving)
    arc, tube, turn = b * length * rate, b * leaving * rate, a / b * bend * rate / leaving
    z = sag - focal_length
    return Zones(rho, z, rise / length, cosh / length, sine, cosine, t_p, t_s, aberration, arc, tube, turn)


class Sphere(NamedTuple):
    """An aplanatic lens's reference sphere: ρ = f sin θ, with θ = (π/2) sin s."""

    focal_length: Values
    medium: Values

    @property
    def focal_path(self) -> Values:
        return 0.0

    @property
    def widest_radius(self) -> Values:
        return self.focal_length

    def parameter(self, rho: Values) -> Floats:
        return np.arcsin(np.arcsin(np.minimum(rho / self.focal_length, 1)) * (2 / math.pi))

    @property
    def constants(self) -> tuple[Values, ...]:
        return self

    def zones(self, s: Floats) -> Zones:
        theta = math.pi / 2 * np.sin(s)
        return sphere_zones(self.focal_length, self.medium, np.sin(theta), np.cos(theta), math.pi / 2 * np.cos(s))


def sphere_zones(f: Values, medium: Values, sine: Values, cosine: Values, turn: Values) -> Zones:
    """As `hyperboloid_zones`, from θ."""
    # The sine condition, with power kept from a pupil in vacuum.
    t = np.sqrt(cosine / medium)
    return Zones(f * sine, -f * cosine, -sine, cosine, sine, cosine, t, t, 0 * t, f * turn, f * turn, turn)


Face: TypeAlias = Hyperboloid | Sphere
