"""Panels for the radiation integral, laid out around the peaks of a rod's leaky modes.

The variable is t in (0, 1), with θ = (π/2) t³ to soften the logarithm on the axis. A peak is a zero of the determinant
just off the real axis. A mode of high order may leak so slowly that its peak is narrower than the spacing of doubles,
and yet take as much power as a guided mode. The tails of 1/determinant show it at any width. It then gets a window,
in which t = centre + width × sinh τ, and the determinant is a polynomial with that zero as an exact factor.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, gauss_legendre, tail_rules
from fastray._jit import LANES, as_int, as_lane_rows, inline, jit, lane_rows, lanes, weighted_sum
from fastray.rod.ring._scattering import COSINE, DETERMINANT, SINE, WAVE_ROWS, Scatterer, V, inverse, scatter
from fastray.special._complex import complex_at, scaled, set_complex
from fastray.special._scalar import sincos

NODES, WEIGHTS = gauss_legendre(LANES)
_TAILS = tail_rules(LANES)
_TERMS = 10
_FIT = np.linalg.pinv(np.vander(2 * NODES - 1, _TERMS, increasing=True))
# The columns of a table of panels. WINDOW is a row of the table of windows, or −1 for a panel in t.
LOW, HIGH, WINDOW = range(3)
# A window's row holds its zero, the half-width of its fit, and the other factor of the determinant.
_ZERO, _REACH, _FACTOR = range(3)
_NARROW = 2e-3
MAX_DEPTH = 60


class PeakPanels(NamedTuple):
    panels: Floats
    windows: Complexes


@inline
def tail(values: Floats) -> float:
    """A bound on the error of the Gauss rule over (0, 1)."""
    return abs(weighted_sum(_TAILS[0], values)) + abs(weighted_sum(_TAILS[1], values))


@jit
def scatter_on_panel(
    rod: Scatterer, panel: tuple[float, float, int], windows: Complexes, waves: Floats, measure: Floats
) -> None:
    """Scatter at the panel's nodes. `measure` becomes sin θ dθ per unit of the Gauss rule's variable."""
    waves, (low, high, window), t = as_lane_rows(waves), panel, lanes()
    for lane in range(LANES):
        t[lane], measure[lane] = low + (high - low) * NODES[lane], high - low
    for lane in range(LANES if window >= 0 else 0):
        zero, reach = windows[window, _ZERO], windows[window, _REACH].real
        offset = abs(zero.imag) * math.sinh(t[lane])
        factor = 0j
        for term in range(_TERMS - 2, -1, -1):
            factor = factor * (offset / reach) + windows[window, _FACTOR + term]
        set_complex(waves, DETERMINANT, lane, complex(offset, -zero.imag) * factor * (1.0 / reach))
        t[lane], measure[lane] = zero.real + offset, measure[lane] * math.hypot(offset, zero.imag)
    for lane in range(LANES):
        waves[SINE, lane], waves[COSINE, lane] = sincos(0.5 * math.pi * t[lane] ** 3)
        measure[lane] *= 1.5 * math.pi * t[lane] ** 2 * waves[SINE, lane]
    scatter(rod, waves, window >= 0)


@jit
def _reach(rod: Scatterer, t: float) -> float:
    """A distance in t over which the determinant is a polynomial of `_TERMS` terms to rounding."""
    v = rod.k * rod.outer * math.sin(0.5 * math.pi * t**3)
    return 0.02 * t / (1.0 + rod.order + v * v / math.hypot(v, rod.v))


@jit
def _fit_window(rod: Scatterer, t: float, waves: Floats, windows: Complexes, row: int) -> None:
    """Find the zero near t, and divide it out."""
    reach, terms, measure = _reach(rod, t), lane_rows(2), lanes()
    for _ in range(2):
        scatter_on_panel(rod, (t - reach, t + reach, -1), windows, waves, measure)
        for term in range(_TERMS):
            for part in range(2):
                terms[part, term] = weighted_sum(_FIT[term], waves[DETERMINANT + part])
        zero = 0j
        for _ in range(12):
            value = slope = 0j
            for term in range(_TERMS - 1, -1, -1):
                windows[row, _FACTOR + term] = value
                value, slope = value * zero + complex_at(terms, 0, term), slope * zero + value
            zero -= value * inverse(slope)
        t += reach * zero.real
    windows[row, _ZERO], windows[row, _REACH] = complex(t, reach * zero.imag), reach


@jit
def _with_room(table: np.ndarray, count: int) -> np.ndarray:
    """The table, made longer if it has fewer than 4 rows after the first `count`."""
    if count + 4 <= len(table):
        return table
    longer = np.empty((2 * len(table), table.shape[1]), table.dtype)
    for row in range(count):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer


@inline
def set_panel(panels: Floats, row: int, low: float, high: float, window: float) -> int:
    panels[row, LOW], panels[row, HIGH], panels[row, WINDOW] = low, high, window
    return row + 1


@jit
def _resolves_peaks(waves: Floats, measure: Floats) -> bool:
    waves, real, imaginary, size = as_lane_rows(waves), lanes(), lanes(), lanes()
    for lane in range(LANES):
        peaked = scaled(measure[lane], inverse(complex_at(waves, DETERMINANT, lane) + 1e-300j))
        real[lane], imaginary[lane], size[lane] = peaked.real, peaked.imag, abs(peaked.real) + abs(peaked.imag)
    # No rod is integrated within 1e-4 below a cut-off, so no peak lies at a smaller v.
    return waves[V, LANES - 1] < 1e-4 or tail(real) + tail(imaginary) < 1e-4 * weighted_sum(WEIGHTS, size)


@jit
def lay_out(rod: Scatterer, stop: Floats) -> PeakPanels:
    """Panels that resolve every peak, from θ = 0 upwards."""
    waves, measure, pending = lane_rows(WAVE_ROWS), lanes(), lanes()
    panels, windows = np.empty((16, 3)), np.empty((4, _FACTOR + _TERMS), np.complex128)
    count = found = depth = as_int(0)
    low, pending[0] = 0.0, 1.0
    while depth >= 0 and not stop[0]:
        high = pending[depth]
        if high <= low:
            depth -= 1
            continue
        panels = _with_room(panels, count)
        scatter_on_panel(rod, (low, high, -1), windows, waves, measure)
        if _resolves_peaks(waves, measure) or depth == MAX_DEPTH:
            count, low = set_panel(panels, count, low, high, -1), high
            continue
        if high - low < _NARROW * _reach(rod, high):
            windows = _with_room(windows, found)
            _fit_window(rod, 0.5 * (low + high), waves, windows, found)
            zero = windows[found, _ZERO]
            # The window takes the place of this panel, and of as much again as centres it on the zero.
            if low < zero.real < min(2.0 * high - low, 1.0):
                high = min(max(high, 2.0 * zero.real - low), 1.0)
                count = set_panel(panels, count, math.asinh((low - zero.real) / abs(zero.imag)), 0.0, found)
                count = set_panel(panels, count, 0.0, math.asinh((high - zero.real) / abs(zero.imag)), found)
                low, found = high, found + 1
                continue
        depth += 1
        pending[depth] = 0.5 * (low + high)
    return PeakPanels(panels[:count], windows)
