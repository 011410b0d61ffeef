"""The integrals of a bent mode over its layers. They have no conjugate, so those of the radiation converge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import Complexes
from fastray.materials import log_index_rates
from fastray.rod.bend._eigenmode import Eigenmode
from fastray.rod.bend._loss import squares
from fastray.rod.layered import profile_at, takes_wavelength


def layer_integrals(mode: Eigenmode, rates: NDArray[Any]) -> Complexes:
    """Rows of each layer's share of the norm, its ∂n_eff/∂ln(index), and its part of the group index.

    `rates` is d ln(index)/d ln k₀ in the straight guide's layers. A graded profile counts as one layer.
    """
    section = mode.problem.section
    profile, outside = section.profile, len(section.edges)
    found = np.zeros((3, 2 if profile else outside + 1), np.complex128)
    for element, table in zip(mode.problem.pencil(mode.level).elements, mode.tables, strict=True):
        layer = element.ring.layer if element.ring.inside else -1
        sample, rate = element.sample(table), rates[-1 if profile else layer]
        if profile and element.ring.inside:
            layer, rate = 0, _profile_rate(profile, element.rho / section.k, section.wavelength)
        flux = (sample.e_rho, element.inverse_h[0], sample.f_rho), (sample.e_phi, element.inverse_h[1], sample.f_phi)
        energy = element.permittivity * squares(element, table, mode.n_eff) / mode.n_eff
        norm = sum(np.einsum("q,qm,qmn,qn->", element.weights, *terms) for terms in flux)
        found[:, layer] += norm, energy.sum(), (energy * (1 + rate)).sum()
    return found


def _profile_rate(profile: Any, rho: NDArray[Any], wavelength: float) -> Any:
    if not takes_wavelength(profile):
        return 0.0
    return log_index_rates("profile", lambda at: profile_at(profile, rho, at), wavelength, lossy=True, order=1)[0]
