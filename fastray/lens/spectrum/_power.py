"""The power that leaves a lens, also through a pupil function or a mask."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, Panel
from fastray.lens.pupil import PupilField, resized, values_of
from fastray.lens.spectrum._integrand import Integrand
from fastray.lens.spectrum._panels import Samples, converged, rule_of
from fastray.lens.spectrum._pixels import mask_harmonics

# The orders of a polarisation's two harmonics differ by this much, so no others of |pupil|² carry power.
_TOP = 2


def _squared(function: Any, x: Floats, y: Floats) -> Floats:
    return np.abs(values_of("pupil", function, x, y)) ** 2


def _weights(integrand: Integrand, t: Floats) -> Complexes:
    """The watts for each unit of t and of each harmonic of |pupil|², as (harmonic, zone)."""
    beam, zones = integrand.beam, (rays := integrand.rays(t)).zones
    weights = np.zeros((2 * _TOP + 1, t.size), np.complex128)
    for one in beam.harmonics:
        for other in beam.harmonics:
            strength = one.radial * other.radial * zones.t_p**2 + one.azimuthal * other.azimuthal * zones.t_s**2
            weights[_TOP + other.order - one.order] += one.amplitude * np.conj(other.amplitude) * strength
    area = zones.rho * zones.tube * rays.spacing / (zones.arc * zones.normal_z)
    return np.asarray(
        math.pi * np.ravel(beam.admittance) * np.abs(beam.amplitude(zones.rho[None])) ** 2 * area * weights
    )


def transmitted_power(beam: PupilField, rtol: float) -> Floats:
    """A column of the watts that leave the lens."""
    if beam.screen is None or beam.screen.pupil is None:
        return np.concatenate([np.empty((0, 1)), *(batch.power for _, batch in beam.batches(256))])
    return np.array([_through_pupil(one, rtol) for _, one in beam.batches(1)]).reshape(-1, 1)


def _through_pupil(beam: PupilField, rtol: float) -> float:
    assert beam.screen is not None
    mask = beam.screen.mask
    squared = partial(_squared, beam.screen.function) if mask is None else np.abs(mask) ** 2 + 0j
    screen = beam.screen._replace(phases=0 * beam.screen.phases, pupil=squared)
    integrand = Integrand(beam._replace(screen=screen, layers=None), False)

    def flux(t: Floats, table: Complexes) -> Complexes:
        return np.asarray(np.einsum("mt,tm->t", _weights(integrand, t), resized(table, _TOP)))

    def samples(t: Floats) -> Samples:
        rings = screen.harmonics(integrand.rays(t).zones.rho, _TOP, rtol / 10)
        values, error = flux(t, rings.table), _weights(integrand, t)[_TOP].real * rings.error
        return Samples(values[None, None], np.ones((t.size, 1), complex), np.abs(values), error, rings.calls)

    cuts = np.union1d(integrand.breaks, np.linspace(integrand.breaks[0], integrand.breaks[-1], 5)[1:-1])
    panels = converged([Panel(*ends, 24) for ends in pairwise(cuts.tolist())], samples, rtol, 1e-15)[0]
    t, weights = rule_of(panels)
    values = samples(t).probes[0, 0] if mask is None else flux(t, mask_harmonics(integrand, panels, _TOP, 1.0, rtol))
    return float(np.vecdot(weights, values).real)
