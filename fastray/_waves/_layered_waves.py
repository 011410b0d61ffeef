"""A plane wave scattered by an endless rod of many layers, in the terms of `_cylinder_waves.py`.

Each layer has two regular and two outgoing waves. The outgoing ones follow from the regular ones by a matrix that is
carried from the axis out, so that no evanescent layer loses digits.
"""

import numpy as np

from fastray._core import Complexes, Floats, stop_if_given_up
from fastray._waves._cylinder_waves import _hankel_ladder, outgoing_ratios, plane_wave, standing

# Where a layer is at its cut-off, its waves are those just beside that.
_LEAST_KAPPA = 1e-7


class _Layer:
    """Its waves have the axes (angle, wave, radius, E or h, component).

    The first of each pair lacks the component that would swamp the others as κ falls, so the two stay distinct.
    """

    def __init__(self, order: int, permittivity: complex, sine: Floats, gamma: Floats, low: float, high: float) -> None:
        self.order, self.low, self.high = order, low, high
        square = permittivity - 1 + sine**2
        square = np.where((np.abs(square) < _LEAST_KAPPA**2) & (high < np.inf), _LEAST_KAPPA**2, square)
        self.kappa = kappa = np.sqrt(square.real if not square.imag.any() and square.real.min() > 0 else square + 0j)
        turned, total, one = 1j * gamma, permittivity + gamma**2, np.ones(gamma.size)
        magnetic = [[-one, 0 * one, -one], [turned, kappa, -turned]]
        regular = [[0 * one, kappa, -2 * turned], [square, turned * kappa, total]]
        outgoing = [[2 * turned, kappa, 0 * one], [total, -turned * kappa, square]]
        self._regular, self._outgoing = (
            np.moveaxis(np.array([first, magnetic]), -1, 0)[:, :, None] for first in (regular, outgoing)
        )

    def regular(self, rho: Floats) -> Complexes:
        x = np.outer(self.kappa, rho)
        if np.iscomplexobj(x):
            from scipy.special import jve

            growth = np.exp(np.outer(self.kappa.imag, rho - self.high))[..., None]
            radial = jve(self.order + np.arange(-1, 2), x[..., None]) * growth
        else:
            radial = standing(self.order, x)
        return np.asarray(self._regular * radial[:, None, :, None])

    def outgoing(self, rho: Floats) -> Complexes:
        start = self.kappa[:, None] * self.low
        steps = _hankel_ladder(self.order + 1, start)
        lower = steps[-1] * steps[-2] if self.order else -np.ones(start.shape)
        radial = outgoing_ratios(self.order, start, np.outer(self.kappa, rho))
        radial *= np.stack([lower, steps[-1], np.ones(start.shape)], axis=-1)
        return np.asarray(self._outgoing * radial[:, None, :, None])


def _tangential(waves: Complexes) -> Complexes:
    """At one radius, with the axes (angle, component, wave)."""
    lower, axial, upper = np.moveaxis(waves[:, :, 0], -1, 0)
    return np.concatenate([axial, upper - lower], axis=-1).mT


def layered_waves(
    order: int, radii: Floats, permittivities: Complexes, sine: Floats, cosine: Floats, rho: Floats
) -> Complexes:
    """The whole field, with the axes (angle, polarisation, radius, component). The sines must be positive."""
    edges = np.concatenate([[0.0], radii, [np.inf]])
    layers = [
        _Layer(order, own, sine, -cosine, *edges[number : number + 2])
        for number, own in enumerate([*permittivities.tolist(), 1.0])
    ]

    def arriving(at: Floats) -> Complexes:
        return plane_wave(sine, cosine)[:, :, None] * standing(order, np.outer(sine, at))[:, None, :, None]

    regular = [*(layer.regular for layer in layers[:-1]), arriving]
    # For unit regular waves in a layer: its outgoing waves, and the regular ones of the layer within.
    scattered, inward = [np.zeros((sine.size, 2, 2), np.complex128)], []
    for number, radius in enumerate(radii[:, None]):
        stop_if_given_up()
        within = _tangential(regular[number](radius))
        if number:
            within += _tangential(layers[number].outgoing(radius)) @ scattered[-1]
        matrix = np.concatenate([within, -_tangential(layers[number + 1].outgoing(radius))], axis=-1)
        sizes = np.abs(matrix).max(axis=1, keepdims=True)
        found = np.linalg.solve(matrix / sizes, _tangential(regular[number + 1](radius))) / sizes.mT
        inward.append(found[:, :2])
        scattered.append(found[:, 2:])

    waves, place = np.empty((sine.size, 2, rho.size, 2, 3), np.complex128), np.searchsorted(radii, rho)
    amplitudes = np.broadcast_to(np.eye(2), (sine.size, 2, 2))
    for number in range(radii.size, -1, -1):
        if (own := place == number).any():
            field = np.einsum("awp,awrfc->aprfc", amplitudes, regular[number](rho[own]))
            if number:
                field += np.einsum(
                    "awp,awrfc->aprfc", scattered[number] @ amplitudes, layers[number].outgoing(rho[own])
                )
            waves[:, :, own] = field
        amplitudes = inward[number - 1] @ amplitudes if number else amplitudes
    return waves.reshape(sine.size, 2, rho.size, 6)
