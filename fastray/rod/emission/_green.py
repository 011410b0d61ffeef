"""The field that concentric layers return to a dipole: their dyadic Green's function as a Sommerfeld integral.

With lengths in 1/k₀, the dipole's own part is (i/8π) Σ_m ∫ dβ (M M̃ + N Ñ)/κ², for the cylindrical vector waves M and N
with κ² = n² − β². The layers' part follows from the tangential E and curl E at each face. The path of β runs below the
real axis, so it takes in the guided modes without finding them. At the dipole the function is diagonal in (ρ, φ, z).
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats, gauss_legendre, stop_if_given_up

_MOST_ORDERS, _MOST_HALVINGS, _NODES = 4000, 5, 10
_ENTRIES_A_PASS = 2_000_000
# The path's depth below the real axis.
_DEPTH = 0.3


class Stack(NamedTuple):
    """The faces' `radii`, the index within each and beyond the last, and the dipole's radius. A conductor is NaN."""

    radii: Floats
    indices: Complexes
    rho: float

    @property
    def layer(self) -> int:
        return int(np.searchsorted(self.radii, self.rho))


def _cylinder_functions(x: Complexes, top: int) -> tuple[Complexes, Complexes]:
    """ln Z and Z′/Z with the axes (J or H⁽¹⁾, order, ...), by ratios, since Z itself overflows."""
    from scipy.special import hankel1e, jve

    ratios = np.empty((2, top + 1, *x.shape), np.complex128)
    ratios[1, 0], falling = hankel1e(1, x) / hankel1e(0, x), np.zeros_like(x)
    largest = float(np.abs(x).max())
    for order in range(math.ceil(max(top, largest) + 8 * largest ** (1 / 3) + 20), -1, -1):
        falling = 1 / (2 * (order + 1) / x - falling)
        ratios[0, min(order, top)] = falling
    for order in range(1, top + 1):
        ratios[1, order] = 2 * order / x - 1 / ratios[1, order - 1]
    first = np.array([np.log(jve(0, x)) + np.abs(x.imag), np.log(hankel1e(0, x)) + 1j * x])
    logs = np.cumsum(np.concatenate([first[:, None], np.log(ratios[:, :-1])], axis=1), axis=1)
    return logs, np.arange(top + 1)[:, None] / x - ratios


def _waves(index: complex, beta: Complexes, rho: float, top: int) -> tuple[Complexes, Complexes]:
    """ln Z, and M and N over Z with the axes (J or H, order, β, component, M or N)."""
    kappa: Complexes = np.sqrt(index**2 - beta**2)
    kappa = np.where(kappa.imag < 0, -kappa, kappa)
    logs, slopes = _cylinder_functions(kappa * rho, top)
    around, zero = np.arange(top + 1)[:, None] / rho + 0 * slopes, 0 * slopes
    m = np.stack([1j * around, -kappa * slopes, zero], axis=-1)
    n = np.stack([1j * beta * kappa * slopes, -beta * around, kappa**2 + zero], axis=-1) / index
    return logs, np.stack([m, n], axis=-1)


def _returned(stack: Stack, beta: Complexes, top: int) -> Complexes:
    """The integrand, with the axes (order, β, component). J is scaled at a layer's outer face, and H at its inner."""
    faces, own = stack.radii.size, stack.layer
    matrix = np.zeros((top + 1, beta.size, 4 * faces, 4 * faces), np.complex128)
    loads, seen = np.zeros((2, top + 1, beta.size, 4 * faces, 3), np.complex128)
    here_logs, here = _waves(stack.indices[own], beta, stack.rho, top)
    # The dipole's waves have the opposite m and β.
    strengths = here.swapaxes(-1, -2) * np.array([[-1, 1, 1], [-1, 1, 1]])
    strengths /= (stack.indices[own] ** 2 - beta**2)[:, None, None]
    for layer, index in enumerate(stack.indices.tolist()):
        sides = [face for face in (layer - 1, layer) if 0 <= face < faces]
        columns = [slice(4 * layer, 4 * layer + 2), slice(4 * layer - 2, 4 * layer)]
        if np.isnan(index):
            # On a conductor, curl E is free.
            matrix[..., 4 * sides[0] + 2 : 4 * sides[0] + 4, columns[layer > 0]] = np.eye(2)
            continue
        waves = {face: _waves(index, beta, stack.radii[face], top) for face in sides}
        for face, (logs, vectors) in waves.items():
            rows, sign = slice(4 * face, 4 * face + 4), 1 if face == layer else -1
            tangential = sign * np.concatenate([vectors[..., 1:, :], index * vectors[..., 1:, ::-1]], axis=-2)
            for kind in (kind for kind in (0, 1) if layer - kind in waves):
                scale = waves[layer - kind][0][kind]
                matrix[..., rows, columns[kind]] = tangential[kind] * np.exp(logs[kind] - scale)[..., None, None]
                if layer == own:
                    seen[..., columns[kind], :] = (
                        here[kind].swapaxes(-1, -2) * np.exp(here_logs[kind] - scale)[..., None, None]
                    )
            if layer == own:
                kind = int(face == layer)
                size = np.exp(logs[kind] + here_logs[1 - kind])[..., None, None]
                loads[..., rows, :] = -size * tangential[kind] @ strengths[1 - kind]
    return np.asarray(np.sum(seen * np.linalg.solve(matrix, loads), axis=-2))


def _integral(stack: Stack, corners: Complexes, top: int, parts: int) -> Floats:
    """Each order's share of the Purcell factors, over so many parts of each side of the path."""
    nodes, weights = gauss_legendre(_NODES)
    shares, steps = ((np.arange(parts)[:, None] + nodes) / parts).ravel(), np.diff(corners)[:, None]
    beta, lengths = (corners[:-1, None] + steps * shares).ravel(), (steps * np.tile(weights, parts) / parts).ravel()
    total = np.zeros((top + 1, 3), np.complex128)
    passes = math.ceil(beta.size * (top + 1) * (4 * stack.radii.size) ** 2 / _ENTRIES_A_PASS)
    for some in np.array_split(np.arange(beta.size), min(passes, beta.size)):
        stop_if_given_up()
        total += np.einsum("mbc,b->mc", _returned(stack, beta[some], top), lengths[some])
    return 1.5 / stack.indices[stack.layer].real * total.real * np.where(np.arange(top + 1), 2, 1)[:, None]


def purcell_factors(stack: Stack, rtol: float) -> tuple[Floats, Floats]:
    """Those of a dipole along ρ, φ and z, and their absolute errors."""
    indices = stack.indices[~np.isnan(stack.indices)]
    densest = float(indices.real[indices.real > indices.imag].max())
    end, reach = 1.3 * densest + _DEPTH, densest * stack.rho
    top = reach + 5 * reach ** (1 / 3) + 4
    # Only a loss takes power from the evanescent waves, which die away over the distance to it.
    lossy = np.nan_to_num(stack.indices.imag) != 0
    if (radii := stack.radii[lossy[:-1] | lossy[1:]]).size:
        nepers = 0.5 * math.log(1 / rtol) + 5
        end += nepers / np.abs(radii - stack.rho).min()
        top += nepers / np.abs(np.log(radii / stack.rho)).min()
    if top > _MOST_ORDERS:
        detail = f": about {top:.3g}, and at most {_MOST_ORDERS:,} are summed. Check the length unit"
        raise DesignError("the dipole is so far out, or so near a lossy layer, that it needs too many orders", detail)
    slope = _DEPTH * (1 - 1j) * np.array([0, 1e-4, 1e-3, 0.01, 0.1, 0.4])
    flat = np.geomspace(_DEPTH, end, 2 + math.ceil(2 * math.log(end / _DEPTH))) - 1j * _DEPTH
    corners = np.concatenate([slope, flat, [end]], dtype=np.complex128)
    coarse = _integral(stack, corners, math.ceil(top), 1)
    for halvings in range(1, _MOST_HALVINGS + 1):
        fine = _integral(stack, corners, math.ceil(top), 2**halvings)
        factors, errors = 1 + fine.sum(axis=0), np.abs((fine - coarse).sum(axis=0)) + 5 * np.abs(fine[-1]) + 1e-13
        if (errors <= rtol * np.maximum(factors, 1e-6)).all():
            break
        coarse = fine
    return factors, errors
