"""Ring currents, and their field by the free-space dyadic Green's function.

This is Stratton and Chu's integral (Phys. Rev. 56, 99, 1939), in the form that has no charges. With lengths in radians
of the medium's wavenumber, J times its impedance, and g = exp(iR)/4πR,

    E = ∫ i (1 + ∇∇) g · J − ∇g × M dS

The integrand is periodic around a ring, so the trapezoidal rule converges geometrically, at a rate that the ring's
distance from the point sets. The same currents' far field is in `_far_field.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only
from fastray._jit import (
    LANES,
    TILE,
    Vector,
    as_int,
    cross,
    dot,
    inline,
    interleaved,
    interleaved_count,
    jit,
    kernel,
    lane_rows,
    load,
    part_count,
    prange,
)
from fastray.special._scalar import sincos

# A surface's table has these rows and a column for each ring. A current takes six: the parts of its ρ, φ and z.
_RHO, _Z, _ELECTRIC, _MAGNETIC, _ROWS = 0, 1, 2, 8, 14
_MAX_AZIMUTHS = 8192
# So that even one far point's sum can be stopped.
_RINGS_AT_ONCE = 8 * LANES
# About the dipoles that one core sums in a tenth of a second.
_QUICK_DIPOLES = 4_000_000


class RingCurrents(NamedTuple):
    """Currents that vary as exp(i order φ), on the rings of a quadrature along the generatrix.

    The vectors have shape (rings, 3) and components (ρ, φ, z). They include the weight ρ ds, but not dφ.
    """

    order: int
    rho: Floats
    z: Floats
    electric: Complexes
    magnetic: Complexes

    @property
    def dual(self) -> "RingCurrents":
        """The currents whose E is the H of these, with J and H both times the impedance."""
        return self._replace(electric=self.magnetic, magnetic=-self.electric)


def ring_currents(
    order: int, rho: Floats, z: Floats, normal: Floats, arc_weight: Floats, e_field: Complexes, h_field: Complexes
) -> RingCurrents:
    """Love's equivalent currents J = N × H and M = −N × E, for unit normals N towards the side that they light."""
    weighted_normal = normal * (rho * arc_weight)[..., None]
    return RingCurrents(order, rho, z, np.cross(weighted_normal, h_field), -np.cross(weighted_normal, e_field))


def ring_field(currents: RingCurrents, rho: Floats, z: Floats, nepers: float, surface: Ints | None = None) -> Complexes:
    """E as (ρ, φ, z) at a list of points in the plane φ = 0, to about exp(−nepers). No point may lie on a ring.

    The currents may have a first axis of several surfaces. Each point then sees the one that `surface` names.
    """
    count, out = currents.rho.shape[-1], np.zeros((rho.size, 3), np.complex128)
    vectors = np.concatenate([currents.electric, currents.magnetic], axis=-1, dtype=np.complex128)
    columns = np.concatenate([currents.rho[..., None], currents.z[..., None], vectors.view(np.float64)], axis=-1)
    # Rings that carry nothing fill the last vector.
    table = np.zeros((math.prod(columns.shape[:-2]), _ROWS, count + -count % TILE))
    table[..., :count] = columns.reshape(len(table), count, _ROWS).swapaxes(1, 2)
    table[:, :_ELECTRIC, count:] = table[:, :_ELECTRIC, count - 1 : count]
    points = read_only(np.zeros(rho.size) if surface is None else surface, np.int64), read_only(rho), read_only(z)
    quick = max(_QUICK_DIPOLES // (min(count, _RINGS_AT_ONCE) * int(rho.max(initial=0) + 100) + 1), 2)
    for start in range(0, count, _RINGS_AT_ONCE):
        rings = read_only(table[..., start : start + _RINGS_AT_ONCE])
        for some in paced("near field", rho.size, quick):
            _add_fields(rings, int(currents.order), points, float(nepers), out, some.start, some.stop)
    return out


@inline
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inline
def _dipole_field(unit: tuple[float, float, float], near: float, electric: Vector, magnetic: Vector) -> Vector:
    """E over i g, at the distance 1/near along `unit` from an electric and a magnetic current element."""
    own, radial = complex(1.0 - near * near, near), complex(1.0 - 3.0 * near * near, 3.0 * near) * dot(electric, unit)
    slope, curl = complex(1.0, near), cross(unit, magnetic)
    return (
        own * electric[0] - _scaled(unit[0], radial) - slope * curl[0],
        own * electric[1] - _scaled(unit[1], radial) - slope * curl[1],
        own * electric[2] - _scaled(unit[2], radial) - slope * curl[2],
    )


@inline
def _cartesian(rings: Floats, first: int, lane: int, cosine: float, sine: float) -> Vector:
    radial = complex(rings[first, lane], rings[first + 1, lane])
    azimuthal = complex(rings[first + 2, lane], rings[first + 3, lane])
    axial = complex(rings[first + 4, lane], rings[first + 5, lane])
    return _scaled(cosine, radial) - _scaled(sine, azimuthal), _scaled(sine, radial) + _scaled(cosine, azimuthal), axial


@inline
def _azimuths(rings: Floats, r: float, z: float, order: int, nepers: float) -> int:
    """The trapezoidal rule must pass the phase's fastest rate, and the nearest branch point of the distance."""
    fastest, nearest = 0.0, math.inf
    for lane in range(LANES):
        product, gap = r * rings[_RHO, lane], (r - rings[_RHO, lane]) ** 2 + (z - rings[_Z, lane]) ** 2
        fastest = max(fastest, 2.0 * product / (math.sqrt(gap) + math.sqrt(gap + 4.0 * product) + 1e-300))
        nearest = min(nearest, gap / (2.0 * product + 1e-300))
    count = fastest + 0.55 * nepers * fastest ** (1 / 3) + nepers / (math.acosh(1.0 + nearest) + 1e-300)
    return int(min(count + 0.25 * nepers * min(fastest, 1.0), _MAX_AZIMUTHS + 2.0 * fastest)) + abs(order) + 4


@jit
def _add_field(table: Floats, order: int, r: float, z: float, nepers: float, out: Complexes) -> None:
    rings, sums = lane_rows(_ROWS), lane_rows(6)
    sums[:] = 0.0
    for start in range(0, table.shape[1], LANES):
        for row in range(_ROWS):
            load(rings[row], table[row], start)
        count = _azimuths(rings, r, z, order, nepers)
        used = part_count(min(LANES, table.shape[1] - start), TILE) * TILE
        for step in range(count):
            angle = 2.0 * math.pi * (step + 0.5) / count
            sine, cosine = sincos(angle)
            for lane in range(used):
                offset = r - rings[_RHO, lane] * cosine, -rings[_RHO, lane] * sine, z - rings[_Z, lane]
                distance = math.sqrt(dot(offset, offset)) + 1e-30
                near = 1.0 / distance
                wave = sincos(distance + order * angle)
                green = _scaled(0.5 * near / count, complex(-wave[0], wave[1]))
                field = _dipole_field(
                    (near * offset[0], near * offset[1], near * offset[2]),
                    near,
                    _cartesian(rings, _ELECTRIC, lane, cosine, sine),
                    _cartesian(rings, _MAGNETIC, lane, cosine, sine),
                )
                for axis in range(3):
                    part = green * field[axis]
                    sums[2 * axis, lane] += part.real
                    sums[2 * axis + 1, lane] += part.imag
    for axis in range(3):
        out[axis] += complex(sums[2 * axis].sum(), sums[2 * axis + 1].sum())


@kernel
def _add_fields(
    tables: Floats, order: int, points: tuple[Ints, Floats, Floats], nepers: float, out: Complexes, first: int, end: int
) -> None:
    surface, r, z = points
    for step in prange(interleaved_count(end - first)):
        i = first + as_int(interleaved(step, end - first))
        if i < end:
            _add_field(tables[surface[i]], order, r[i], z[i], nepers, out[i])
