"""Far fields, by the reaction of the shell's currents with plane waves."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, Ints, read_only
from fastray._jit import jit
from fastray._waves import plane_wave, standing
from fastray.body.elements import product
from fastray.body.results._shell import Shell, Strip
from fastray.body.sources import BeamFeed, Feed, State
from fastray.special._scalar import exp, sincos

_BATCH_ANGLES = 512

# For sin θ, cos θ and some radii: a wave's circular components, with the axes (angle, polarisation, radius, component).
_Waves: TypeAlias = Callable[[Floats, Floats, Floats], Complexes]


@jit
def _fill_phases(gamma: Floats, z: Complexes, out: Complexes) -> None:
    for row in range(gamma.size):
        rate, line = gamma[row], out[row]
        for column in range(z.size):
            size, (sine, cosine) = exp(-rate * z[column].imag), sincos(rate * z[column].real)
            line[column] = complex(size * cosine, size * sine)


def _phases(gamma: Floats, z: Complexes) -> Complexes:
    """exp(iγz), with the axes (γ, z)."""
    if np.iscomplexobj(gamma):
        return np.exp(1j * np.outer(gamma, z))
    _fill_phases(read_only(gamma), read_only(z, np.complex128), out := np.empty((gamma.size, z.size), np.complex128))
    return out


class Route(NamedTuple):
    """Currents on a grid: radii, heights, and values with the axes (z, ρ, component), for each strip."""

    grids: list[tuple[Floats, Complexes, Complexes]]

    @property
    def rho(self) -> Floats:
        return np.concatenate([rho for rho, _, _ in self.grids])

    def spectrum(self, gamma: Floats) -> Complexes:
        """∫ current × exp(iγz) dz, with the axes (γ, radius, component)."""
        parts = [product(_phases(gamma, z), values.reshape(z.size, -1)) for _, z, values in self.grids]
        return np.hstack(parts).reshape(gamma.size, -1, 6)

    def transposed(self, gamma: Floats, weights: Complexes) -> list[Complexes]:
        """The weights of each strip's currents that have the same sum as `weights` times `spectrum`."""
        parts = np.split(weights, np.cumsum([rho.size for rho, _, _ in self.grids])[:-1], axis=1)
        return [
            product(_phases(gamma, z).T, part.reshape(gamma.size, -1)).reshape(values.shape)
            for (_, z, values), part in zip(self.grids, parts, strict=True)
        ]


def _route(strips: list[Strip], fields: Complexes) -> Route:
    return Route([(strip.rho, strip.z, strip.currents(fields)) for strip in strips])


def _at_radii(amplitudes: Complexes, radial: np.ndarray) -> Complexes:
    """From a wave's amplitudes, and the functions of three orders at each angle and radius, to `_Waves`."""
    return amplitudes.reshape(-1, 2, 1, 6) * np.concatenate([radial, radial], axis=-1)[:, None]


def _free_waves(order: int, sine: Floats, cosine: Floats, rho: Floats) -> Complexes:
    return _at_radii(plane_wave(sine, cosine), standing(order, np.outer(sine, rho)))


class Look(NamedTuple):
    """The far field at the angles numbered `angles` gains `waves` times the `route`'s spectrum at `gamma`."""

    route: int
    angles: Ints
    gamma: Floats
    waves: Complexes


def _batches(wanted: np.ndarray, size: int = _BATCH_ANGLES) -> Iterator[Ints]:
    """The indices of the wanted angles, few enough at a time to bound the memory of their spectra."""
    indices = np.flatnonzero(wanted)
    return (indices[start : start + size] for start in range(0, indices.size, size))


class Outgoing:
    """One channel's currents. Calling it gives the far field, as a `FarField`. It keeps nothing of the mesh."""

    def __init__(self, state: State, number: int, shell: Shell) -> None:
        self.channel = state.channels[number]
        self.order, ground = self.channel.order, state.mesh.base.scene.ground
        self.ground = None if ground is None else ground * shell.wavenumber
        self.beam = state.feed if isinstance(state.feed, BeamFeed) else None
        fields = shell.sample.fields(self.order, state.coefficients[number])
        self.routes = self._routes(state, shell, fields)

    @staticmethod
    def blended(terms: Sequence["Outgoing"], weights: Complexes, ratios: Floats, feed: Feed) -> "Outgoing":
        """That of a weighted sum of solutions on one mesh, at `ratios` times their wavenumbers, in free space.

        For fixed coefficients of an order above 0, the electric currents go as k and the magnetic ones as k².
        """
        factors = weights[:, None] * ratios[:, None] ** np.repeat([1, 2], 3)
        blend, strips = copy(terms[0]), zip(*(term.routes[0].grids for term in terms), strict=True)
        grids: list[Any] = []
        for same in strips:
            values = sum(factor * currents for factor, (_, _, currents) in zip(factors, same, strict=True))
            grids.append((ratios[0] * same[0][0], ratios[0] * same[0][1], values))
        blend.routes, blend.beam = [Route(grids)], feed if isinstance(feed, BeamFeed) else None
        return blend

    def strips(self, shell: Shell) -> list[list[Strip]]:
        """Those of each route."""
        return [shell.strips(bottom=self.ground is None, top=True)]

    def _routes(self, state: State, shell: Shell, fields: Complexes) -> list[Route]:
        return [_route(strips, fields) for strips in self.strips(shell)]

    def __call__(self, theta: Floats) -> Complexes:
        field = np.zeros((theta.size, 2), dtype=np.complex128) if self.beam is None else self.beam.far_field(theta)
        for look in self.looks(theta):
            field[look.angles] += np.einsum("aprc,arc->ap", look.waves, self._spectrum(look, theta[look.angles]))
        return field

    @staticmethod
    def together(several: Sequence["Outgoing"], theta: Floats) -> Complexes:
        """The scattered fields of solutions of one order on one mesh, with the axes (solution, angle, component)."""
        fields = np.zeros((len(several), theta.size, 2), dtype=np.complex128)
        for look in several[0].looks(theta):
            for field, one in zip(fields, several, strict=True):
                field[look.angles] += np.einsum("aprc,arc->ap", look.waves, one._spectrum(look, theta[look.angles]))
        return fields

    def transposed(self, shell: Shell, looks: Iterable[tuple[Look, Complexes]]) -> Complexes:
        """The weights of the fields on the shell that have the same sum as some looks' values times their weights."""
        weights, strips = np.zeros(shell.sample.frames.shape, dtype=np.complex128), self.strips(shell)
        for look, factors in looks:
            of_currents = self.routes[look.route].transposed(look.gamma, np.einsum("ap,aprc->arc", factors, look.waves))
            for strip, part in zip(strips[look.route], of_currents, strict=True):
                weights[strip.rows] += strip.transposed(part)
        return weights

    def looks(self, theta: Floats) -> Iterator[Look]:
        free = partial(_free_waves, self.order)
        if not self.routes[0].grids:
            return
        for angles in _batches(theta <= (math.pi if self.ground is None else math.pi / 2)):
            sine, cosine = np.sin(theta[angles]), np.cos(theta[angles])
            yield self._look(0, free, angles, sine, cosine, np.ones((angles.size, 1)))
            if self.ground is not None:
                yield self._look(0, free, angles, sine, -cosine, np.outer(np.exp(-2j * self.ground * cosine), [1, -1]))

    def _look(self, route: int, waves: _Waves, angles: Ints, sine: Floats, cosine: Floats, factor: np.ndarray) -> Look:
        factor = factor * (0.5 * (-1j) ** (self.order % 4))
        found = waves(sine, cosine, self.routes[route].rho)
        found *= factor[..., None, None]
        return Look(route, angles, -cosine, found)

    def _spectrum(self, look: Look, theta: Floats) -> Complexes:
        return self.routes[look.route].spectrum(look.gamma)
