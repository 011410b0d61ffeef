"""A bent guide, and its cross-section at one wavelength."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Floats, Geometry, Shape, Values, checks, owned
from fastray.rod.layered import GradedRod, LayeredRod, profile_at, smooth_panels
from fastray.rod.modes import ModeSolution, Rod

# A layer thinner than this share of its radius is lost in the rounding of the elements' matrices.
_THINNEST = 1e-9
_CHEBYSHEV = 0.5 - 0.5 * np.cos(np.pi * (np.arange(24) + 0.5) / 24)


@dataclass(frozen=True, eq=False, repr=False)
class Bend(Geometry):
    """A round guide that is bent into an arc of a circle.

    x lies in the plane of the bend and points away from its centre, which is at x = −radius. z is the distance along
    the guide's centre line. The numbers may be arrays, and they broadcast with the guide.

    Parameters
    ----------
    guide : Rod, LayeredRod or GradedRod
        The guide when it is straight.
    radius : float or array_like
        Radius of the centre line, in the length unit. It must be above the guide's last radius.
    polarization : {"x", "y"}, default "x"
        Which of a mode's two forms is meant, as in `Mode.field`. HE11 points along this axis. A mode of order 0 has
        only one form.
    stress_factor : float or array_like, default 1
        The light sees `radius` times this. The stress in a bent silica fibre acts like a factor of about 1.28.
    """

    guide: Rod | LayeredRod | GradedRod
    radius: Values
    polarization: str = "x"
    stress_factor: Values = 1.0

    def __post_init__(self) -> None:
        checks.instance("guide", self.guide, Rod, LayeredRod, GradedRod)
        self._store(
            radius=owned(checks.positive("radius", self.radius)),
            polarization=checks.choice("polarization", self.polarization, ("x", "y")),
            stress_factor=owned(checks.positive("stress_factor", self.stress_factor)),
        )
        _ = self.shape
        last = self.guide.radii[-1] if isinstance(self.guide, LayeredRod) else self.guide.radius
        expectation = "above the guide's last radius, or its centre lies inside the guide (are both in one unit?)"
        checks.require(self.radius > last, "the bend's radius", self.radius, expectation)
        optical = self.radius * self.stress_factor
        checks.require(optical > last, "the bend's radius times stress_factor", optical, expectation)

    @property
    def shape(self) -> Shape:
        """The shape to which the guide and the bend's numbers broadcast."""
        return checks.broadcast_shape(guide=self.guide.shape, radius=self.radius, stress_factor=self.stress_factor)


class CrossSection(NamedTuple):
    """One straight guide, with lengths in units of 1/k₀. A perfect conductor has the index NaN.

    Within each layer the index is smooth. `indices` has a last entry for the outside.
    """

    k: float
    edges: Floats
    indices: NDArray[Any]
    wavelength: float
    profile: Callable[..., Any] | None

    @classmethod
    def of(cls, straight: ModeSolution, design: int, rtol: float) -> "CrossSection":
        k, rod = float(straight.k[design]), straight.guide.rod
        edges, indices, wavelength = straight.edges[:, design], straight.indices[:, design], 2 * np.pi / k
        if not isinstance(rod, GradedRod):
            return cls(k, k * edges, indices, wavelength, None)
        edges = _smooth_stretches(rod.profile, edges[-1], wavelength, 0.03 * rtol)
        middles = profile_at(rod.profile, edges - np.diff(edges, prepend=0.0) / 2, wavelength)
        return cls(k, k * edges, np.r_[middles, indices[-1]], wavelength, rod.profile)

    @property
    def layers(self) -> list[tuple[int, float, float]]:
        """The number and the two radii of each layer that has a field."""
        found, low = [], 0.0
        for layer, high in enumerate(self.edges.tolist()):
            if high - low > _THINNEST * high:
                found += [] if np.isnan(self.indices[layer]) else [(layer, low, high)]
                low = high
        return [*found[:-1], (*found[-1][:2], float(self.edges[-1]))]

    def permittivity(self, layer: int, rho: NDArray[Any]) -> NDArray[Any]:
        if self.profile is None or layer == len(self.edges):
            return np.full(rho.shape, self.indices[layer] ** 2)
        return profile_at(self.profile, rho / self.k, self.wavelength) ** 2


def _smooth_stretches(profile: Callable[..., Any], radius: float, wavelength: float, misfit: float) -> Floats:
    """The outer ends of the longest stretches on which a polynomial of degree 6 is within `misfit` of the index."""
    cuts = smooth_panels(profile, radius, wavelength, 1e100, 1e-13)
    cuts = cuts[np.r_[True, np.diff(cuts)[1:] > _THINNEST * radius, True]]

    def is_rough(first: int, last: int) -> bool:
        ends = (cuts[first : last + 1] - cuts[first]) / (cuts[last] - cuts[first])
        at = np.r_[_CHEBYSHEV, (ends[:-1, None] + np.diff(ends)[:, None] * [0.05, 0.5, 0.95]).ravel()]
        index = profile_at(profile, cuts[first] + (cuts[last] - cuts[first]) * at, wavelength)
        powers = np.polynomial.chebyshev.chebvander(2 * at - 1, 6)
        return bool(np.abs(powers @ np.linalg.lstsq(powers, index, rcond=None)[0] - index).max() > misfit)

    kept = [0]
    while (first := kept[-1]) < cuts.size - 1:
        span = 2
        while first + span < cuts.size and not is_rough(first, first + span):
            span *= 2
        ends = range(first + span // 2 + 1, min(first + span, cuts.size))
        kept.append(ends.start - 1 + bisect_left(ends, True, key=lambda last: is_rough(kept[-1], last)))
    return np.asarray(cuts[kept[1:]])
