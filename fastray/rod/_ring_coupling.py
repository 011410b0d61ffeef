"""The amplitude of a mode that rings on a rod of unit radius launch. A table has a row for each rod."""

import math

from fastray._constants import VACUUM_IMPEDANCE
from fastray._jit import inline, jit, kernel, prange
from fastray._lanes import interleaved, interleaved_count
from fastray._types import Floats
from fastray.rod._mode_kernels import Roots, root_at
from fastray.rod._profile import Profile, mode_profile, parts_at
from fastray.rod._ring_spans import RINGS_A_TASK, interpolate, nodes_of, spans_of
from fastray.special._elementary import exp

_RTOL = 1e-12


@jit
def _azimuthal_field(profile: Profile, r: float) -> float:
    parts = parts_at(profile, r, profile.amplitude)
    return parts.h_plus - parts.h_minus


@inline
def _decay(w: float, r: float) -> float:
    return float(exp(-w * max(r - 1.0, 0.0)))


@jit
def _launch_mode(roots: Roots, row: int, rings: Floats, out: Floats) -> None:
    root = root_at(roots, row)
    if not root.w > 0.0:
        return
    profile, out[:] = mode_profile(root), math.nan
    # The field is interpolated without its decay, so that the faint rings stay accurate.
    for span in spans_of(rings, (root.u, 0.0), _RTOL):
        values = nodes_of(span)
        for i in range(values.size):
            values[i] = _azimuthal_field(profile, values[i]) / _decay(root.w, values[i])
        interpolate(span, values, rings, _RTOL, out)
    for i in range(rings.size):
        out[i] *= _decay(root.w, rings[i])
    # −¼ ∮ M·H* dl, where H_φ of the linearly polarised mode is √2 sin nφ times that of the exp(inφ) mode.
    factor = math.pi / (8.0 * VACUUM_IMPEDANCE) * (math.sqrt(2.0) if root.order else 2.0)
    for i in range(rings.size):
        out[i] = factor * rings[i] * (_azimuthal_field(profile, rings[i]) if math.isnan(out[i]) else out[i])


@kernel
def mode_amplitudes(roots: Roots, rings: Floats, out: Floats) -> None:
    """A table of one mode's amplitude in √W. The rows of rods that do not guide it are left as they are."""
    parts = (rings.shape[1] + RINGS_A_TASK - 1) // RINGS_A_TASK
    tasks = len(rings) * parts
    for step in prange(interleaved_count(tasks)):
        task = interleaved(step, tasks)
        if task < tasks:
            row, start = task // parts, task % parts * RINGS_A_TASK
            _launch_mode(roots, row, rings[row, start : start + RINGS_A_TASK], out[row, start : start + RINGS_A_TASK])
