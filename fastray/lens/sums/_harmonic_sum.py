"""From the cones of waves in one layer, with the pupil's harmonics on each, to their field at points."""

from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, read_only, require_room
from fastray._jit import LANES
from fastray.lens.pupil import Harmonic, widest_order
from fastray.lens.sums._harmonic_kernels import HEIGHTS_A_TASK, HarmonicCones, Layout, sum_harmonics
from fastray.lens.sums._points import run_tasks
from fastray.lens.sums._terms import cartesian_parts

_NO_HEIGHTS = np.empty((0, 1), np.int64)
_WORTH_MIRRORING = 4 * LANES
# Places that differ by no more than this share of the largest differ by their rounding.
_SAME_PLACE = 1e-15
_QUARTER_TURNS = np.array([1, -1j, -1, 1j])


class LayerCones(NamedTuple):
    """A column for each cone. `parts` is as `Wave.parts`, with the cone's amplitude, and `rings` is its harmonics.

    `gain` is the most by which it is multiplied on its way from `origin` to a point that is asked for.
    """

    transverse: Floats
    axial: Complexes
    origin: Floats
    gain: Floats
    parts: Complexes
    rings: Complexes

    def _with_vectors(self, vectors: Complexes, negligible: float) -> HarmonicCones:
        """`vectors` is (cone, n, cos or sin, 3). What is `negligible` in each cone is left out."""
        parts = vectors.reshape(*vectors.shape[:2], 6).view(np.float64)
        matters = np.abs(parts).max(axis=2) * self.gain[:, None] > negligible
        kept, top = matters.any(axis=1), matters.shape[1] - 1 - matters[:, ::-1].argmax(axis=1)
        numbers = (read_only(one[kept]) for one in (self.transverse, self.axial.real, self.axial.imag, self.origin))
        return HarmonicCones(*numbers, read_only(top[kept], np.int64), read_only(parts[kept]))  # type: ignore[call-arg]

    def field(self, harmonics: tuple[Harmonic, ...], magnetic: bool, negligible: float) -> HarmonicCones:
        """What sums to E, or to H times the impedance of vacuum."""
        width, pieces = self.rings.shape[1], cartesian_parts(harmonics, magnetic)
        top = widest_order(self.rings) + max(abs(order) for order, _, _ in pieces)
        require_room(600 * self.gain.size * top, "the waves for these points", "ask for points nearer the focus")
        signed = np.zeros((self.gain.size, 2 * top + 1, 3), np.complex128)
        for order, mix, vector in pieces:
            first = top + order - widest_order(self.rings)
            weights = np.einsum("p,pc->c", mix, self.parts)
            signed[:, first : first + width] += (weights[:, None] * self.rings)[..., None] * vector
        rising, falling = signed[:, top:], signed[:, top::-1]
        vectors = np.stack([rising + falling, 1j * (rising - falling)], axis=2)
        vectors[:, 0] /= 2
        return self._with_vectors(vectors * _QUARTER_TURNS[np.arange(top + 1) % 4, None, None], negligible)

    def integrals(self, orders: Ints, mixes: Floats, negligible: float) -> HarmonicCones:
        """For round light, what sums along the x axis to up to three of the integrals in `Terms`, side by side."""
        vectors = np.zeros((self.gain.size, orders.max() + 1, 2, 3), np.complex128)
        vectors[:, orders, 0, np.arange(orders.size)] = np.einsum("tp,pc->ct", mixes, self.parts) * self.rings
        return self._with_vectors(vectors, negligible)


def _is_odd(values: Floats) -> bool:
    """Whether they are minus themselves in reverse order, but for their rounding."""
    return bool(np.abs(values + values[::-1]).max() <= _SAME_PLACE * np.abs(values).max())


def _about(cones: HarmonicCones, middle: float) -> HarmonicCones:
    """The same cones, which must not decay, with z from `middle` and that as their origin."""
    vectors = cones.vectors.view(np.complex128) * np.exp(1j * cones.axial * (middle - cones.origin))[:, None, None]
    return cones._replace(origin=read_only(0 * cones.origin), vectors=read_only(vectors.view(np.float64)))


def sum_cones(cones: HarmonicCones | None, x: Floats, y: Floats, z: Floats, heights: Ints | None, out: Floats) -> None:
    """Set `out`, which is (x and y, z, 6), at these columns of z, or with None at each (x, y, z)."""
    if cones is None or not cones.top.size:
        out[:, slice(None) if heights is None else heights] = 0.0
        return
    rows, opposed = _NO_HEIGHTS if heights is None else heights[:, None], False
    if heights is not None and x.size >= _WORTH_MIRRORING:
        opposed, own = _is_odd(x) and _is_odd(y), z[heights]
        middle = (own[0] + own[-1]) / 2
        if not cones.decay.any() and np.abs(own + own[::-1] - 2 * middle).max() <= _SAME_PLACE * np.abs(own).max():
            cones, z = _about(cones, middle), z - middle
            rows = np.column_stack([heights, heights[::-1]])[: (heights.size + 1) // 2]
    count = -(-x.size // (LANES * (1 + opposed))) * max(-(-len(rows) // HEIGHTS_A_TASK), 1)
    work = LANES * cones.top.size * (6 * min(len(rows), HEIGHTS_A_TASK) + 8 * cones.vectors.shape[1] + 40)
    layout = Layout(read_only(x), read_only(y), read_only(z), read_only(rows, np.int64), opposed)
    run_tasks(sum_harmonics, count, work, cones, layout, out)
