"""The quintic spline of least error for smooth data (O-MOMS): φ = β + β″/33 + β⁗/7920, with β the B-spline.

On one grid its six taps are as accurate as eight of Lagrange's. In return a table must hold its coefficients, which are
each wave's values over φ's Fourier transform.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from fastray._core import Floats

SPLINE_TAPS = 6
# A table starts this many steps before the first place at which it is read.
SPLINE_MARGIN = SPLINE_TAPS // 2 - 1
# The most radians that a wave may turn in a step, for `SHARPENING` and `remainder` to hold.
WIDEST_TURN = 0.7
_SHARPENING_REACH = 7


def transform(turn: Floats) -> Floats:
    """φ's Fourier transform, for a wave that turns by this much in a step."""
    return np.asarray(np.sinc(turn / (2 * math.pi)) ** SPLINE_TAPS * (1 - turn**2 / 33 + turn**4 / 7920))


def remainder(turn: Floats) -> Floats:
    """A bound on a unit wave's error over turn⁶: the sum of its aliases."""
    return (0.19 + 0.5 * turn + 1.3 * turn**2) / (2 * math.pi) ** SPLINE_TAPS


def _piece(tap: int) -> Floats:
    """A tap's weight, in powers of a place's offset from the middle of its step."""
    spline = sum(
        ((-1) ** j * math.comb(6, j) / 120 * Polynomial([5.5 - tap - j, 1]) ** 5 for j in range(6 - tap)),
        Polynomial([0]),
    )
    return np.asarray((spline + spline.deriv(2) / 33 + spline.deriv(4) / 7920).coef)


def _sharpening() -> Floats:
    """The filter for 1/`transform`, from its power series in the second difference, which is −4 sin²(turn/2)."""
    count = _SHARPENING_REACH + 1
    squared = Polynomial([0, *(2 / (n * n * math.comb(2 * n, n)) for n in range(1, count + 1))])
    # From turn² as a series in 4 sin²(turn/2).
    ratio = Polynomial(squared.coef[1:]) ** 3
    excess, inverse = (squared / 33 - squared**2 / 7920).truncate(count), Polynomial([1.0])
    for _ in range(count):
        inverse = (1 + excess * inverse).truncate(count)
    taps = np.zeros(1)
    for coefficient in (ratio * inverse).coef[:count][::-1]:
        taps = np.convolve(taps, [-1, 2, -1])
        taps[taps.size // 2] += coefficient
    return taps[1:-1].copy()


PIECES = np.array([_piece(tap) for tap in range(SPLINE_TAPS // 2)])
SHARPENING = _sharpening()
