"""The one family of rays into which a slender cone turns a rod's mode, by geometrical optics in closed form.

After Whitman, Lisman and Maurer, Ray Optical Description of Waves Guided by Integrated Dielectric Cylinder-Cone
Structures (1979), sections 3B and 5. docs/papers.md lists the departures from it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import VACUUM_IMPEDANCE, Floats, Record, Shape, Values, checks, owned
from fastray._waves import Field
from fastray.cone._geometry import Cone
from fastray.cone.modal_rays._hits import Bounce, Junction, ModalHits, applied, fresnel_coefficients
from fastray.rod import Rod, solve_mode
from fastray.rod.rays import CAUSTIC_ROUNDING, RodRays, caustic_phase, checked_point, extended, leg, stacked, turned

_RADIAL, _POLAR, _AZIMUTHAL = np.array([(r, theta, phi) for phi in (1, -1) for theta in (1, -1) for r in (1, -1)]).T
_MOST_HITS = 2_000_000


def require_pointed(cone: Cone) -> None:
    reason = '0 for modal rays, which know no end face: use method="full-wave" or trace'
    checks.require(np.equal(cone.tip_radius, 0), "tip_radius", cone.tip_radius, reason)


def total_reflection_end(rays: RodRays, cone: Cone) -> Values:
    """See `ConeRays.total_reflection_end`; 0 where there are no real rays."""
    at_rim, critical = leg(rays.b, rays.a / cone.radius), np.sqrt(1 - rays._contrast)
    # The cosine of the incidence angle grows as the wall narrows, until the rays turn back at b times the radius.
    radius = cone.radius * at_rim / critical
    leaking = (at_rim > critical * rays.b) & (radius > cone.tip_radius)
    share = (cone.radius - radius) / np.where(leaking, cone.radius - cone.tip_radius, 1)
    return (np.where(leaking, share, at_rim > 0) * cone.length)[()]


@dataclass(frozen=True, eq=False, repr=False)
class ConeRays(Record):
    """The modal rays of a pointed cone that is fed by a rod of the same radius and material.

    With r the distance from the apex and θ the angle there from the axis, the eight species have the eikonals

        S = ±[√(r² − b_c²) − b_c arccos(b_c/r) − π/4k]
            ± [b_c arccos(cos θ/cos θca) − a_c arccos(tan θca/tan θ) − π/4k] ± a_c φ,

    so that each caustic delays a ray by a quarter period. Along a species axis the sign of r runs fastest (+, −), then
    that of θ (+, −), then that of φ (+, −). The exp(inφ) mode enters as species 1 and 3, counted from 0.

    Parameters
    ----------
    cone : Cone
        The cone, with a `tip_radius` of 0. It may be an array of cones.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit.
    mode : str, default "HE11"
        The feeding mode. It must be guided, and have its caustic inside the rod.
    """

    cone: Cone
    wavelength: Values
    mode: str = "HE11"
    _shown = ("mode", "a_c", "b_c", "caustic_angle")

    def __post_init__(self) -> None:
        checks.instance("cone", self.cone, Cone)
        self._store(wavelength=owned(checks.positive("wavelength", self.wavelength)))
        require_pointed(self.cone)
        self.feed._require_guided_rays()
        self._store(mode=self.feed.mode.name)

    @cached_property
    def shape(self) -> Shape:
        """The shape to which the cone and the wavelength broadcast."""
        return checks.broadcast_shape(cone=self.cone.shape, wavelength=self.wavelength)

    @cached_property
    def feed(self) -> RodRays:
        """The rays in the feeding rod."""
        rod = Rod(np.broadcast_to(self.cone.radius, self.shape), self.cone.index, self.cone.outer_index)
        return RodRays(solve_mode(rod, self.wavelength, self.mode))

    @property
    def a_c(self) -> Values:
        """The moment of a ray's direction about the axis, in the length unit: the rod's a."""
        return self.feed.a

    @cached_property
    def b_c(self) -> Values:
        """The radius of the spherical caustic, in the length unit: the rod's b times the length of the wall."""
        return self.feed.b * self._slant

    @cached_property
    def caustic_angle(self) -> Values:
        """θca, the half angle of the conical caustic, in radians."""
        return np.arcsin(self.a_c / self.b_c)

    @cached_property
    def total_reflection_end(self) -> Values:
        """The z beyond which the rays refract out, in the length unit. It is `cone.length` if they never do."""
        return total_reflection_end(self.feed, self.cone)

    def eikonal(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """S of the eight species, in the length unit, with shape (..., 8).

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit, of points on or outside both caustics.
        """
        r, theta, phi = self._lit_point(x, y, z)
        lag, (advance, turn) = math.pi / 4 / self.feed.wavenumber, self._from_caustic(theta)
        radial, polar = caustic_phase(r, self.b_c) - lag, self.b_c * advance - self.a_c * turn - lag
        return _RADIAL * extended(radial) + _POLAR * extended(polar) + _AZIMUTHAL * extended(self.a_c * phi)

    def direction(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """The unit vectors ∇S of the eight species, with shape (..., 8, 3). The arguments are as in `eikonal`."""
        r, theta, phi = map(extended, self._lit_point(x, y, z))
        sine = extended(self.b_c) / r
        azimuthal = extended(self.a_c) / (r * np.sin(theta)) if self.feed.mode.order else 0 * sine
        return _cartesian(_RADIAL * leg(1, sine), _POLAR * leg(sine, azimuthal), _AZIMUTHAL * azimuthal, theta, phi)

    def amplitude(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Values:
        """[r² (r² − b_c²)(b_c² sin²θ − a_c²)]^(−1/4), for every species. It is infinite on the caustics.

        The arguments are as in `eikonal`.
        """
        r, theta, _ = self._lit_point(x, y, z)
        with np.errstate(divide="ignore"):
            return 1 / np.sqrt(r * leg(r, self.b_c) * leg(self.b_c * np.sin(theta), self.a_c))

    @cached_property
    def junction(self) -> Junction:
        """How well these rays join the rod's."""
        radius, bounce = self.cone.radius, self._bounce(np.arcsin(self.feed.b), 0.0)
        exact = self.feed.mode.field(radius, 0.0, 0.0, "left")
        rod_field = Field(bounce.tangential(exact.E), bounce.tangential(exact.H))
        return Junction(
            self.feed.direction(radius, 0.0)[..., 4, :],
            bounce.direction,
            self.feed.caustic_radius,
            self._slant * np.sin(self.caustic_angle),
            fresnel_coefficients(self.feed._cos_incidence, self._index_ratio),
            bounce.coefficients,
            rod_field,
            bounce.wall_field(bounce.incident_for(rod_field.E), self._admittance),
        )

    @cached_property
    def hits(self) -> ModalHits:
        """Every bounce of the ray that arrives at the rim at φ = 0, towards the tip and back to the base."""
        entry, (advance, turn) = np.arcsin(self.feed.b), self._from_caustic(self.cone.half_angle)
        last = np.floor((math.pi / 2 - entry) / advance)
        most = _MOST_HITS // max(last.size, 1)
        checks.require(last < most, "length", self.cone.length, f"short enough for {most:,} hits a design")
        count = np.arange(int(last.max(initial=0)) + 1).reshape(-1, *[1] * last.ndim)
        inside, number = count <= last, np.minimum(count, last)
        # ψ is the angle between the ray and the direction to the apex.
        psi, phi = entry + 2 * advance * number, 2 * turn * number
        depth, path_length = self.feed.b / np.sin(psi), self.b_c * (1 / np.tan(entry) - 1 / np.tan(psi))
        bounce = self._bounce(psi, phi)
        first = self._bounce(entry, 0.0).incident_for(self.junction.rod_field.E)
        incident = np.array(list(accumulate(bounce.jones_matrix[:-1], lambda e, m: applied(m, e), initial=first)))
        phase = self.feed.wavenumber * path_length - math.pi / 2 * (number + (psi > math.pi / 2))
        spreading = np.sqrt(np.cos(entry) / np.abs(np.cos(psi))) / depth * np.exp(1j * phase)
        wall = bounce.wall_field(incident * extended(spreading), self._admittance)
        position = turned(stacked(self.cone.radius * depth, 0.0, self.cone.length * (1 - depth)), phi)
        incidence_angle = np.arccos(np.vecdot(bounce.direction, bounce.normal))

        def masked(values: Values) -> Values:
            return np.where(inside if values.ndim == inside.ndim else extended(inside), values, np.nan)

        unit = incident / np.linalg.norm(first, axis=-1, keepdims=True)
        return ModalHits(
            inside,
            masked(position),
            masked(incidence_angle),
            masked(path_length),
            masked(bounce.direction),
            masked(unit),
            Field(masked(wall.E), masked(wall.H)),
        )

    @cached_property
    def _slant(self) -> Values:
        return np.hypot(self.cone.radius, self.cone.length)

    @property
    def _index_ratio(self) -> Values:
        return self.feed._contrast**-0.5

    @property
    def _admittance(self) -> Values:
        return self.feed._index / VACUUM_IMPEDANCE

    def _from_caustic(self, theta: Values) -> tuple[Values, Values]:
        """arccos(cos θ/cos θca) and arccos(tan θca/tan θ): the growth of ψ and of φ from the conical caustic to θ."""
        polar = leg(self.b_c * np.sin(theta), self.a_c)
        return np.arctan2(polar, self.b_c * np.cos(theta)), np.arctan2(polar, self.a_c * np.cos(theta))

    def _bounce(self, psi: Values, phi: Values) -> Bounce:
        skew, theta = self.feed.caustic_radius / self.cone.radius, self.cone.half_angle
        direction = _cartesian(-np.cos(psi), np.sin(psi) * leg(1, skew), np.sin(psi) * skew, theta, phi)
        return Bounce(direction, _cartesian(0.0, 1.0, 0.0, theta, phi), self._index_ratio)

    def _lit_point(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Floats, Floats, Floats]:
        rho, phi, z = checked_point(self.shape, x, y, z)
        r, theta = np.hypot(rho, self.cone.length - z), np.arctan2(rho, self.cone.length - z)
        near = 1 - CAUSTIC_ROUNDING
        checks.require(r >= self.b_c * near, "the distance from the apex", r, "at least b_c, where the rays turn back")
        lit = self.b_c * np.sin(theta) >= self.a_c * near
        checks.require(lit, "the angle from the axis at the apex", theta, "at least caustic_angle, for real rays")
        return r, theta, phi


def _cartesian(radial: Values, polar: Values, azimuthal: Values, theta: Values, phi: Values) -> Floats:
    sine, cosine = np.sin(theta), np.cos(theta)
    return turned(stacked(radial * sine + polar * cosine, azimuthal, polar * sine - radial * cosine), phi)
