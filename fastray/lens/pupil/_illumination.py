"""The amplitude across a lens's pupil, and where it is not smooth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, Record, Shape, Values, added_field, checks, joint_shape, own_shape, owned
from fastray.lens.pupil._zernike import checked_zernike

Profile: TypeAlias = Callable[[Any], Any]

_FIRST_PANELS, _MOST_PANELS, _MOST_STEPS = 512, 20_000, 2_000
# What fewer halvings resolve is a smooth feature, and no break.
_SMOOTH_HALVINGS = 8
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _POINTS - 1, 8))[-2:].T


@dataclass(frozen=True, eq=False, repr=False)
class Illumination(Record):
    """The amplitude of the incoming wave across the pupil, whose radius is ρ: the product of the parts that are given.

    Parameters
    ----------
    waist : float or array_like, optional
        A Gaussian beam exp(−ρ²/waist²), in the length unit.
    inner_radius : float or array_like, default 0
        An annulus, dark inside this radius, in the length unit.
    profile : callable, optional
        Your own complex function of ρ. It is given arrays if it can take them. Its steps and kinks are found.
    steps : sequence of float, optional
        Radii at which `profile` jumps, in the length unit. Needed only for a zone narrower than 1/2,000 of the pupil.
    zernike : mapping, optional
        From (n, m) to an optical path c in the length unit, or an array of them. The factor is exp(+ik₀ Σ c Z), where
        each Z has unit RMS within the lens's `pupil_radius`. m > 0 is the cosine and m < 0 the sine, so a positive
        (1, 1) moves the spot towards +x. `zernike_terms` converts from other conventions.
    pupil : callable or 2-D array_like, optional
        Your own complex function of x and y, in the length unit. It may jump. Or a mask of uniform pixels, which fill
        the square around the pupil: `pupil[row, column]`, with y growing by row and x by column.
    """

    waist: Values = None
    inner_radius: Values = 0.0
    profile: Profile | None = None
    steps: Values = ()
    zernike: Any = added_field()
    pupil: Any = added_field()

    _unlabelled = ("steps", "pupil")

    def __post_init__(self) -> None:
        if not (self.profile is None or callable(self.profile)):
            raise TypeError(f"profile must be a function of the pupil radius, but is {self.profile!r}")
        self._store(
            waist=None if self.waist is None else owned(checks.positive("waist", self.waist)),
            inner_radius=owned(checks.non_negative("inner_radius", self.inner_radius)),
            steps=owned(checks.non_negative("steps", self.steps).ravel()),
            zernike=None if self.zernike is None else checked_zernike(self.zernike),
            pupil=self.pupil if self.pupil is None or callable(self.pupil) else _checked_mask(self.pupil),
        )
        terms = {f"zernike[{term}]": value for term, value in (self.zernike or {}).items()}
        checks.broadcast_shape(waist=self.waist, inner_radius=self.inner_radius, **terms)

    @property
    def shape(self) -> Shape:
        """The shape to which `waist`, `inner_radius` and the coefficients in `zernike` broadcast."""
        return joint_shape(*map(own_shape, (self.waist, self.inner_radius, *(self.zernike or {}).values())))


def _checked_mask(pupil: Any) -> Complexes:
    if np.ndim(pupil) != 2 or not np.size(pupil):
        raise ValueError(
            f"pupil must be a function of x and y or a 2-D array of pixels, but has shape {np.shape(pupil)}"
        )
    mask = np.asarray(pupil)
    return owned(checks.finite_complex("pupil", mask.astype(float) if mask.dtype == bool else pupil))


_UNIFORM = Illumination()


def checked_illumination(value: Any) -> Illumination:
    if value is None or (isinstance(value, str) and value.strip().lower() == "uniform"):
        return _UNIFORM
    if callable(value):
        return Illumination(profile=value)
    if not isinstance(value, Illumination):
        raise TypeError(
            "illumination must be None, a function of the pupil radius, or an Illumination such as "
            f"Illumination(waist=...) or Illumination(inner_radius=...), but is {value!r}"
        )
    return value


def values_of(name: str, function: Callable[..., Any], *coordinates: Floats) -> Complexes:
    """A user's function of the pupil, at coordinates of one shape."""
    lists = [np.ravel(values) for values in coordinates]
    try:
        values = np.broadcast_to(function(*(one.copy() for one in lists)), lists[0].shape)
    except (TypeError, ValueError):
        # The function may be written for one point at a time.
        values = np.array([function(*point) for point in zip(*(one.tolist() for one in lists), strict=True)])
    if values.dtype.kind not in "bfiuc":
        raise TypeError(f"{name} must return numbers, but returns {values.item(0)!r}")
    if not (finite := np.isfinite(values)).all():
        raise ValueError(f"{name} must be finite across the pupil, but is {values.item(finite.argmin())!r}")
    return values.astype(np.complex128).reshape(np.shape(coordinates[0]))


def profile_at(profile: Profile, rho: Floats) -> Complexes:
    return values_of("illumination", profile, rho)


def _first_panels(low: float, smallest: float, largest: float) -> Floats:
    """Edges that are as fine within each pupil, from the smallest radius to the largest."""
    beyond = np.geomspace(smallest, largest, math.ceil(_FIRST_PANELS * math.log(largest / smallest)) + 1)
    edges = np.append(np.linspace(low, smallest, _FIRST_PANELS + 1), beyond[1:])
    # A break on an edge would make neither panel rough, so no edge may be a round number.
    edges[1:-1] -= np.diff(edges)[:-1] / math.pi
    # The ends are left out, since the profile need not be defined there.
    edges[[0, -1]] += 1e-13 * (smallest - low), -1e-13 * (largest - low)
    return edges


def find_steps(profile: Callable[[Floats], Complexes], low: float, outer_radii: Floats) -> Floats:
    """The radii at which halving panels does not make the profile a polynomial: its steps and kinks."""
    smallest = outer_radii.min()
    edges = _first_panels(low, smallest, outer_radii.max())
    starts, widths, found, size = edges[:-1], np.diff(edges), [np.empty(0)], 0.0
    for halvings in range(60):
        if not 0 < starts.size <= _MOST_PANELS:
            break
        values = profile(starts[:, None] + widths[:, None] * _POINTS)
        size = max(size, np.abs(values).max())
        rough = (np.abs(values @ _TAIL).sum(axis=1) > 1e-12 * size) & (widths > 1e-15 * np.maximum(starts, smallest))
        if halvings >= _SMOOTH_HALVINGS:
            found.append(starts[1::2][~(rough[::2] | rough[1::2])])
        starts = (starts[rough, None] + widths[rough, None] * [0.0, 0.5]).ravel()
        widths = np.repeat(widths[rough] / 2, 2)
    steps = np.unique(np.concatenate(found))
    steps = steps[np.diff(steps, prepend=-np.inf) > 1e-13 * np.maximum(steps, smallest)]
    # Noise looks like steps everywhere. The quadrature then reports what it can reach.
    return steps if steps.size <= _MOST_STEPS else np.empty(0)
