"""What one design radiates: its far field, sampled finely enough to give its power and to find its lobes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Panel, PanelEstimate, gauss_legendre, refine_panels
from fastray._waves._far_field import FarField

_PANEL_NODES = 12
_PANEL_PHASE = 20.0
_MOST_ADDED_PANELS = 10_000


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


def _sample(beam: Beam) -> _Samples:
    """Integrate the power by adaptive Gauss panels, each judged by its two halves, and keep the samples."""
    nodes, weights = gauss_legendre(_PANEL_NODES)
    fractions = np.array([nodes, nodes / 2, (1 + nodes) / 2])
    angles: list[Floats] = []
    samples: list[Complexes] = []

    def estimate(panels: list[Panel]) -> list[PanelEstimate]:
        low, high, _ = np.array(panels).T[..., None, None]
        theta = low + (high - low) * fractions
        angles.append(np.append(theta, [] if angles else [0.0, math.pi / 2, math.pi]))
        samples.append(beam.far_field(angles[-1]))
        density = beam.density(samples[-1][: theta.size]).reshape(theta.shape)
        whole, first, second = ((high - low) * np.sin(theta) * density @ weights).T
        power = (first + second) / 2
        found = zip(panels, power.tolist(), np.abs(power - whole).tolist(), strict=True)
        return [PanelEstimate(*one, cost=1 / (edges.size + _MOST_ADDED_PANELS)) for one in found]

    edges = np.union1d(np.linspace(0, math.pi, 2 * math.ceil(beam.size * math.pi / 2 / _PANEL_PHASE) + 3), beam.breaks)
    done = refine_panels([Panel(*ends, _PANEL_NODES) for ends in pairwise(edges.tolist())], estimate, beam.rtol / 4)
    theta, first = np.unique(np.concatenate(angles), return_index=True)
    power, error = sum(one.size for one in done), sum(one.error for one in done)
    return _Samples(theta, np.concatenate(samples)[first], power, error)
