"""The rings into which a cross-section is cut, and the polynomials and azimuthal orders that each one gets.

Beyond the real rings the radius runs along a ray into the complex plane. This is exterior complex scaling, a PML: both
the evanescent and the radiated field die along the ray. Its last element is endless, with Laguerre functions, so that
no wall is left to reflect.
"""

import cmath
import math
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import laguerre, legendre
from numpy.typing import NDArray

from fastray._core import Floats, gauss_legendre
from fastray.rod.bend._geometry import CrossSection

# The radians or nepers across a ring, and the ratio of its radii, at most.
_PHASE, _RATIO = 5.0, 3.0
# The field on the inner side of the bend decays along rays below 60°, as Airy's function does.
EVANESCENT_RAY, _OUTGOING_RAY = math.radians(33), math.radians(55)


class Ring(NamedTuple):
    """ρ = start + t × width, for t from 0 to 1, or without end. `inside` says that it is part of the guide.

    The field turns or decays by `phase` across it. `spread` is how far that, summed from the axis, differs between the
    two sides of the bend and the middle: about so many further azimuthal orders are needed.
    """

    layer: int
    start: complex
    width: complex
    phase: float
    spread: float
    inside: bool
    endless: bool = False
    extra_degree: int = 0

    @property
    def is_real(self) -> bool:
        return not self.width.imag

    def degree(self, level: int) -> int:
        if self.endless:
            return 5 + 2 * level + level**2 // 5
        further = (level // 2 if self.phase > 2 else 0) + (self.phase > 4) + self.extra_degree
        return 2 + level + math.ceil(0.55 * self.phase - 0.1) + further

    def orders(self, level: int, order: int) -> int:
        # Far from the core the radiation crosses a ring at a slant, which takes more orders than the spread alone.
        slant = 0.8 * max(self.spread - 4, 0.0)
        further = self.spread * (0.8 + 0.08 * level) + 0.3 * level * self.spread ** (1 / 3) + slant
        return order + 3 + level + math.ceil(further)


def airy_rate(n_eff: complex, curvature: float) -> float:
    """One over the width of the caustic, where the field turns from evanescent to radiating."""
    return float((2 * abs(n_eff) ** 2 * curvature) ** (1 / 3))


def make_rings(
    section: CrossSection, n_eff: complex, order: int, curvature: float, reach: float = 0.0, angle: float | None = None
) -> list[Ring]:
    """From the axis out. The radius stays real up to `reach`, if that is beyond the guide."""
    rings: list[Ring] = []
    outside, last, spread = len(section.edges), float(section.edges[-1]), 0.0
    is_open = not np.isnan(section.indices[-1])

    def wavenumbers(permittivity: complex, rho: float) -> tuple[complex, complex]:
        """The transverse ones on the outer and the inner side."""
        outer, inner = (permittivity - (n_eff / h) ** 2 for h in (1 + rho * curvature, max(1 - rho * curvature, 0.7)))
        return cmath.sqrt(complex(outer.real, abs(outer.imag))), cmath.sqrt(complex(inner.real, abs(inner.imag)))

    for layer, low, high in section.layers + (
        [(outside, last, reach)] if is_open and reach > last * (1 + 1e-9) else []
    ):
        permittivities = section.permittivity(layer, low + (high - low) * np.array([0.01, 0.5, 0.99])).tolist()
        sides = [side for permittivity in permittivities for side in wavenumbers(permittivity, high)]
        cuts, fastest = _cuts(low, high, sides, order), max(map(abs, sides))
        for start, end in pairwise(cuts.tolist()):
            outer, inner = wavenumbers(permittivities[1], (start + end) / 2)
            spread += abs(outer - inner) / 2 * (end - start)
            # Powers of ρ need a degree too, however slowly the wave turns.
            powers = (2 + order / 2) * math.log(end / start) if start else 1.0 + order
            phase = min(max(fastest * (end - start), powers), _PHASE)
            rings.append(Ring(layer, start, end - start, phase, spread, layer < outside))
    if not is_open:
        return rings
    permittivity, start = complex(section.indices[-1]) ** 2, complex(max(last, reach))
    outer, inner = wavenumbers(permittivity, start.real)
    airy = airy_rate(n_eff, curvature)
    rate = max((abs(outer) + abs(inner)) / 2, 1.3 * airy)
    ray = cmath.exp(1j * (angle or (_OUTGOING_RAY if inner.real > max(inner.imag, 2 * airy) else EVANESCENT_RAY)))
    while abs(start) * rate < 1.5 + order / 2:
        rings.append(Ring(outside, start, 1.5 * abs(start) * ray, 3.0, spread, False))
        start += rings[-1].width
    outer, inner = wavenumbers(permittivity, abs(start) + 1 / rate)
    return [*rings, Ring(outside, start, ray / (2.4 * rate), 0.0, spread + abs(outer - inner) / rate, False, True)]


def _cuts(low: float, high: float, wavenumbers: list[complex], order: int) -> Floats:
    """Across one layer. Deep in a barrier or a metal, where the field has died, the rings grow wide."""
    fastest, decay = max(map(abs, wavenumbers)), min(one.imag for one in wavenumbers)
    if (high - low) * fastest <= _PHASE and (not low or high <= _RATIO * low) and order < 4:
        return np.array([low, high])
    near = np.geomspace(1e-9, 0.5, 200) * (high - low)
    rho = np.unique(np.r_[low, low + near, high - near, high])
    depth = decay * np.minimum(rho - low, high - rho)
    density = fastest / _PHASE / (1 + (depth / 14) ** 2)
    if low:
        density = np.maximum(density, max(1 / math.log(_RATIO), order / 8) / rho)
    else:
        density = np.maximum(density, order / 4 / high)
    count = np.r_[0, np.cumsum(np.diff(rho) * (density[1:] + density[:-1]) / 2)]
    return np.asarray(np.interp(np.linspace(0, count[-1], max(math.ceil(count[-1]), 1) + 1), count, rho))


def shape_functions(degree: int, t: Floats) -> tuple[Floats, Floats, Floats]:
    """The continuous functions, their slopes, and the discontinuous ones that span those slopes, as (t, function).

    The first two continuous ones are 1 at the ring's inner and outer edge, and the rest are Lobatto's bubbles.
    """
    p, j = legendre.legvander(2 * t - 1, degree), np.arange(2, degree + 1)
    values = np.column_stack([1 - t, t, (p[:, 2:] - p[:, :-2]) / (2 * np.sqrt(2 * j - 1))])
    slopes = np.column_stack([-np.ones_like(t), np.ones_like(t), p[:, 1:-1] * np.sqrt(2 * j - 1)])
    return values, slopes, np.asarray(p[:, :-1], float)


def laguerre_functions(degree: int, t: Floats) -> tuple[Floats, Floats, Floats]:
    """The same for the endless ring, each without its factor exp(−t/2). Only the first is not zero at its edge."""
    p = np.asarray(laguerre.lagvander(t, degree), float)
    values = np.diff(p, axis=1, prepend=0.0)
    return values, -values / 2 - np.column_stack([0 * t, p[:, :-1]]), p


@lru_cache(maxsize=128)
def reference_element(degree: int, endless: bool, graded: bool) -> tuple[NDArray[Any], ...]:
    """Nodes and weights in t, and `shape_functions` there."""
    if not endless:
        t, weights = gauss_legendre(degree + (5 if graded else 2))
        return t, weights, *shape_functions(degree, t)
    t, weights = laguerre.laggauss(degree + 4)
    return t, weights, *laguerre_functions(degree, t)
