"""The field of a root: the amplitudes of each layer's waves, as the null vector of the conditions at all the edges.

Each wave is scaled at the edge where it is largest, so the matrix is banded and has no large entry. Inverse iteration
then keeps the digits of a field that has tunnelled through a barrier.
"""

import cmath
import math
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only
from fastray._jit import jit
from fastray.rod.layered._equation import HYBRID, MAGNETIC, SMALLEST_Q, Equation, RadialStack, Roots
from fastray.rod.layered.lossy import sample_waves

_ITERATIONS = 3
_NEAR_AXIS = 1e-30


class Fields:
    """One root of each design. Positions are x = k₀ρ."""

    def __init__(self, stack: RadialStack, equation: Equation, roots: Roots) -> None:
        self.stack, self.equation, self.b = stack, equation, roots.n_eff
        self.kinds = 2 if equation.kind == HYBRID else 1
        q = roots.q(stack.indices).astype(np.complex128)
        self.q = np.where(np.abs(q) < SMALLEST_Q, -SMALLEST_Q, q)
        self.decay = np.sqrt(-self.q)
        self.decay[-1] = outer_decay(self.q[-1], self.b, stack.indices[-1])

    def tangential(self, design: Ints, layer: Ints, x: Floats) -> Complexes:
        """Rows e, h, G/x and F/x of `_equation.py`, or a scalar field's value and its slope over x."""
        (waves, scale), found = self._waves(design, layer, x), np.zeros((2 * self.kinds, x.size), np.complex128)
        _combine(waves, scale, *self._amplitudes, read_only(design, np.int64), read_only(layer, np.int64), found)
        return found

    def parts(self, design: Ints, layer: Ints, x: Floats, scalar: bool) -> Complexes:
        """As `ModeSolution.parts`, but with the slope of a `scalar` field taken along x."""
        n, b, eps = self.equation.order, self.b[design], self.stack.indices[layer, design] ** 2
        x = np.maximum(x, _NEAR_AXIS * self.stack.x[0, design])
        if self.equation.kind == HYBRID:
            e, h, g, f = self.tangential(design, layer, x)
            return np.array([1j * (b * g - n * h / x) / eps, f, e, n * e / x - b * f, 1j * g, 1j * h])
        (y, slope), zero = self.tangential(design, layer, x), np.zeros(x.size)
        if scalar:
            return np.array([y, slope - n * y / x, zero, zero, zero, zero])
        if self.equation.kind == MAGNETIC:
            return np.array([1j * b * y / eps, zero, -slope, zero, 1j * y, zero])
        return np.array([zero, y, zero, -b * y, zero, -1j * slope])

    def _waves(self, design: Ints, layer: Ints, x: Floats) -> tuple[Complexes, Complexes]:
        """The decaying and the regular waves, as (points, 2, kinds, components), less the factors exp(∓scale)."""
        n, decay = self.equation.order, read_only(self.decay[layer, design], np.complex128)
        values, bits = np.empty((4, x.size), np.complex128), np.empty(x.size, np.int64)
        sample_waves(n, decay, read_only(x), values, bits)
        waves = np.empty((x.size, 2, self.kinds, 2 * self.kinds), np.complex128)
        media = self.q[layer, design], self.b[design], self.stack.indices[layer, design] ** 2
        q, b, eps = (read_only(one, np.complex128) for one in media)
        _fill_waves(self.equation.kind, n, values, q, b, eps, read_only(x), waves)
        return waves, decay * x + bits * math.log(2)

    @cached_property
    def _amplitudes(self) -> tuple[Complexes, Complexes]:
        """As (designs, layers + 1, 2, kinds), and the scale at which each wave has that amplitude."""
        rows, designs = self.stack.indices.shape
        amplitudes = np.zeros((designs, rows, 2, self.kinds), np.complex128)
        scales = np.zeros((designs, rows, 2), np.complex128)
        found = np.flatnonzero(~np.isnan(self.b))
        for part in paced("fields", found.size, 4096 // rows) if found.size else ():
            some = found[part]
            amplitudes[some], scales[some] = self._null_vectors(some)
        return amplitudes, scales

    def _null_vectors(self, designs: Ints) -> tuple[Complexes, Complexes]:
        layers, kinds = len(self.stack.x), self.kinds
        design, edge = designs.repeat(layers), np.tile(np.arange(layers), designs.size)
        # At each edge, the waves of the layer within and of the layer beyond: (designs, edges, 2, kinds, components).
        within, within_scale = self._at_edges(design, edge, edge, designs.size)
        beyond, beyond_scale = self._at_edges(design, edge + 1, edge, designs.size)
        fall = np.exp(beyond_scale[:, :-1] - within_scale[:, 1:])[..., None, None]
        within[:, 1:, 0] *= fall
        beyond[:, :-1, 1] *= fall
        within[:, 0, 0] = beyond[:, -1, 1] = 0.0
        # On a conductor the tangential H is free.
        currents = np.eye(2 * kinds)[[1, 2] if kinds == 2 else [int(self.equation.kind != MAGNETIC)]]
        if np.isnan(self.stack.indices[0, 0]):
            within[:, 0, 1] = currents
        if np.isnan(self.stack.indices[-1, 0]):
            beyond[:, -1, 0] = currents
        sizes = np.ones((designs.size, layers + 1, 2, kinds))
        sizes[:, 1:, 0], sizes[:, :-1, 1] = np.abs(beyond[:, :, 0]).max(axis=-1), np.abs(within[:, :, 1]).max(axis=-1)
        blocks = np.stack([within / sizes[:, :-1, ..., None], -beyond / sizes[:, 1:, ..., None]], axis=2)
        vectors = np.pad(
            _null_vectors(blocks.reshape(designs.size, layers, 4 * kinds, 2 * kinds)), ((0, 0), (kinds, kinds))
        )
        scales = np.stack([np.pad(beyond_scale, ((0, 0), (1, 0))), np.pad(within_scale, ((0, 0), (0, 1)))], axis=-1)
        return vectors.reshape(sizes.shape) / sizes, scales

    def _at_edges(self, design: Ints, layer: Ints, edge: Ints, designs: int) -> tuple[Complexes, Complexes]:
        waves = np.zeros((edge.size, 2, self.kinds, 2 * self.kinds), np.complex128)
        scale, some = np.zeros(edge.size, np.complex128), ~np.isnan(self.stack.indices[layer, design])
        found, scale[some] = self._waves(design[some], layer[some], self.stack.x[edge[some], design[some]])
        waves[some] = found
        return waves.reshape(designs, -1, *waves.shape[1:]), scale.reshape(designs, -1)


@jit
def _fill_waves(
    kind: int, n: int, values: Complexes, qs: Complexes, bs: Complexes, epsilons: Complexes, x: Floats, out: Complexes
) -> None:
    for point in range(x.size):
        j, u, h, v = values[0, point], values[1, point], values[2, point], values[3, point]
        q, b, eps, over, wave = qs[point], bs[point], epsilons[point], 1 / x[point], out[point]
        if kind == HYBRID:
            wave[0, 0, 0], wave[0, 0, 1], wave[0, 1, 0], wave[0, 1, 1] = h, -b * h, 0j, q * h
            wave[0, 0, 2], wave[0, 0, 3] = (-n * h - eps * v) * over, b * v * over
            wave[0, 1, 2], wave[0, 1, 3] = -n * b * h * over, (-n * h - q * v) * over
            wave[1, 0, 0], wave[1, 0, 1], wave[1, 1, 0], wave[1, 1, 1] = j, b * j, 0j, q * j
            wave[1, 0, 2], wave[1, 0, 3] = (n * j - eps * u) * over, -b * u * over
            wave[1, 1, 2], wave[1, 1, 3] = -n * b * j * over, (n * j - q * u) * over
        else:
            weight = over / (eps if kind == MAGNETIC else 1 + 0j)
            wave[0, 0, 0], wave[0, 0, 1] = h, -q * v * weight
            wave[1, 0, 0], wave[1, 0, 1] = j, (2 * n * j - q * u) * weight


@jit
def _combine(
    waves: Complexes,
    scale: Complexes,
    amplitudes: Complexes,
    scales: Complexes,
    design: Ints,
    layer: Ints,
    out: Complexes,
) -> None:
    for point in range(scale.size):
        for wave in range(2):
            own = amplitudes[design[point], layer[point], wave]
            # The core has no decaying wave and the outside no regular one, whose exponentials would overflow.
            if own[0] == 0 and own[-1] == 0:
                continue
            factor = cmath.exp((1 - 2 * wave) * (scales[design[point], layer[point], wave] - scale[point]))
            for kind in range(own.size):
                for part in range(len(out)):
                    out[part, point] += waves[point, wave, kind, part] * (own[kind] * factor)


def outer_decay(q: Any, n_eff: Any, outer: Any) -> Complexes:
    """√−q on the sheet: outgoing where Re n_eff is below the outer index, and decaying elsewhere."""
    return np.asarray(np.where(n_eff.real < outer.real * (1 - 4e-16), -1j * np.sqrt(q + 0j), np.sqrt(-q + 0j)))


def _null_vectors(blocks: Complexes) -> Complexes:
    """Of each design's matrix, from the (columns, rows) of its block at each edge. All designs are one band."""
    from scipy.linalg.lapack import zgbtrf, zgbtrs

    designs, edges, columns, rows = blocks.shape
    margin, size = rows // 2, designs * edges * rows
    width = rows + margin - 1
    band = np.zeros((size + 2 * margin, 3 * width + 1), np.complex128)
    for column in range(columns):
        top = 2 * width + margin - column
        band[column::rows][: designs * edges, top : top + rows] = blocks[:, :, column].reshape(-1, rows)
    factors, pivots, _ = zgbtrf(band[margin:-margin].T, width, width)
    factors[2 * width, np.abs(factors[2 * width]) < 1e-20] = 1e-20
    vectors = np.tile(np.exp(1j * np.arange(edges * rows) ** 2), (designs, 1))
    for adjoint in (2, 0) * _ITERATIONS:
        vectors = zgbtrs(factors, width, width, vectors.ravel(), pivots, trans=adjoint)[0].reshape(designs, -1)
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)
    return np.asarray(vectors)
