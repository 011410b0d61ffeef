"""The field of currents on panels, at any point of their medium: E = i L J − K M and h = i ε L M + K J.

Here L X = ∫ g X + ∇ ∫ g div X / ε, and K X = ∫ ∇g × X. Unlike `ring_field`, this holds up to the surface and with loss.
"""

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only
from fastray._jit import LANES, as_int, inline, interleaved, interleaved_count, jit, kernel, lane_rows, lanes, prange
from fastray.body.surface._quadrature import MOST_NODES, Curves, fill_legendre, graded_rule, place_pairs
from fastray.body.surface._rings import Wave, sum_around

# About the ring evaluations of a tenth of a second.
_QUICK = 5e7


def fields_of(curves: Curves, wave: Wave, coefficients: Complexes, points: Complexes) -> Complexes:
    """E and h as (ρ, φ, z) at the points ρ + iz. `coefficients` has a row for J and one for M."""
    starts = np.append(0, np.cumsum(2 * curves.degree + 1))
    series = read_only(_as_series(curves.degree, starts, coefficients, wave[1]), np.complex128)
    points, out = read_only(points, np.complex128), np.zeros((points.size, 6), np.complex128)
    work = starts[-1] * (abs(wave[0]) * points.real.max(initial=0) + wave[1] + 100)
    for some in paced("near field", points.size, max(int(_QUICK / (work + 1)), 2)):
        _fill_fields(curves, wave, series, points, some.start, some.stop, out)
    return out


def _as_series(degrees: Ints, starts: Ints, coefficients: Complexes, order: int) -> Complexes:
    """Legendre's series, with the axes (panel, term, J or M, u v or charge)."""
    series = np.zeros((degrees.size, degrees.max(initial=0) + 1, 2, 3), np.complex128)
    for degree in np.unique(degrees).tolist():
        panels = np.flatnonzero(degrees == degree)
        own = coefficients.T[starts[panels, None] + np.arange(2 * degree + 1)]
        (first, last), inner, v = own[:, :2].swapaxes(0, 1), own[:, 2 : degree + 1], own[:, degree + 1 :]
        halves = inner / (4 * np.arange(2, degree + 1) - 2)[:, None]
        series[panels, :2, :, 0] = np.stack([first + last, last - first], axis=1) / 2
        series[panels, 2 : degree + 1, :, 0] += halves
        series[panels, : degree - 1, :, 0] -= halves
        series[panels, :degree, :, 1] = v
        series[panels, :degree, :, 2] = np.concatenate([(last - first)[:, None], inner], axis=1) - order * v
    return series


@inline
def _kernel(sums: Floats, row: int, lane: int) -> complex:
    return complex(sums[2 * row, lane], sums[2 * row + 1, lane])


@jit
def _add_field(curves: Curves, wave: Wave, series: Complexes, point: complex, out: Complexes) -> None:
    rule, rows, sums, legendre = np.empty((2, MOST_NODES)), lane_rows(12), lane_rows(12), lanes()
    permittivity = wave[0] * wave[0]
    inverse = 1.0 / permittivity
    for panel in range(curves.degree.size):
        offset, degree = point - curves.shape[panel, 0], curves.degree[panel]
        count = graded_rule(curves, panel, wave, offset, -1.0, rule, 0)
        for start in range(0, count, LANES):
            used = min(LANES, count - start)
            for lane in range(used):
                rows[7, lane], rows[8, lane] = rule[0, start + lane], 0.0
                rows[9, lane], rows[10, lane], rows[11, lane] = offset.real, offset.imag, point.real
            place_pairs(curves.shape[panel], curves.power[panel], used, rows)
            sum_around(wave, rows, used, sums)
            for lane in range(used):
                fill_legendre(rule[0, start + lane], rule[1, start + lane], degree, legendre)
                across, along, source = rows[2, lane], rows[3, lane], rows[4, lane]
                g, f, f_versed = _kernel(sums, 0, lane), _kernel(sums, 3, lane), _kernel(sums, 4, lane)
                g_cos, g_sin, f_sin = (
                    g - _kernel(sums, 1, lane),
                    1j * _kernel(sums, 2, lane),
                    1j * _kernel(sums, 5, lane),
                )
                f_cos, f_across = f - f_versed, across * f + source * f_versed
                for kind in range(2):
                    u, v, charge = 0j, 0j, 0j
                    for j in range(degree + 1):
                        u += legendre[j] * series[panel, j, kind, 0]
                        v += legendre[j] * series[panel, j, kind, 1]
                        charge += legendre[j] * series[panel, j, kind, 2]
                    radial, around, axial = u * rows[5, lane], 1j * source * v, u * rows[6, lane]
                    charge *= inverse
                    own, other = 3 * kind, 3 - 3 * kind
                    factor, sign = 1j * permittivity if kind else 1j, 1.0 - 2.0 * kind
                    out[own] += factor * (radial * g_cos - around * g_sin + charge * f_across)
                    out[own + 1] += factor * (radial * g_sin + around * g_cos - charge * source * f_sin)
                    out[own + 2] += factor * (axial * g + charge * along * f)
                    out[other] -= sign * (f_sin * (source * axial + along * radial) + along * around * f_cos)
                    out[other + 1] += sign * (along * (radial * f_cos - around * f_sin) - axial * f_across)
                    out[other + 2] += sign * (point.real * (radial * f_sin - around * f_versed) + around * across * f)


@kernel
def _fill_fields(
    curves: Curves, wave: Wave, series: Complexes, points: Complexes, first: int, end: int, out: Complexes
) -> None:
    for step in prange(interleaved_count(end - first)):
        i = first + as_int(interleaved(step, end - first))
        if i < end:
            _add_field(curves, wave, series, points[i], out[i])
