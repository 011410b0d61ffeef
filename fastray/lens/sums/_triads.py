"""From the integrals of round light to its field at a block of points, three terms at a time."""

from typing import NamedTuple

from fastray._core import Floats, Ints
from fastray._jit import LANES, as_lane_rows, inline, jit, lane_rows
from fastray.lens.sums._polar import polar

# A triad is a term along z and two across it. A table holds the parts of its integrals side by side.
GROUP, ENTRY, MAX_TERMS = 3, 6, 6
# The highest order is that of the largest charge, with the polarisation's.
MAX_ORDER = 102
TURN_ROWS = 2 * MAX_ORDER + 2


class Terms(NamedTuple):
    """The field is Σ integral × (a cos(order φ) + b sin(order φ)), over whole triads. Any spare terms are zero.

    `vectors` is (term, a or b, 6), of real and imaginary parts. `top` is the highest order.
    """

    orders: Ints
    vectors: Floats
    top: int


@inline
def locate(terms: Terms, x: Floats, y: Floats, start: int, r: Floats, turns: Floats) -> float:
    """As `polar`, up to the terms' orders."""
    return polar(x, y, start, r, turns[: 2 * terms.top + 2])


@inline
def _vector(vectors: Floats, term: int, row: int) -> tuple[float, float, float, float]:
    return vectors[term, 0, row], vectors[term, 0, row + 1], vectors[term, 1, row], vectors[term, 1, row + 1]


@inline
def _part(integrals: Floats, term: int, vector: tuple[float, float, float, float], turn: Floats, lane: int) -> complex:
    cosine, sine = turn[0, lane], turn[1, lane]
    at_azimuth = complex(vector[0] * cosine + vector[2] * sine, vector[1] * cosine + vector[3] * sine)
    return complex(integrals[2 * term, lane], integrals[2 * term + 1, lane]) * at_azimuth


@jit
def write_triad(terms: Terms, group: int, integrals: Floats, turns: Floats, out: Floats) -> None:
    """Write a triad's field to the first points of `out`, or add it if it is not the first triad."""
    integrals, field, first, vectors = as_lane_rows(integrals), lane_rows(6), GROUP * group, terms.vectors
    along = as_lane_rows(turns[2 * terms.orders[first] :])
    one, other = as_lane_rows(turns[2 * terms.orders[first + 1] :]), as_lane_rows(turns[2 * terms.orders[first + 2] :])
    for row in range(0, 4, 2):
        of_one, of_other = _vector(vectors, first + 1, row), _vector(vectors, first + 2, row)
        for lane in range(LANES):
            part = _part(integrals, 1, of_one, one, lane) + _part(integrals, 2, of_other, other, lane)
            field[row, lane], field[row + 1, lane] = part.real, part.imag
    axial = _vector(vectors, first, 4)
    for lane in range(LANES):
        part = _part(integrals, 0, axial, along, lane)
        field[4, lane], field[5, lane] = part.real, part.imag
    flat, count = out.reshape(-1), min(LANES, len(out))
    for lane in range(count if group else 0):
        for row in range(6):
            field[row, lane] += flat[6 * lane + row]
    for lane in range(count):
        for row in range(6):
            flat[6 * lane + row] = field[row, lane]
