"""Finds a resonance again in another body, by its field, and so also where it crosses others."""

import math

import numpy as np

from fastray._core import DesignError, holding_warnings
from fastray.body.elements import Sample
from fastray.body.geometry import Body
from fastray.body.mesh import FIRST_PART
from fastray.body.operator import problem_of
from fastray.body.resonance._field import fields_of
from fastray.body.resonance._mode import Mode
from fastray.body.resonance._resonator import Resonator
from fastray.body.resonance._settle import Settled, survey

# Resonances are nearly orthogonal, so only one can overlap a field by more than a half.
_LEAST_OVERLAP = 0.6
# In ln κ, the half-widths of the first window and of the last.
_NARROWEST, _WIDEST = 0.05, 0.5
_MOST_POINTS = 1500
_INNER = (np.eye(3) + 1 / 3) / 2


class LostError(DesignError):
    """No resonance resembles the one that is followed."""


def _expected_wavelength(mode: Mode, body: Body) -> float:
    """It goes as the radius, and as the indices where the energy is."""
    resonator = mode.pencil.resonator
    wavelength = resonator.wavelength / mode.kappa.real
    if len(body.parts) == len(resonator.body.parts):
        with holding_warnings():
            old, new = (problem_of(one, wavelength) for one in (resonator.body, body))
        regions = FIRST_PART + np.array(resonator.owners)
        energies = np.abs(mode.factors * mode.squares)[: mode.pencil.regions] * ~mode.pencil.problem.solid
        changes = np.log(np.abs(new.index * new.outer_index / (old.index * old.outer_index)))
        outer = math.log(new.outer_index / old.outer_index)
        wavelength *= math.exp(
            outer + (changes[regions] - outer) @ energies[FIRST_PART:][: regions.size] / energies.sum()
        )
    return wavelength * body.bounds[0] / resonator.body.bounds[0]


def followed(mode: Mode, body: Body, rtol: float) -> Settled:
    """H is compared, since it has no jumps, with the one body's bounds stretched onto the other's."""
    resonator, mesh = mode.pencil.resonator, mode.pencil.mesh
    inner = np.flatnonzero(mesh.shapes.parent < len(mesh.base.triangles))
    sample = Sample(mesh, 1.0, inner[:: 1 + 3 * inner.size // _MOST_POINTS], _INNER)
    points = (sample.rho.real + 1j * sample.z.real).ravel()
    weights = np.sqrt(np.abs(sample.rho * sample._jacobian())).reshape(-1, 1)
    own = weights * fields_of(mode, points)[:, 1]
    (radius, low, high), (new_radius, new_low, new_high) = resonator.body.bounds, body.bounds
    heights = new_low + (points.imag - low) * (new_high - new_low) / (high - low)
    points = points.real * new_radius / radius + 1j * heights

    def overlap(other: Mode) -> float:
        radius, low, high = other.pencil.mesh.ring
        held = (points.real < radius) & (points.imag > low) & (points.imag < high)
        field = weights[held] * fields_of(other, points[held])[:, 1]
        return float(abs(np.vdot(own[held], field)) / (np.linalg.norm(own) * np.linalg.norm(field) + 1e-300)) ** 2

    def choose(modes: list[Mode]) -> list[Mode]:
        overlaps = [overlap(one) for one in modes]
        return [modes[np.argmax(overlaps)]] if max(overlaps, default=0) > _LEAST_OVERLAP else []

    wavelength, density = _expected_wavelength(mode, body), resonator.density()
    width, q = min(_NARROWEST, 1.5 / (density + 1)), 1 / max(mode.loss, 1e-9)
    while width < 2 * _WIDEST and width * density < 60:
        ends = wavelength * math.exp(-width), wavelength * math.exp(width)
        window = Resonator(body, *ends, resonator.order, resonator.ports)
        if found := survey(window, max(min(q / 2, 0.5 / width), 1), rtol, choose).found:
            return found[0]
        width *= 3
    raise LostError("the resonance was lost", ": none in the new body resembles its field. Take smaller steps")
