"""The powers of a table of rings, with the rods at a cut-off treated apart."""

from functools import partial

import numpy as np

from fastray._core import Floats, paced, read_only
from fastray.rod.modes import TE, Label, candidate_labels
from fastray.rod.ring import _kernels
from fastray.rod.ring._coupling import CUTOFF_MARGIN
from fastray.rod.ring._kernels import GUIDED, LEAST_POWER, RINGS_A_TASK, RingTable, run_powers, task_count, tasks_a_call

_ROUNDING = 1e-13
# The sum of guided and radiated power is smooth through a cut-off, so it is interpolated from these distances in V.
_NEIGHBOURS = CUTOFF_MARGIN * np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])


def possible_modes(table: RingTable) -> list[Label]:
    """Every mode that a ring may launch. A ring has no H_φ of a TE mode."""
    _, columns = candidate_labels(table.v.max(initial=0.0) + 0.01, np.unique(table.order))
    return [label for label in map(Label, *(column.tolist() for column in columns)) if label.family != TE]


def mode_amplitudes(table: RingTable, label: Label) -> tuple[Floats, Floats]:
    """A mode's w for each row, which is NaN where it is not guided, and a table of its amplitudes."""
    w, amplitudes = np.full(table.v.shape, np.nan), np.zeros(table.rings.shape)
    for part in paced("rings", task_count(table), tasks_a_call(table, 8 + min(table.rings.shape[1], RINGS_A_TASK))):
        _kernels.amplitudes(table, label[:], w, amplitudes, part.start, part.stop - part.start)
    return w, amplitudes


def _powers(table: RingTable, rtol: float, cutoffs: Floats) -> Floats:
    out = np.empty((4, *table.rings.shape))
    run_powers(table, partial(_kernels.powers, table, rtol, cutoffs, out))
    return out


def _powers_at(table: RingTable, rows: np.ndarray, v: Floats, rtol: float) -> tuple[Floats, Floats, Floats]:
    """The guided power, the radiated power and its error in watts, for these rows at other values of V."""
    moved = RingTable._make(read_only(values[rows], values.dtype) for values in table)._replace(v=read_only(v))
    _, guided, radiated, error = _powers(moved, rtol, np.empty(0))
    return guided, radiated, error * np.maximum(radiated, LEAST_POWER)


def _through_cutoff(table: RingTable, rows: np.ndarray, cutoff: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Tables of the total power and of its error, for rods near these cut-offs."""
    around = (cutoff[:, None] + _NEIGHBOURS).ravel()
    guided, radiated, errors = _powers_at(table, np.repeat(rows, _NEIGHBOURS.size), around, max(1e-3 * rtol, 1e-12))
    sums, errors = (values.reshape(cutoff.size, _NEIGHBOURS.size, -1) for values in (guided + radiated, errors))
    to_powers = np.linalg.inv(np.vander(_NEIGHBOURS / CUTOFF_MARGIN))
    lagrange = np.vander((table.v[rows] - cutoff) / CUTOFF_MARGIN, _NEIGHBOURS.size) @ to_powers
    total, last_term = np.einsum("rn,rnc->rc", lagrange, sums), np.einsum("n,rnc->rc", to_powers[0], sums)
    return total, np.einsum("rn,rnc->rc", np.abs(lagrange), errors) + 8 * np.abs(last_term) + 1e-12 * total


def ring_powers(table: RingTable, rtol: float) -> Floats:
    """Tables of the efficiency, the guided and the radiated watts, and the relative error of the last."""
    cutoffs = np.full(table.v.shape, np.nan)
    out = _powers(table, rtol, cutoffs)
    rows = np.flatnonzero(~np.isnan(cutoffs))
    if not rows.size:
        return out
    cutoff, v, guided = cutoffs[rows], table.v[rows], out[GUIDED, rows]
    total, total_error = _through_cutoff(table, rows, cutoff, rtol)
    rest = np.maximum(total - guided, 0.0)
    # Above order 1 the radiation has a limit from the guided side, where it may be too faint to find by subtraction.
    one_sided = (table.order[rows] > 1) & (v > cutoff * (1 - _ROUNDING))
    least = np.where(one_sided, cutoff * (1 + _ROUNDING), cutoff + _NEIGHBOURS[-1])
    _, radiated, error = _powers_at(table, rows, np.maximum(v, least), rtol)
    # They differ by a mode's whole power if rounding has put that mode on the other side.
    agreed = one_sided[:, None] & (np.abs(radiated - rest) <= total_error + 1e-6 * total)
    direct = agreed & (total_error > rtol * rest) & (error < total_error)
    radiated, error = np.where(direct, radiated, rest), np.where(direct, error, total_error)
    efficiency = guided / np.maximum(guided + radiated, LEAST_POWER)
    out[:, rows] = efficiency, guided, radiated, error / np.maximum(radiated, LEAST_POWER)
    return out
