"""Chooses the kernel for a search. `labels` is one Label, or arrays of families, orders and ranks."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from fastray._core import (
    Complexes,
    Floats,
    Shape,
    Values,
    checks,
    flat_or_single,
    joint_shape,
    paced,
    read_only,
    shaped,
)
from fastray._jit import LANES, empty_aligned
from fastray.rod.modes._geometry import Guide, with_v
from fastray.rod.modes._names import HE, LP, Label
from fastray.rod.modes.roots import _lanes, _lossy
from fastray.rod.modes.roots._guess import LOWEST_RATIO, GuessTable, steepness
from fastray.rod.modes.roots._scalar import HIGHEST_LOW_ORDER, MAX_V, MIN_V, cutoff, solve_each, solve_one, u_bracket

_V_NAME = "V = 2π radius √(index² − outer_index²) / wavelength"
_HIGHEST_TABLED_RANK = 16
_CUTOFF_DEGREE = 17
_GIVEN_V = read_only([0.0])


def check_v(v: Values, name: str = _V_NAME, lowest: float = MIN_V, highest: float = 5000.0) -> None:
    least, most = (v, v) if isinstance(v, float) else (v.min(initial=1.0), v.max(initial=1.0))
    if not (least >= lowest and most <= highest * (1 + 1e-9)):
        expectation = f"from {lowest:g} to {highest:,g} (are radius and wavelength in one unit?)"
        checks.require((v >= lowest) & (v <= highest * (1 + 1e-9)), name, v, expectation)


def _check_converged(largest_u: float) -> None:
    if largest_u == math.inf:
        raise RuntimeError("a mode's root did not converge, which is a fault in fastray: please report these inputs")


def equation_order(labels: Any) -> Any:
    return labels[1] + (labels[0] == LP)


@lru_cache(maxsize=4096)
def bracket_of(label: Label) -> tuple[float, float]:
    """The zeros of J between which u lies. As plain Python, it compiles nothing for the usual modes."""
    low, high = u_bracket.py_func(label.family, equation_order(label), label.rank)  # type: ignore[attr-defined]
    return float(low), float(high)


def solved(guide: Guide, label: Label) -> tuple[Guide, Values, Values, Values]:
    """The guide with its V, which it may have lacked, and the mode's u, w and n_eff."""
    lossy = guide.lossy
    if guide.shape and not lossy and _is_tabled(label):
        numbers = guide.rod.radius, 2 * math.pi / guide.wavelength, guide.core, guide.outer
        rods = _lanes.Rods(*(flat_or_single(values, guide.shape) for values in numbers))
        u, w, n_eff, v = _by_table(label, rods, guide.shape)
        return guide._replace(v=v), u, w, n_eff
    guide = with_v(guide)
    check_v(guide.v, highest=MAX_V)
    if lossy:
        roots = lossy_roots(label, guide, guide.shape)
        u, w, n_eff = roots if guide.shape else roots.tolist()
    elif guide.shape:
        u, w, n_eff = solve_roots(label, guide.v, guide.core, guide.outer, guide.shape)
    else:
        u, w, n_eff = one_root(label, guide.v, guide.core, guide.outer)
    return guide, u, w, n_eff


def one_root(label: Label, v: float, core: float, outer: float) -> tuple[float, float, float]:
    n = equation_order(label)
    series = True if n > HIGHEST_LOW_ORDER else None
    root = solve_one(label.family, n, bracket_of(label), v, core, outer, series)
    _check_converged(root[0])
    return root


def solve_roots(labels: Any, v: Values, core: Values, outer: Values, shape: Shape) -> Floats:
    """Rows u, w and n_eff of lossless rods."""
    if isinstance(labels, Label) and _is_tabled(labels):
        rods = _lanes.Rods(
            flat_or_single(v, shape), _GIVEN_V, flat_or_single(core, shape), flat_or_single(outer, shape)
        )
        return _by_table(labels, rods, shape)[:3]
    out = _one_at_a_time(labels, (v, core, outer), shape, 3)
    _check_converged(np.fmax.reduce(out[0], axis=None, initial=0.0))
    return read_only(out)


def cutoff_of(labels: Any, core: Values, outer: Values) -> Values:
    """The cut-off V, for real indices."""
    shape = joint_shape(np.shape(labels[2]), np.shape(core), np.shape(outer))
    if isinstance(labels, Label):
        family, n, bracket = labels.family, equation_order(labels), bracket_of(labels)
        if family not in (HE, LP) or n < 2:
            return np.full(shape, bracket[0])[()]
        if n <= HIGHEST_LOW_ORDER and (family == LP or not shape):
            s = 1.0 if family == LP else (outer / core) * (outer / core)
            return np.full(shape, cutoff(family, n, s, *bracket, None))[()]
    return shaped(_one_at_a_time(labels, (1.0, core, outer), shape, 1), shape)


def _size(guide: Guide) -> Values:
    return 2 * math.pi / guide.wavelength * guide.rod.radius


def _shift(guide: Guide) -> Values:
    """About how far the loss moves V from a cut-off, in the complex plane."""
    core, outer = guide.core, guide.outer
    of_v = abs(_size(guide) * np.sqrt((core - outer) * (core + outer)) - guide.v)
    return of_v + abs((outer * core.real / (core * outer.real)) ** 2 - 1)


def reach_of(guide: Guide) -> Values:
    """The highest cut-off V of a mode that may be guided. Loss raises it, since (Re n_eff)² exceeds Re n_eff²."""
    if not guide.lossy:
        return guide.v
    most_loss = np.maximum((guide.core**2).imag, (guide.outer**2).imag) / (2 * guide.outer.real)
    return np.hypot(guide.v, _size(guide) * most_loss) + np.minimum(2 * _shift(guide), 2)


def lossy_roots(labels: Any, guide: Guide, shape: Shape) -> Complexes:
    """Rows u, w and n_eff. The search starts from a lossless rod, thickened until the loss cannot cut its mode off."""
    core, outer, size = guide.core, guide.outer, _size(guide)
    # All modes take one path, so that no two end on one root. From the thicker side, it is clear of where two meet.
    shift, reach = _shift(guide), reach_of(guide)
    thicker = reach + shift + np.minimum(30 * shift, 4)
    cutoff = cutoff_of(labels, core.real, outer.real)
    start = np.where(reach > cutoff, thicker, guide.v)
    u, w, _ = solve_roots(labels, start, core.real, outer.real, shape).reshape(3, -1)
    family, n = (flat_or_single(numbers, shape, np.int64) for numbers in (labels[0], equation_order(labels)))
    core, outer = (flat_or_single(index, shape, np.complex128) for index in (core, outer))
    size, margin = (flat_or_single(values, shape) for values in (size, guide.v - cutoff))
    rods = _lossy.LossyRods(family, n, size, core, outer, margin, read_only(u), read_only(w))
    out = np.empty((3, u.size), np.complex128)
    for some in paced("lossy modes", u.size, 64):
        _lossy.solve(rods, some.start, some.stop, out)
    _check_converged(np.fmax.reduce(out[0].real, initial=0.0))
    return read_only(out, np.complex128).reshape(3, *shape)


def _one_at_a_time(labels: Any, guides: tuple[Values, ...], shape: Shape, rows: int) -> Floats:
    out = np.empty((rows, math.prod(shape)))
    family, n, rank = (flat_or_single(row, shape, np.int64) for row in (labels[0], equation_order(labels), labels[2]))
    v, core, outer = (flat_or_single(values, shape) for values in guides)
    for some in paced("modes", out.shape[1], 256):
        solve_each((family, n, rank), (v, core, outer), some.start, some.stop, out)
    return out.reshape(rows, *shape)


def _is_tabled(label: Label) -> bool:
    """A table takes a millisecond to make, which only the lower modes are likely to repay."""
    n = equation_order(label)
    return n <= HIGHEST_LOW_ORDER and (label.rank <= _HIGHEST_TABLED_RANK or label[:2] == (HE, 1))


def _by_table(label: Label, rods: _lanes.Rods, shape: Shape) -> Floats:
    # A few blocks are not worth the threads. The table is made the same way, so that only one form is compiled.
    threads = math.prod(shape) > 4 * LANES
    return _in_lanes(_table(label, threads), rods, shape, threads)


def _in_lanes(table: GuessTable, rods: _lanes.Rods, shape: Shape, threads: bool) -> Floats:
    count = math.prod(shape)
    out, doubt = empty_aligned((4, count), np.float64), np.zeros(1)
    if threads:
        for some in paced("modes", count, 2**20, LANES):
            _lanes.solve(table, rods, some.start, some.stop, out, doubt)
    else:
        for start in range(0, count, LANES):
            _lanes.solve_block(table, rods, start, out, doubt)
    if doubt[0]:
        if rods.wavenumber is not _GIVEN_V:
            check_v(out[3].reshape(shape), highest=MAX_V)
        _check_converged(np.fmax.reduce(out[0], initial=0.0))
    return read_only(out).reshape(4, *shape)


@lru_cache(maxsize=512)
def _table(label: Label, threads: bool) -> GuessTable:
    family, n, bracket = label.family, equation_order(label), bracket_of(label)
    pole = 0 if n != 1 or family not in (HE, LP) else 2 if label.rank == 1 else 1
    # The first HE1m are the modes of most arrays, and get a table fine enough for one step.
    height, width = (256, 64) if pole and label.rank < 4 else (96, 12)
    ratio = LOWEST_RATIO + (1 - LOWEST_RATIO) * (np.arange(4 if family == LP else width) + 0.5) / width

    def cutoffs(places: Floats) -> Any:
        return [cutoff_of(label, 1.0, 0.5 * (place + 1)) for place in places.tolist()]

    series = chebyshev.chebinterpolate(cutoffs, _CUTOFF_DEGREE if family == HE and n > 1 else 0)
    fit, error = read_only(chebyshev.cheb2poly(series)[::-1]), 1e-5 + 10 * float(np.abs(series[1:][-2:]).sum())
    # With no values, a table leaves every lane to the bracketed search.
    blank = GuessTable(family, n, *bracket, 2 + bracket[1] / 6, pole, fit, error, read_only(np.full((4, 4), np.nan)))
    place = (np.arange(height)[:, None] + 0.5) / height
    margin = blank.scale * place / (1 - place)
    v = margin + np.polyval(blank.cutoff, 2 * ratio - 1)
    rods = _lanes.Rods(read_only(v.ravel()), _GIVEN_V, read_only([1.0]), flat_or_single(ratio, v.shape))
    u, w, _, _ = _in_lanes(blank, rods, v.shape, threads)
    size = steepness.py_func(pole, 1.0 if family == LP else ratio**2, 1 / place)  # type: ignore[attr-defined]
    with np.errstate(divide="ignore"):
        values = (2 * np.log(w / u) - np.log(margin * (margin + blank.scale))) / size
    return blank._replace(values=read_only(np.where(w > 1e-300, values, np.nan)))
