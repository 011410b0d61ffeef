"""Overlaps of vector modes of one order on one axis, in closed form: Lommel's integrals over each uniform annulus.

With x = k₀ρ, both e_ρ ± e_φ and g_ρ ± g_φ solve Bessel's equation of order n ∓ 1, with q = ε − n_eff². So the integral
of e · g is a difference of boundary terms over the difference of the two q, and needs the fields at the walls alone.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only
from fastray._jit import as_index, as_int, jit, kernel, prange
from fastray.rod.layered import GradedRod
from fastray.rod.modes import LP, ModeSolution

# Where two q are closer than this, the limit for equal ones is the more accurate.
_ALIKE = 3e-7


class Traces(NamedTuple):
    """Modes at the radii that bound the annuli. The last annulus reaches to infinity, and the first from the axis.

    `fields[design, mode, radius]` is E_φ, E_z, h_φ and h_z of the exp(inφ) mode, with h = Z₀ H. They are continuous.
    `permittivity` has the axes (design, annulus), `q` has (design, mode, annulus) and `n_eff` has (design, mode).
    """

    fields: Complexes
    permittivity: Complexes
    q: Complexes
    n_eff: Complexes

    def each_alone(self) -> "Traces":
        """With every mode as a design of its own."""
        fields, q, n_eff = (one.reshape(-1, 1, *one.shape[2:]) for one in (self.fields, self.q, self.n_eff))
        return Traces(fields, self.permittivity.repeat(self.q.shape[1], axis=0), q, n_eff)


def coaxial_overlaps(order: int, x: Floats, first: Traces, second: Traces) -> Complexes:
    """∫ e · Z₀g x dx as (design, 2, first's mode, second's mode): with e of the first, then of the second."""
    first, second = (Traces(*(read_only(one, np.complex128) for one in side)) for side in (first, second))
    out = np.zeros((len(x), 2, first.q.shape[1], second.q.shape[1]), np.complex128)
    room = np.empty((len(x), 3, 2, 8, max(out.shape[2:])), np.complex128)
    for some in paced("overlaps", len(x), 1 + 2_000_000 // (out[0].size * x.shape[1] + 1)):
        _add_all(order, read_only(x), first, second, some.start, some.stop, room, out)
    return out


def coaxial_norms(order: int, x: Floats, traces: Traces) -> Complexes:
    """The same integral of each mode with itself, as (design, mode)."""
    alone = traces.each_alone()
    return coaxial_overlaps(order, x.repeat(traces.q.shape[1], axis=0), alone, alone)[:, 0].reshape(traces.n_eff.shape)


def has_closed_form(solutions: list[ModeSolution]) -> bool:
    """For vector modes that decay outside uniform layers, and are not so near a cut-off that their norm overflows."""
    return all(
        one.label.family != LP
        and not isinstance(one.guide.rod, GradedRod)
        and not np.isnan(one.indices).any()
        and not (one.flat_w.real < 1e-3 * np.abs(one.flat_w) + 1e-9).any()
        for one in solutions
    )


def mode_overlaps(
    own: list[ModeSolution], own_designs: Ints, other: list[ModeSolution], other_designs: Ints
) -> Complexes:
    """For modes of norm 1, each at a row of designs, with the axes (design, own, other, the other's E or g)."""
    sides = [list(zip(own, own_designs, strict=True)), list(zip(other, other_designs, strict=True))]
    found = np.zeros((own_designs.shape[1], len(own), len(other), 2), np.complex128)
    # The modes of one order and one guide go together.
    groups: list[dict[tuple[int, bytes, bytes], list[int]]] = [{}, {}]
    for side, group in zip(sides, groups, strict=True):
        for place, (one, at) in enumerate(side):
            key = one.label.order, one.edges[:, at].tobytes(), one.indices[:, at].tobytes()
            group.setdefault(key, []).append(place)
    for (order, *_), rows in groups[0].items():
        for columns in (places for key, places in groups[1].items() if key[0] == order):
            pair = [sides[0][row] for row in rows], [sides[1][column] for column in columns]
            radii = np.sort(np.concatenate([one.edges[:, at] for one, at in (pair[0][0], pair[1][0])]).T)
            x = radii * own[0].k[own_designs[0], None]
            first, second = (_normalised(order, x, radii, side) for side in pair)
            both = coaxial_overlaps(order, x, first, second)[:, ::-1]
            found[:, np.array(rows)[:, None], columns] = np.moveaxis(both, 1, -1)
    return found


def _normalised(order: int, x: Floats, radii: Floats, modes: list[tuple[ModeSolution, Ints]]) -> Traces:
    fields, q, n_eff, leading = [], [], [], []
    for one, at in modes:
        design = at.repeat(radii.shape[1])
        layer = one.layer_at(design, radii.ravel())
        fields.append(one.parts_anywhere(design, layer, radii.ravel())[[1, 2, 4, 5]].T.reshape(*radii.shape, 4))
        layer = np.column_stack([layer.reshape(radii.shape), np.full(at.size, len(one.edges))])
        q.append(np.nan_to_num((one.wavenumbers[at[:, None], layer] / one.k[at, None]) ** 2, nan=-1.0))
        n_eff.append(np.nan_to_num(one.flat_index[at]))
        leading.append(one.leading(at))
    traces = Traces(np.stack(fields, 1), one.indices[layer, at[:, None]] ** 2, np.stack(q, 1), np.stack(n_eff, 1))
    scales = unit_scales(coaxial_norms(order, x, traces), np.stack(leading, 1))
    return traces._replace(fields=traces.fields * scales[..., None, None])


def unit_scales(norms: Complexes, leading: Complexes) -> Complexes:
    """What gives modes the norm 1 and the sign of `basis/`. A field that has underflowed stays zero."""
    scales = 1 / np.sqrt(np.where(norms != 0, norms, 1.0))
    return np.where((scales * leading).real < 0, -scales, scales)


@jit
def _fill(order: int, x: Floats, traces: Traces, design: int, annulus: int, values: Complexes) -> None:
    """At both ends, for e and for g: the parts along ρ and φ, the divergence and the curl."""
    eps = traces.permittivity[design, annulus]
    inverse = 1 / eps
    for end in range(2):
        edge = annulus - 1 + end
        for mode in range(traces.n_eff.shape[1]):
            e_phi = e_z = h_phi = h_z = 0j
            b, turn = traces.n_eff[design, mode], 0.0
            if 0 <= edge < x.shape[1]:
                e_phi, e_z = traces.fields[design, mode, edge, 0], traces.fields[design, mode, edge, 1]
                h_phi, h_z = traces.fields[design, mode, edge, 2], traces.fields[design, mode, edge, 3]
                turn = order / x[design, edge]
            values[end, 0, mode], values[end, 1, mode] = (b * h_phi - turn * h_z) * inverse, -1j * e_phi
            values[end, 2, mode], values[end, 3, mode] = -1j * b * e_z, h_z
            values[end, 4, mode], values[end, 5, mode] = h_phi, 1j * (turn * e_z - b * e_phi)
            values[end, 6, mode], values[end, 7, mode] = -1j * eps * e_z, b * h_z


@jit
def _alike(order: int, e: Complexes, g: Complexes, x: float, q: complex) -> complex:
    total = 0j
    for side in range(-1, 2, 2):
        f, u, other_f, other_u = e[0] + side * e[1], e[2] + side * e[3], g[0] + side * g[1], g[2] + side * g[3]
        total += x * f * other_f + (x * u * other_u + (side * order - 1) * (f * other_u + u * other_f)) / q
    return 0.25 * x * total


@jit
def _add_design(
    order: int, x: Floats, first: Traces, second: Traces, design: int, room: Complexes, out: Complexes
) -> None:
    own, other, inverse = room[0], room[1], room[2, 0, 0]
    for annulus in range(x.shape[1] + 1):
        outside = annulus == x.shape[1]
        low = x[design, annulus - 1] if annulus else 0.0
        high = 0.0 if outside else x[design, annulus]
        if high == low:
            continue
        _fill(order, x, first, design, annulus, own)
        _fill(order, x, second, design, annulus, other)
        for m in range(out.shape[1]):
            q = first.q[design, m, annulus]
            size = abs(q.real) + abs(q.imag)
            least = _ALIKE * (size if outside else math.sqrt(1 + size * high * high) / (high * high))
            for n in range(out.shape[2]):
                gap = second.q[design, n, annulus] - q
                size = gap.real * gap.real + gap.imag * gap.imag
                inverse[n] = 0j if size <= least * least else complex(gap.real / size, -gap.imag / size)
                for term in range(4 if size <= least * least else 0):
                    end, way = term // 2, term % 2
                    e, g = own[end, 4 * way : 4 * way + 4, m], other[end, 4 - 4 * way : 8 - 4 * way, n]
                    out[way, m, n] += (2 * end - 1) * _alike(order, e, g, high if end else low, q + 0.5 * gap)
            for term in range(4):
                end, way = term // 2, term % 2
                at, row, sums = high if end else -low, as_index(4 - 4 * way), out[way, m]
                radial, azimuthal = at * own[end, 4 * way, m], at * own[end, 4 * way + 1, m]
                divergence, curl = at * own[end, 4 * way + 2, m], at * own[end, 4 * way + 3, m]
                parts = other[end, row : row + 4]
                for n in range(sums.size if at else 0):
                    cross = divergence * parts[0, n] + curl * parts[1, n]
                    sums[n] += (cross - radial * parts[2, n] - azimuthal * parts[3, n]) * inverse[n]


@kernel
def _add_all(
    order: int, x: Floats, first: Traces, second: Traces, start: int, stop: int, room: Complexes, out: Complexes
) -> None:
    for step in prange(start, stop):
        design = as_int(step)
        _add_design(order, x, first, second, design, room[design], out[design])
