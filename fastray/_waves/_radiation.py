"""What one design radiates: its far field, sampled finely enough to give its power and to find its lobes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, gauss_legendre
from fastray._waves._far_field import FarField

_PANEL_NODES = 12
_PANEL_PHASE = 20.0
_MOST_HALVINGS = 30
_MOST_OPEN_PANELS = 5_000


class _Samples(NamedTuple):
    theta: Floats
    values: Complexes
    power: float
    power_error: float


@dataclass(frozen=True)
class Beam:
    """The far field of an exp(i order φ) solution in linear polarisation, sampled from 0 to π when first needed.

    `size` is the outer wavenumber times the diameter of the currents, which bounds how fast the pattern varies.
    `breaks` are further edges of the panels of samples, for known narrow features. Gains refer to `fed` watts.

    With a `mix` of rows (order, plus, minus), `far_field` has two columns for each row. The field is then the sum of
    plus times each solution and minus times its mirror image, and the rows' powers add.
    """

    order: int
    outer_index: float
    far_field: FarField
    size: float
    rtol: float
    breaks: ArrayLike = ()
    fed: float = 1.0
    mix: tuple[tuple[int, complex, complex], ...] = ()
    known_power: float | None = None

    @property
    def theta(self) -> Floats:
        return self._sampled.theta

    @property
    def samples(self) -> Complexes:
        return self._sampled.values

    @property
    def power(self) -> float:
        return self._sampled.power if self.known_power is None else self.known_power

    @property
    def power_error(self) -> float:
        return self._sampled.power_error

    def gain(self, field: Complexes) -> Floats:
        """4π times the W/sr in each component of a far field, over the watts fed in."""
        return 2 * math.pi * self.outer_index / (VACUUM_IMPEDANCE * self.fed) * np.abs(field) ** 2

    def density(self, field: Complexes) -> Floats:
        """The watts per unit of cos θ, from values of `far_field`."""
        weights = np.repeat([abs(plus) ** 2 + abs(minus) ** 2 for _, plus, minus in self._rows], 2)
        return math.pi * self.outer_index / VACUUM_IMPEDANCE * np.sum(weights * np.abs(field) ** 2, axis=-1)

    def factors(self, phi: ArrayLike) -> Complexes:
        """What each column of `far_field` is multiplied by at the azimuths `phi`."""
        order, plus, minus = np.array(self._rows).T
        turn = np.exp(1j * order * np.asarray(phi)[..., None])
        plus, minus = plus * turn, minus * turn.conj()
        return np.stack([plus + minus, plus - minus], axis=-1).reshape(*np.shape(phi), 2 * order.size)

    def linear(self, field: Complexes, phi: ArrayLike) -> Complexes:
        """The whole far field at the azimuths `phi`, from values of `far_field`."""
        terms = field * self.factors(phi)
        return terms.reshape(*terms.shape[:-1], len(self._rows), 2).sum(axis=-2)

    @property
    def _rows(self) -> tuple[tuple[int, complex, complex], ...]:
        return self.mix or ((self.order, 0.5**0.5, 0.5**0.5) if self.order else (0, 1.0, 0.0),)

    @cached_property
    def _sampled(self) -> _Samples:
        return _sample(self)


class Radiation(NamedTuple):
    """One design's solution for 1 W in. Powers are in watts, and `error` is as `Pattern.error`."""

    beam: Beam
    reflected_power: float
    reflected_mode_power: dict[str, float]
    error: float
    absorbed: float | Callable[[], float] = 0.0

    @property
    def absorbed_power(self) -> float:
        return self.absorbed() if callable(self.absorbed) else self.absorbed


def lobe_breaks(width: float) -> Floats:
    """Panel edges that close in on the axis, where a weakly guided mode leaves as a very narrow beam."""
    narrowest = min(1.0, width)
    count = math.ceil(-math.log(narrowest, 4))
    return narrowest ** (np.arange(count, 0, -1) / max(count, 1))


def _halved(start: Floats, width: Floats) -> tuple[Floats, Floats]:
    return np.concatenate([start, start + width / 2]), np.concatenate([width / 2, width / 2])


def _sample(beam: Beam) -> _Samples:
    """Integrate the power by adaptive Gauss panels, and keep the samples."""
    far_field, size, rtol, breaks = beam.far_field, beam.size, beam.rtol, beam.breaks
    nodes, weights = gauss_legendre(_PANEL_NODES)
    angles: list[Floats] = []
    samples: list[Complexes] = []

    def panel_power(start: Floats, width: Floats) -> Floats:
        theta = start[:, None] + width[:, None] * nodes
        angles.append(np.append(theta, [] if angles else [0.0, math.pi / 2, math.pi]))
        samples.append(far_field(angles[-1]))
        return width * ((beam.density(samples[-1][: theta.size]).reshape(theta.shape) * np.sin(theta)) @ weights)

    edges = np.union1d(np.linspace(0, math.pi, 2 * math.ceil(size * math.pi / 2 / _PANEL_PHASE) + 3), breaks)
    start, width = _halved(edges[:-1], np.diff(edges))
    # Each call of the far field has a fixed cost, so the first takes the whole panels with their halves.
    first_round = panel_power(np.append(start, edges[:-1]), np.append(width, np.diff(edges))).reshape(3, -1)
    halves, whole = first_round[:2], first_round[2]
    power = error = 0.0
    for halving in range(1, _MOST_HALVINGS + 1):
        change = np.abs(halves.sum(axis=0) - whole)
        unsettled = change > rtol * (power + halves.sum()) / (2 * edges.size)
        if halving == _MOST_HALVINGS or np.count_nonzero(unsettled) > _MOST_OPEN_PANELS:
            unsettled[:] = False
        power += halves[:, ~unsettled].sum()
        error += change[~unsettled].sum()
        if not unsettled.any():
            break
        kept = np.tile(unsettled, 2)
        (start, width), whole = _halved(start[kept], width[kept]), halves.ravel()[kept]
        halves = panel_power(start, width).reshape(2, -1)
    theta, first = np.unique(np.concatenate(angles), return_index=True)
    return _Samples(theta, np.concatenate(samples)[first], float(power), float(error))
