"""The rule over one design's pupil: the Gauss panels with which to start, and the test by which they are refined."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, Panel, PanelEstimate, gauss_legendre, refine_panels
from fastray.lens.layers import Wave
from fastray.lens.spectrum._integrand import Integrand

MAX_NODES = 200_000
_MOST_CALLS = 6_000_000
_NODES_AT_ONCE = 1024
_ZONES = np.linspace(1e-9, 1 - 1e-9, 25)
_AZIMUTHS = np.linspace(0.2, 0.2 + 2 * math.pi, 11)[:-1]
# The phase does not turn evenly across a panel.
_UNEVEN = 1.3
_OPAQUE_NEPERS = 40.0
# What a user's function is taken to lower the peak by, at most.
_UNKNOWN_BLUR = 30.0
# Fewer nodes could step over a small patch in a pupil function.
_FUNCTION_NODES = 64


def _roughness(mask: Complexes) -> float:
    """The RMS slope of a mask over its RMS, for the pupil's radius: about the width of its focus, in spots."""
    slopes = (np.abs(np.diff(mask, axis=axis) * size / 2) ** 2 for axis, size in enumerate(mask.shape))
    return math.sqrt(sum(slope.sum() for slope in slopes) / max((np.abs(mask) ** 2).sum(), 1e-300))


class PhaseProfile(NamedTuple):
    """`t` and `turn` have a row for each smooth stretch: a few zones, and the radians turned by there.

    `largest_phase` sets the rounding. The field's peak is at least the integral of the modulus over `blur`.
    """

    t: Floats
    turn: Floats
    largest_phase: float
    blur: float
    fewest_nodes: int

    @classmethod
    def of(cls, integrand: Integrand, radius: float, spans: dict[int, Floats]) -> "PhaseProfile":
        beam, breaks = integrand.beam, integrand.breaks
        t = breaks[:-1, None] + (breaks[1:] - breaks[:-1])[:, None] * _ZONES
        rays, screen = integrand.rays(t.ravel()), beam.screen
        # Inside a perfect conductor there is no wave.
        zeros = np.zeros(t.size, np.complex128)
        waves = integrand.waves(rays, spans) or [Wave(min(spans), zeros, 0.0, zeros, zeros.real)]
        flights = np.concatenate([(spans[wave.layer] - wave.origin)[:, None] * wave.axial for wave in waves])
        paths = np.repeat([wave.path for wave in waves], 2, axis=0) + rays.aberration
        exponents = (paths + flights.real + 0.5j * np.minimum(flights.imag, _OPAQUE_NEPERS)).reshape(-1, *t.shape)
        steps, transverse = np.abs(exponents[..., 1:] - exponents[..., :-1]), rays.transverse.reshape(t.shape)
        turn = steps.max(axis=0) + radius * (transverse[:, 1:] - transverse[:, :-1])
        slope, spread = 0.0, float(steps.sum(axis=(1, 2)).min())
        if screen is not None:
            zernike = screen.phase(rays.zones.rho[:, None], _AZIMUTHS).reshape(*t.shape, -1)
            turn, slope = turn + np.abs(zernike[:, 1:] - zernike[:, :-1]).max(axis=2), screen.rms_slope
        # By Parseval's theorem: along the axis for a round phase, and across a plane for any other.
        blur = max((1 + math.sqrt(spread / math.pi)) * math.sqrt(1 + slope), slope / 3)
        blur *= 2 + max(abs(harmonic.order) for harmonic in beam.harmonics)
        function, mask = (screen.function, screen.mask) if screen else (None, None)
        blur *= _UNKNOWN_BLUR if beam.profile or function else 1.0
        blur *= 1.0 if mask is None else 2 + _roughness(mask)
        largest = (
            np.abs(paths).max()
            + np.abs(flights.real).max()
            + integrand.k * (radius + np.abs(integrand.media.planes).sum())
        )
        turn = np.concatenate([np.zeros((len(t), 1)), turn.cumsum(axis=1)], axis=1)
        return cls(t, turn, float(largest) + slope, blur, max(beam.fewest_nodes, _FUNCTION_NODES * bool(function)))

    @property
    def radians(self) -> float:
        return float(self.turn[:, -1].sum())

    def panels(self, breaks: Floats, tolerance: float, longest_turn: float) -> list[Panel]:
        """A Gauss rule of n nodes errs by about J_2n of half the phase across its panel."""
        if not self.radians < 3 * MAX_NODES:
            raise ValueError(
                f"x, y and z, the layers or the aberration need over {MAX_NODES:,} nodes: check that all their lengths "
                "are in the wavelength's unit"
            )
        nepers, panels = -math.log(tolerance), []
        for (low, high), t, turn in zip(pairwise(breaks.tolist()), self.t, self.turn, strict=True):
            share = (high - low) / (breaks[-1] - breaks[0])
            count = math.ceil(max(turn[-1] / longest_turn, share * self.fewest_nodes / 32))
            half = _UNEVEN * turn[-1] / count / 2
            nodes = half / 2 + 0.52 * nepers ** (2 / 3) * half ** (1 / 3) + 0.2 * nepers * share**0.25 + 2
            nodes = 2 * math.ceil(max(nodes, share * self.fewest_nodes / count) / 2)
            load = turn + count * _ZONES
            cuts = np.interp(load[-1] * np.arange(1, count) / count, load, t).tolist() if count > 1 else []
            panels += [Panel(*ends, nodes) for ends in pairwise([low, *cuts, high])]
        return panels


class Samples(NamedTuple):
    """The test integrands are each of `probes`, as (part, probe, node), times each column of `rings`.

    `size` is the modulus of the true integrand, and `error` a bound on its own error. A user's function was
    asked for `calls` values.
    """

    probes: Complexes
    rings: Complexes
    size: Floats
    error: Floats
    calls: int


Sampling: TypeAlias = Callable[[Floats], Samples]


@lru_cache(maxsize=256)
def _lobatto(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1). With nodes all but at its ends, no kink hides from it as it can from Gauss's."""
    legendre = np.polynomial.Legendre.basis(count - 1)
    slope = legendre.deriv()
    inner = slope.roots().real
    nodes = np.concatenate([[-1.0], inner - slope(inner) / slope.deriv()(inner), [1.0]])
    return np.clip((nodes + 1) / 2, 1e-12, 1 - 1e-12), 1 / (count * (count - 1) * legendre(nodes) ** 2)


def rule_of(
    panels: list[Panel], rule: Callable[[int], tuple[Floats, Floats]] = gauss_legendre
) -> tuple[Floats, Floats]:
    parts = [(low, high - low, *rule(nodes)) for low, high, nodes in panels]
    return (
        np.concatenate([low + width * nodes for low, width, nodes, _ in parts]),
        np.concatenate([width * weights for _, width, _, weights in parts]),
    )


@lru_cache(maxsize=256)
def _difference(nodes: int) -> tuple[Floats, Floats]:
    """Gauss's rule less a finer one."""
    gauss, finer = gauss_legendre(nodes), _lobatto(Panel(0, 1, nodes).finer.nodes)
    return np.concatenate([gauss[0], finer[0]]), np.concatenate([gauss[1], -finer[1]])


def _estimates(sampling: Sampling, rounding: float, panels: list[Panel]) -> list[PanelEstimate]:
    found, together = [], max(_NODES_AT_ONCE // max(panel.nodes for panel in panels), 1)
    for first in range(0, len(panels), together):
        group, start = panels[first : first + together], 0
        t, weights = rule_of(group, _difference)
        samples = sampling(t)
        probes, halves = samples.probes * weights, np.abs(weights) / 2
        for panel in group:
            nodes = slice(start, start := start + panel.nodes + panel.finer.nodes)
            misfit = np.abs(probes[..., nodes] @ samples.rings[nodes]).sum(axis=2).max(axis=1).sum()
            size, own = (float(np.vecdot(values[nodes], halves[nodes])) for values in (samples.size, samples.error))
            cost = max(panel.nodes / MAX_NODES, samples.calls / len(group) / _MOST_CALLS)
            noise = rounding * size * math.sqrt(samples.rings.shape[1])
            found.append(PanelEstimate(panel, size, 3 * float(misfit), cost, own, noise))
    return found


def converged(
    panels: list[Panel], sampling: Sampling, tolerance: float, rounding: float
) -> tuple[list[Panel], float, float]:
    """Panels whose error is within `tolerance` of the modulus's integral, if any can be; that error; that integral.

    `rounding` is the relative error of one value of the integrand.
    """
    done = refine_panels(panels, partial(_estimates, sampling, 10 * rounding), tolerance)
    size, nodes = sum(one.size for one in done), sum(one.panel.nodes for one in done)
    error = sum(one.error + one.sample_error for one in done) + rounding * size / math.sqrt(nodes)
    return sorted(one.panel for one in done), error, size
