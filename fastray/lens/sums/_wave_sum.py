"""The cheapest way to sum conical waves at a set of points.

The integrals depend on r and z alone, and are band-limited in both. So many points are served from a small table, whose
step follows from a bound on the error of interpolating each wave.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fastray._core import Complexes, Floats, Values, read_only, require_room
from fastray._jit import LANES, empty_aligned
from fastray.lens.sums import _grid_kernels, _splines, _table_kernels, _wave_kernels
from fastray.lens.sums._grid_kernels import MARGIN, RUN, TAPS, Plane
from fastray.lens.sums._points import Points, Region, run_tasks
from fastray.lens.sums._splines import SHARPENING, SPLINE_MARGIN, SPLINE_TAPS, WIDEST_TURN
from fastray.lens.sums._table_kernels import Table
from fastray.lens.sums._triads import ENTRY, GROUP, Terms
from fastray.lens.sums._wave_kernels import Cones

# Lagrange's remainder for a unit wave is at most this times (wavenumber × step)^TAPS. A quarter is to spare.
_REMAINDER = 1.25 * math.prod(abs(MARGIN + 0.5 - tap) for tap in range(TAPS)) / math.factorial(TAPS)
_FEWEST_POINTS, _MOST_ENTRIES = 256, 10_000_000
# This many entries of a table fill whole cache lines.
_ALIGNED_HEIGHTS = 4


def _strength(terms: Terms, weights: Values) -> Floats:
    """The most that each wave adds to the field, as (design, node)."""
    return np.asarray(np.einsum("t,dtn->dn", np.sqrt((terms.vectors**2).sum(axis=(1, 2))), np.abs(weights)))


def table_step(terms: Terms, weights: Values, wavenumbers: Floats, k: Floats, allowance: Values) -> Floats:
    """The step between radii that keeps a grid's error within `allowance`. Each J is a mean of slower waves."""
    moment = (_strength(terms, weights) * (wavenumbers / k) ** TAPS).sum(axis=1, keepdims=True) / allowance
    return np.asarray((_REMAINDER * moment + 1e-80) ** (-1 / TAPS) / k)


def _spline_steps(strength: Floats, wavenumbers: Floats, allowance: Floats) -> Floats:
    """As `table_step` for the spline, with wavenumbers along each axis. Each axis gets half of the allowance."""
    fastest = np.abs(wavenumbers).max(axis=-1, keepdims=True) + 1e-300
    moment = 2 * np.vecdot(strength, (wavenumbers / fastest) ** SPLINE_TAPS)[..., None] / allowance + 1e-80
    turn = np.zeros(1)
    for _ in range(2):
        turn = np.minimum((_splines.remainder(turn) * moment) ** (-1 / SPLINE_TAPS), WIDEST_TURN)
    return np.asarray(turn / fastest)


def _entries(span: Floats, step: Floats, taps: int) -> int:
    # One is to spare, since a kernel may round a place up.
    return int(min((span / step).max(), 1e15)) + taps + 1


def _task_count(designs: int, points: int, heights: int = 1, heights_a_task: int = 1) -> int:
    return designs * -(-points // LANES) * -(-heights // heights_a_task)


def _empty_table(terms: Terms, r: Floats, z: Floats) -> Floats:
    shape = len(z), terms.orders.size // GROUP, r.shape[1], z.shape[1], ENTRY
    require_room(8 * math.prod(shape), "the table for these points", "ask for fewer at a time")
    padded = empty_aligned((math.prod(shape) + RUN,), np.float64)
    padded[-RUN:] = 0.0
    return padded[:-RUN].reshape(shape)


def _tabulate(cones: Cones, terms: Terms, r: Floats, z: Floats, table: Floats) -> None:
    count = _task_count(len(r), r.shape[1], z.shape[1], _wave_kernels.HEIGHTS_A_TASK)
    work = LANES * cones.axial.shape[1] * _work_a_wave(terms)
    run_tasks(_wave_kernels.tabulate, count, 8 * work, cones, terms, (read_only(r), read_only(z)), table)


def _work_a_wave(terms: Terms) -> int:
    return 20 + 4 * terms.top


def sum_directly(
    cones: Cones, terms: Terms, x: Floats, y: Floats, z: Floats, out: Complexes | None = None
) -> Complexes:
    """The field at tables of x, y and z, as (design, point, 3)."""
    out = np.empty((*z.shape, 3), np.complex128) if out is None else out
    points, work = (read_only(x), read_only(y), read_only(z)), LANES * cones.axial.shape[1] * _work_a_wave(terms)
    run_tasks(_wave_kernels.at_points, _task_count(*z.shape), work, cones, terms, points, out.view(np.float64))
    return out


def _spline_table(cones: Cones, terms: Terms, region: Region, allowance: Floats, most: int) -> Table | None:
    """None if it would have over `most` entries."""
    carrier = (cones.axial.min(axis=1, keepdims=True) + cones.axial.max(axis=1, keepdims=True)) / 2
    axial = read_only(cones.axial - carrier)
    r_step, z_step = _spline_steps(_strength(terms, cones.weights), np.array([cones.transverse, axial]), allowance)
    rows, heights = (
        _entries(region.radius, r_step, SPLINE_TAPS),
        _entries(region.z_high - region.z_low, z_step, SPLINE_TAPS),
    )
    if rows * heights > most:
        return None
    # Along z each wave is sharpened by itself. Along r it is many waves, and the table is filtered.
    r = r_step * (np.arange(rows + SHARPENING.size - 1) - SPLINE_MARGIN - SHARPENING.size // 2)
    z = region.z_low + z_step * (np.arange(heights) - SPLINE_MARGIN)
    sharpened = cones._replace(
        axial=axial, weights=read_only(cones.weights / _splines.transform(axial * z_step)[:, None])
    )
    values, coefficients = _empty_table(terms, r, z), _empty_table(terms, r[:, :rows], z)
    _tabulate(sharpened, terms, r, z, values)
    _table_kernels.sharpen(*(one.reshape(-1, one.shape[2], heights * ENTRY) for one in (values, coefficients)))
    return Table(coefficients, *(read_only(one[:, 0]) for one in (r_step, z_step, region.z_low, carrier)))


def sum_at_points(
    cones: Cones, terms: Terms, points: Points, region: Region, allowance: Floats, out: Complexes
) -> bool:
    """As `sum_directly`. Returns whether it interpolated, which it does within each design's `allowance`."""
    count = points[2].shape[1]
    table = (
        None if count < _FEWEST_POINTS else _spline_table(cones, terms, region, allowance, min(count, _MOST_ENTRIES))
    )
    if table is None:
        sum_directly(cones, terms, *points, out)
        return False
    run_tasks(
        _table_kernels.at_points, _task_count(len(out), count), 200 * LANES, table, terms, points, out.view(np.float64)
    )
    return True


def sum_on_grid(
    cones: Cones, terms: Terms, points: Points, region: Region, allowance: Floats, width: int, out: Complexes
) -> bool:
    """As `sum_at_points`, with each (x, y) taken at every z. They come in lines of this width."""
    step = table_step(terms, cones.weights, cones.transverse, np.hypot(cones.transverse, cones.axial)[:, :1], allowance)
    return fill_grid(partial(_tabulate, cones, terms), terms, points, region.radius, step, width, out)


def fill_grid(
    tabulate: Callable[[Floats, Floats, Floats], None],
    terms: Terms,
    points: Points,
    radius: Floats,
    step: Floats,
    width: int,
    out: Complexes,
) -> bool:
    """As `sum_on_grid`, where tabulate(r, z, table) gives the integrals, which may be interpolated over this step."""
    x, y, z = map(read_only, points)
    count, heights = _entries(radius, step, TAPS), z.shape[1]
    interpolated = 4 * count <= x.shape[1]
    if interpolated:
        r, rows = step * (np.arange(count) - MARGIN), np.arange(0)
        z = z.take(np.arange(heights + -heights % _ALIGNED_HEIGHTS), axis=1, mode="clip")
    elif len(z) == 1:
        distinct, rows = np.unique(np.hypot(x[0], y[0]), return_inverse=True)
        r = distinct[None]
    else:
        r, rows = np.hypot(x, y), np.arange(x.shape[1])
    order = _grid_kernels.mirror_order(x[0], y[0], width)
    plane = Plane(x, y, read_only(order, np.int64), read_only(rows, np.int64), read_only(step[:, 0]))
    tabulate(r, z, table := _empty_table(terms, r, z))
    count, parts = _task_count(len(x), x.shape[1], heights, _grid_kernels.HEIGHTS_A_TASK), out.view(np.float64)
    work = 30 * LANES * min(heights, _grid_kernels.HEIGHTS_A_TASK)
    run_tasks(_grid_kernels.on_grid, count, work, table, terms, plane, parts.reshape(*x.shape, heights, 6))
    return interpolated
