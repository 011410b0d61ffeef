"""Finding or counting all the modes of a rod, or only its highest."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastray._core import Ints, Values, checks, collection_paused, labelled, paced, require_room
from fastray.rod.modes._geometry import Guide, Rod, guide_at
from fastray.rod.modes._mode import Mode
from fastray.rod.modes._names import EH, HE, LP, MAX_NUMBER, TE, TM, Label
from fastray.rod.modes.roots import MAX_V, MIN_V, check_v, cutoff_of, lossy_roots, reach_of, solve_roots

# Arrays of families, orders and ranks.
Labels: TypeAlias = tuple[Ints, Ints, Ints]

_MAX_ROOTS = 100_000_000
_BYTES_A_MODE, _BYTES_A_ROOT = 700, 80
# Loss moves a root's u by less than this.
_LOSSY_MARGIN = 2.0


def _candidate_counts(v: Values, orders: Ints) -> Ints:
    """How many modes of the smaller and of the larger root may be guided, for each pair of V and order."""
    ratio = np.minimum(orders / v, 1.0)
    # J_n has this many zeros below V, or one fewer: Debye's phase is off by less than a tenth of their spacing.
    zeros = ((v * np.sqrt(1 - ratio**2) - orders * np.arccos(ratio)) / np.pi + 0.35).astype(np.int64)
    return np.stack([zeros + ((orders > 0) & (orders < v + 2)), zeros], axis=-1)


def _labels(orders: Ints, first: Ints, counts: Ints, scalar: bool) -> tuple[Ints, Labels]:
    """For each order and root, `counts` labels from the rank after `first`, and the place of each one's order."""
    group = np.repeat(np.arange(counts.size), counts.ravel())
    rank = np.arange(1, group.size + 1) - (np.cumsum(counts) - (counts + first).ravel())[group]
    place, larger = np.divmod(group, 2)
    order = orders[place]
    if scalar:
        return place, (np.full(order.size, LP), order, rank)
    return place, (np.where(order > 0, np.where(larger, EH, HE), np.where(larger, TE, TM)), order, rank)


def candidate_labels(v: Values, orders: Ints) -> tuple[Ints, Labels]:
    """The labels of all modes that may be guided, for each pair of V and order, and the pair that each belongs to."""
    counts = _candidate_counts(v, orders)
    return _labels(orders, 0 * counts, counts, False)


def _checked_order(order: Any) -> int | None:
    return None if order is None else checks.single("order", checks.integer("order", order, 0, MAX_NUMBER))


def _reach(guide: Guide) -> float:
    """The highest cut-off that a guided mode can have."""
    check_v(guide.v, highest=MAX_V)
    return float(np.max(reach_of(guide), initial=MIN_V))


def _counts_below(reach: float, order: int | None, scalar: bool) -> tuple[Ints, Ints]:
    """The orders, and the `_candidate_counts` of each."""
    if reach > (MAX_NUMBER - 3 if order is None else 3 * MAX_NUMBER):
        raise ValueError(
            f"the modes up to V = {reach:.3g} have orders or ranks past {MAX_NUMBER:,}: give a lower limit "
            "(are radius and wavelength in one unit?)"
        )
    orders: Ints = np.arange(int(reach) + 3) if order is None else np.array([order])
    # LP l,m is HE l+1,m without the contrast.
    return orders, _candidate_counts(reach, orders + scalar) * np.array([1, not scalar], np.int64)


def _roots_of(guide: Guide, labels: Labels) -> NDArray[Any]:
    """Rows u, w and n_eff, with an axis for the labels before those of the rods."""
    shape, columns = (labels[0].size, *guide.shape), [row.reshape(-1, *[1] * len(guide.shape)) for row in labels]
    if guide.lossy:
        return lossy_roots(columns, guide, shape)
    return solve_roots(columns, guide.v, guide.core, guide.outer, shape)


def _solved_below(guide: Guide, reach: float, order: int | None, scalar: bool) -> tuple[Labels, NDArray[Any]]:
    orders, counts = _counts_below(reach, order, scalar)
    modes, rods = int(counts.sum()), math.prod(guide.shape)
    job = f"{modes:,} modes" + f" of {rods:,} rods" * (rods != 1)
    remedy = "give an order or a limit" + ", or fewer rods at a time" * (rods != 1)
    if modes * rods > _MAX_ROOTS:
        raise ValueError(f"{job} are more than {_MAX_ROOTS:,} roots: {remedy}")
    require_room(modes * (_BYTES_A_MODE + _BYTES_A_ROOT * (1 + guide.lossy) * rods), job, remedy)
    _, labels = _labels(orders, 0 * counts, counts, scalar)
    return labels, _roots_of(guide, labels)


def _solved_highest(guide: Guide, order: int | None, scalar: bool, limit: int) -> tuple[Labels, NDArray[Any]]:
    """Enough roots to hold the `limit` highest of each rod. A mode's cut-off is below its u."""
    reach = _reach(guide)
    bound = (3.0 * math.sqrt(limit) if order is None else 1.1 * order + math.pi * limit) + 6.0
    while True:
        labels, roots = _solved_below(guide, min(bound, reach), order, scalar)
        certain = np.count_nonzero(roots[0].real < bound - _LOSSY_MARGIN, axis=0)
        if np.all((certain >= limit) | (reach_of(guide) <= bound)):
            return labels, roots
        bound *= 1.3


@labelled
def solve_modes(
    rod: Rod, wavelength: ArrayLike, order: int | None = None, *, limit: int | None = None, scalar: bool = False
) -> dict[str, Mode]:
    """Find every guided mode of a rod. There are about V²/4.

    Parameters
    ----------
    rod : Rod
        Its V must be at least 0.01.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the rod.
    order : int, optional
        Only modes of this azimuthal order. TE and TM modes have order 0.
    limit : int, optional
        Only this many of the highest modes. The others are not solved.
    scalar : bool, default False
        List the LP modes instead of the vector modes.

    Returns
    -------
    dict of str to Mode
        By name, highest n_eff first. For an array of rods it holds every mode that any of them guides, ordered by
        its highest n_eff.
    """
    guide, order = guide_at(rod, wavelength, lossy=True), _checked_order(order)
    if limit is None:
        labels, roots = _solved_below(guide, _reach(guide), order, scalar)
    else:
        limit = checks.single("limit", checks.integer("limit", limit, 1, 2**62))
        labels, roots = _solved_highest(guide, order, scalar, limit)
    kept = _descending(guide, roots)[:limit]
    modes: dict[str, Mode] = {}
    for some in paced("list of modes", kept.size, 8192):
        numbers = [row[kept[some]] if guide.shape else row[kept[some]].tolist() for row in roots]
        names = map(Label, *(column[kept[some]].tolist() for column in labels))
        with collection_paused():
            modes.update({str(label): Mode(guide, label, *root) for label, *root in zip(names, *numbers, strict=True)})
    return modes


def _descending(guide: Guide, roots: NDArray[Any]) -> Ints:
    """The places of the guided modes, highest first. w/u tells apart those whose n_eff round to one double."""
    u, w, n_eff = roots
    axes = tuple(range(1, u.ndim))
    with np.errstate(invalid="ignore"):
        ratio, index = (np.fmax.reduce(row.real, axis=axes, initial=-1.0) for row in (w / u, n_eff))
    places = np.lexsort((-ratio, -index)) if guide.shape or guide.lossy else np.argsort(-ratio)
    return places[: np.count_nonzero(index > 0)]


def count_modes(rod: Rod, wavelength: ArrayLike, order: int | None = None, *, scalar: bool = False) -> int:
    """The length of what `solve_modes` gives. Only the last few of each order are in doubt, and need a look."""
    guide, order = guide_at(rod, wavelength, lossy=True), _checked_order(order)
    if 0 in guide.shape:
        return 0
    orders, counts = _counts_below(_reach(guide), order, scalar)
    surely = float(np.max(2 * guide.v - reach_of(guide)))
    doubtful = np.minimum(counts, counts - _candidate_counts(max(surely, MIN_V), orders + scalar) + 2).clip(0)
    _, labels = _labels(orders, counts - doubtful, doubtful, scalar)
    if guide.lossy:
        guided = ~np.isnan(_roots_of(guide, labels)[0])
    else:
        columns = [row.reshape(-1, *[1] * len(guide.shape)) for row in labels]
        guided = guide.v > cutoff_of(columns, guide.core, guide.outer)
    return int((counts - doubtful).sum() + guided.any(axis=tuple(range(1, guided.ndim))).sum())
