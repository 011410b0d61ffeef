"""A rod's mode as skew rays that wind around a cylindrical caustic."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray import special
from fastray._core import (
    VACUUM_IMPEDANCE,
    Complexes,
    Floats,
    Record,
    Shape,
    ValidityWarning,
    Values,
    checks,
    warn_where,
)
from fastray.rod.modes import Mode, require_plain_mode
from fastray.rod.rays._equation import caustic_phase, dielectric_angle, dielectric_root, leg, reactive_root

# A point this near a caustic, relatively, is on it.
CAUSTIC_ROUNDING = 1e-12
_RADIAL, _AZIMUTHAL, _AXIAL = np.array([(rho, phi, z) for z in (-1, 1) for phi in (1, -1) for rho in (1, -1)]).T


@dataclass(frozen=True, eq=False, repr=False)
class RodRays(Record):
    """The rays that make up a mode of a rod.

    A ray's phase is k S, with k the wavenumber in the rod. There are eight species, one for each choice of signs in

        S = ±[√(b²ρ² − a²) − a arccos(a/bρ) − π/4k] ± aφ ± √(1 − b²) z.

    Along a species axis the sign of ρ runs fastest (+, −), then that of φ (+, −), then that of z (−, +). Species 4 and
    5, counted from 0, make the exp(inφ) mode that travels towards +z. Numbers are NaN where the mode is not guided.

    Parameters
    ----------
    mode : Mode
        The mode, from `solve_mode`. It may hold an array of rods.
    """

    mode: Mode
    _shown = ("mode", "a", "b", "caustic_radius")

    def __post_init__(self) -> None:
        require_plain_mode(self.mode, "the ray picture")

    @cached_property
    def wavenumber(self) -> Values:
        """k, in the rod, in radians per length unit."""
        return np.broadcast_to(2 * math.pi * self._index / self.mode.wavelength, np.shape(self.mode.u))[()]

    @cached_property
    def a(self) -> Values:
        """n/k: the moment of a ray's direction about the axis, in the length unit."""
        return self.mode.order / self.wavenumber

    @cached_property
    def b(self) -> Values:
        """u/(k radius): the sine of the angle between a ray and the axis."""
        return self.mode.u / (self.wavenumber * self.mode.rod.radius)

    @cached_property
    def caustic_radius(self) -> Values:
        """a/b, in the length unit. It exceeds the radius for HE11 with u < 1, which has no real rays."""
        return self.a / self.b

    @cached_property
    def incidence_angle(self) -> Values:
        """The angle between a ray and the wall's normal, in radians."""
        return np.arccos(self._cos_incidence)

    def eikonal(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> Floats:
        """S of the eight species, in the length unit, with shape (..., 8).

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit, of points on or outside the caustic.
        """
        rho, phi, z = self._lit_point(x, y, z)
        radial = caustic_phase(self.b * rho, self.a) - math.pi / 4 / self.wavenumber
        return _RADIAL * extended(radial) + _AZIMUTHAL * extended(self.a * phi) + _AXIAL * extended(leg(1, self.b) * z)

    def direction(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> Floats:
        """The unit vectors ∇S of the eight species, with shape (..., 8, 3). The arguments are as in `eikonal`."""
        rho, phi, z = self._lit_point(x, y, z)
        azimuthal = self.a / rho if self.mode.order else np.zeros(np.shape(rho))
        radial, azimuthal, axial, _ = map(
            extended, np.broadcast_arrays(leg(self.b, azimuthal), azimuthal, leg(1, self.b), z)
        )
        return turned(stacked(_RADIAL * radial, _AZIMUTHAL * azimuthal, _AXIAL * axial), extended(phi))

    def amplitude(self, rho: ArrayLike) -> Values:
        """(2πk)^(−1/2) (b²ρ² − a²)^(−1/4), the amplitude of every species: two of them add up to `mode_function`.

        Parameters
        ----------
        rho : float or array_like
            Distance from the axis, in the length unit. On the caustic the amplitude is infinite.
        """
        rho = self._checked_radius(rho)
        self._require_lit("rho", rho)
        with np.errstate(divide="ignore"):
            return 1 / np.sqrt(2 * math.pi * self.wavenumber * leg(self.b * rho, self.a))

    def mode_function(self, rho: ArrayLike, form: str = "rays") -> Values:
        """How E_z and H_z vary with the distance from the axis, inside the rod.

        Parameters
        ----------
        rho : float or array_like
            Distance from the axis, in the length unit.
        form : {"rays", "uniform", "exact"}, default "rays"
            The exact function is J_n(kbρ). The rays give its Debye form, which is infinite on the caustic and
            evanescent inside it. The uniform form is in Airy functions, and is finite everywhere. For order 0 the
            caustic is the axis, whose uniform form is J₀ itself.

        Warns
        -----
        ValidityWarning
            For "rays", where the point is so near the caustic that the error is over 10%.
        """
        form = checks.choice("form", form, ("rays", "uniform", "exact"))
        order, guided = self.mode.order, self.mode.guided
        # Any large argument will do for a mode that is not guided.
        x = np.where(guided, self.wavenumber * self.b * self._checked_radius(rho), 2 * order + 10)
        if form == "rays":
            value = special.debye_hankel1(order, x)
        else:
            value = special.uniform_hankel1(order, x) if form == "uniform" and order else special.jv(order, x)
        return np.where(guided, np.real(value), np.nan)[()]

    def reflection(self, impedance: ArrayLike | None = None) -> Values:
        """The complex reflection coefficient Γ of the mode function at the wall.

        Parameters
        ----------
        impedance : complex or array_like, optional
            The dimensionless f of a wall on which f ∂Ψ/∂ρ = ikΨ. Without it the wall is the dielectric one, and Γ is
            the eigenvalue of its reflection matrix for (E_z, H_z) that belongs to the mode's family.
        """
        cosine, mode = self._cos_incidence, self.mode
        if impedance is None:
            return np.exp(2j * dielectric_angle(mode.family, mode.order, mode.u, mode.w, self._contrast))
        normal = self._checked_impedance(impedance) * cosine
        with np.errstate(invalid="ignore"):
            return (normal - 1) / (normal + 1)

    def root(self, impedance: ArrayLike | None = None) -> Values:
        """The ray modal equation's estimate of `mode.u`.

        Parameters
        ----------
        impedance : complex or array_like, optional
            As in `reflection`, but imaginary, as for a lossless wall. The root is then the one that tends to the
            `mode.rank`-th zero of J_n as f tends to 0.

        Warns
        -----
        ValidityWarning
            Where the mode is guided but the rays are cut off. The root is NaN there.
        """
        mode = self.mode
        if impedance is None:
            u = dielectric_root(mode.family, mode.order, mode.rank, mode.v, self._contrast)
        else:
            wall = self._checked_impedance(impedance)
            checks.require(wall.real == 0, "impedance", wall, "imaginary: a lossy wall has no real root")
            u = reactive_root(mode.order, mode.rank, self.wavenumber * mode.rod.radius, wall.imag)
        reason = "the ray modal equation has no root this near cut-off, and NaN is returned"
        warn_where(np.isnan(u) & mode.guided, ValidityWarning, reason)
        return np.where(mode.guided, u, np.nan)[()]

    @property
    def _index(self) -> Values:
        return self.mode._guide.core

    @cached_property
    def _contrast(self) -> Values:
        return (self.mode._guide.outer / self._index) ** 2

    @cached_property
    def _cos_incidence(self) -> Values:
        self._require_real_rays()
        return leg(self.b, self.a / self.mode.rod.radius)

    def _require_real_rays(self) -> None:
        real = ~np.less_equal(self.mode.u, self.mode.order)
        checks.require(real, "radius", self.mode.rod.radius, f"large enough for {self.mode.name} to have real rays")

    def _require_guided_rays(self) -> None:
        checks.require(self.mode.guided, "radius", self.mode.rod.radius, f"large enough to guide {self.mode.name}")
        self._require_real_rays()

    def _electric_field(self, direction: Floats) -> Complexes:
        """E of a ray of the exp(inφ) mode, over its amplitude and phase factor, in the basis of `direction`."""
        # J_n has no zero up to x = n.
        field = self.mode.field(self.caustic_radius, 0.0, 0.0, "left")
        scale = 1 / (special.jv(self.mode.order, self.mode.order) * self.b**2)
        electric, magnetic = field.E[..., 2] * scale, field.H[..., 2] * scale * VACUUM_IMPEDANCE / self._index
        across = np.cross([0.0, 0.0, 1.0], direction)
        return extended(electric) * np.cross(direction, across) + extended(magnetic) * across

    def _checked_radius(self, rho: ArrayLike) -> Floats:
        rho = checks.non_negative("rho", rho)
        checks.broadcast_shape(mode=np.shape(self.b), rho=rho)
        return rho

    def _checked_impedance(self, impedance: ArrayLike) -> Complexes:
        wall = checks.finite_complex("impedance", impedance)
        checks.broadcast_shape(mode=np.shape(self.b), impedance=wall)
        checks.require(wall.real >= 0, "impedance", wall, "that of a passive wall, with no negative real part")
        return wall

    def _lit_point(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Floats, Floats, Floats]:
        rho, phi, z = checked_point(np.shape(self.b), x, y, z)
        self._require_lit("the distance of (x, y) from the axis", rho)
        return rho, phi, z

    def _require_lit(self, name: str, rho: Floats) -> None:
        dark = rho < self.caustic_radius * (1 - CAUSTIC_ROUNDING)
        checks.require(~dark, name, rho, "at least caustic_radius, since no real ray goes nearer")


def turned(vectors: Any, phi: Values) -> Any:
    """The Cartesian form of vectors with components (ρ, φ, z) at the azimuth `phi`."""
    radial, azimuthal, axial = np.moveaxis(vectors, -1, 0)
    cosine, sine = np.cos(phi), np.sin(phi)
    return stacked(radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine, axial)


def stacked(*components: Values) -> Any:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def extended(value: Values) -> Any:
    """`value` with a last axis of length 1."""
    return np.asarray(value)[..., None]


def checked_point(shape: Shape, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """ρ, φ and z of points that must broadcast with designs of the given shape."""
    x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
    checks.broadcast_shape(designs=shape, x=x, y=y, z=z)
    return np.hypot(x, y), np.arctan2(y, x), z
