"""Abrupt steps and gratings in the guided modes, and what each piece adds to the bound on the modes left out.

Light that strays into those modes can come back at a later piece, or at the same. So an amplitude is in doubt by the
stray amplitude so far, times what that piece would scatter out of the mode if the wave ran backwards.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.propagation._blocks import Block, Chain, Node, Uniform, Visit, repeated
from fastray.propagation.guided._modes import Overlaps

_MOST_ITERATIONS = 40


class Bound(NamedTuple):
    """For waves that travel on as (wavelength, mode, input), with reflections left out.

    `stray` is the sum of the amplitudes that have left the modes, and `doubt` and `echo` are the errors of the wave and
    of its reflections. `swing` is the total variation of each β.
    """

    wave: Complexes
    stray: Floats
    doubt: Floats
    echo: Floats
    swing: Floats
    radiating: Bools

    @classmethod
    def of(cls, wave: Complexes) -> "Bound":
        nothing = np.zeros(wave.shape)
        return cls(wave, nothing[:, 0], nothing, nothing[:, 0], nothing[..., 0], np.zeros(len(wave), bool))

    def past(self, t: Complexes, lost: Floats, caught: Floats, mirror: Any, swing: Any, is_open: Any) -> "Bound":
        """After a piece that scatters `lost` of the wave, and `caught` of each mode that leaves it."""
        stray = self.stray + lost
        doubt = np.sqrt(np.abs(t) ** 2 @ self.doubt**2) + caught[:, :, None] * stray[:, None]
        echo = self.echo + np.minimum(mirror, 1.0)[:, None] * stray**2
        return Bound(t @ self.wave, stray, doubt, echo, self.swing + swing, self.radiating | is_open)


def bounded(node: Any, bound: Bound) -> Bound:
    if isinstance(node, Chain):
        for part in node.nodes:
            bound = bounded(part, bound)
        return bound
    if isinstance(node, Uniform):
        phases = np.exp(1j * node.length * node.beta())[..., None]
        return bound._replace(wave=phases * bound.wave, doubt=np.abs(phases) * bound.doubt)
    return node.bounded(bound)


class Step(Node):
    """`present` and `beta` have the axes (wavelength, left or right, mode).

    With the overlaps P and Q, t = Pᵀ(1 + QQᵀ)⁻¹ is exact for complete sets, and inverts no truncated matrix. In a
    grating, what misses the next guide's modes is back in them a period later, so there P is first made `whole`.
    """

    def __init__(self, overlaps: Overlaps, present: Bools, beta: Complexes, is_open: Bools, whole: bool) -> None:
        self._overlaps, self._present, self._beta, self._is_open, self._whole = overlaps, present, beta, is_open, whole

    @cached_property
    def block(self) -> Block:
        forward, backward, _ = overlaps = self._overlaps
        for _ in range(_MOST_ITERATIONS if self._whole else 0):
            # Newton and Schulz's iteration for the polar factor.
            change = 0.5 * overlaps._replace(forward=forward).defect(self._present[:, 0]) @ forward
            forward = forward + change
            if np.abs(change).max() < 1e-9:
                break
        one = np.eye(forward.shape[-1])
        back_t = np.linalg.solve(one + backward @ backward.mT, forward)
        t = np.linalg.solve(one + backward.mT @ backward, forward.mT)
        return Block(-back_t @ backward.mT, t, t @ backward, back_t)

    def bounded(self, bound: Bound) -> Bound:
        defect = self._overlaps.defect(self._present[:, 0])
        lost = np.sqrt(np.abs((bound.wave.conj() * (defect @ bound.wave)).sum(axis=1)))
        caught = np.sqrt(np.abs(np.diagonal(self._overlaps.turned().defect(self._present[:, 1]), 0, 1, 2)))
        swing = np.abs(self._beta[:, 1] - self._beta[:, 0])
        return bound.past(
            self.block.t, lost, caught, 4 * self._overlaps.contrast + lost.max(axis=1), swing, self._is_open
        )


class Grating(Node):
    """`beta` is that of the first guide of a period, and `floor` the highest that is left out."""

    def __init__(self, period: Node, joint: Node | None, count: int, beta: Complexes, floor: Floats) -> None:
        self._once, self._all = Chain([period, joint]) if joint else period, repeated(period, joint, count)
        self._count, self._beta, self._floor, self.length = count, beta.real, floor[:, None], self._all.length

    @property
    def block(self) -> Block:
        return self._all.block

    def visit(self, ahead: Complexes, back: Complexes, z: Floats, places: Ints) -> Iterator[Visit]:
        return self._all.visit(ahead, back, z, places)

    def bounded(self, bound: Bound) -> Bound:
        t, r = self.block.t, self.block.r
        once = bounded(self._once, Bound.of(np.broadcast_to(np.eye(t.shape[-1]), t.shape)))
        # Scattering adds up over the periods only where a harmonic of the grating matches a mode that is left out.
        harmonic, gap = 2 * math.pi / self._once.length, np.maximum(self._beta - self._floor, 0)
        matched = self._beta - np.maximum(np.ceil(gap / harmonic), 1) * harmonic > -self._floor
        backwards = np.linalg.norm(self._once.block.r, axis=1) + once.swing / (4 * self._beta)
        each = np.minimum(np.where(matched, self._count * (once.stray + backwards), once.stray), 1.0)
        sizes = np.maximum(np.maximum(np.abs(bound.wave), np.abs(t @ bound.wave)), np.abs(r @ bound.wave))
        lost = np.linalg.norm(each[..., None] * sizes, axis=1)
        after = bound.past(t, lost, each, np.ones(len(t)), self._count * once.swing, once.radiating)
        # Those modes also shift each β, in second order.
        drift = self.length * once.stray * np.maximum(once.swing, once.stray * gap) / 16
        shift = np.minimum(drift, 2.0)[..., None] * sizes
        echo = after.echo + np.linalg.norm(shift, axis=1) * np.minimum(2 * np.linalg.norm(r @ bound.wave, axis=1), 1)
        return after._replace(doubt=after.doubt + shift, echo=echo)
