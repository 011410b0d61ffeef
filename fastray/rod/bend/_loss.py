"""A loss that is too small for the eigenvalue to hold, from the power that is absorbed and radiated.

Where the field must tunnel beyond the guide before it radiates, the radiated power comes from Lorentz reciprocity on
the guide's surface with the regular waves J_ν(κr) exp(iqy + iνθ) round the bend's axis, whose amplitudes add in
squares. That is Marcuse's route, with vector fields and without his approximations.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import jv

from fastray._core import Complexes
from fastray.rod.bend._operator import Element, Factors, harmonics

# A tunnel of more nepers than this lets out less than a double can hold.
_OPAQUE = 330.0


class Loss(NamedTuple):
    """Im n_eff, and a bound on what its formula leaves out."""

    value: float
    model_error: float


def squares(element: Element, table: Complexes, n_eff: complex, conjugate: bool = False) -> Complexes:
    """The terms of ∫ h E·E dA at the element's nodes. One E is the mirror image's, or the conjugate."""
    sample, h, inverse_h = element.sample(table), element.h, element.inverse_h

    def form(metric: Any, part: Complexes) -> Any:
        return ((metric @ part[:, :, None])[:, :, 0] * (part.conj() if conjugate else part)).sum(axis=1)

    terms = form(h[0], sample.e_rho) + form(h[1], sample.e_phi) + n_eff**2 * form(inverse_h[0], sample.psi)
    return np.asarray(terms * element.weights)


def losses(factors: Factors, vector: Complexes, n_eff: complex, curvature: float, even: bool, level: int) -> list[Loss]:
    """Im n_eff of a mode with xᵀBx = 1, by the balance of power on the mesh and, where it holds, by reciprocity."""
    pairs = list(zip(factors.pencil.elements, factors.pencil.tables(vector), strict=True))
    inside, real = [pair for pair in pairs if pair[0].ring.inside], n_eff.real
    heat = sum(
        element.permittivity.imag @ squares(element, table, real, True).real
        for element, table in inside
        if element.permittivity.imag.any()
    )
    if factors.outside is None:
        return [Loss(n_eff.imag if abs(n_eff.imag) > 1e-11 or real < 1e-3 else heat / (2 * real), 0.0)]
    element, table = inside[-1]
    reaction, found = np.tensordot(factors.outside, table[3:5], 2), n_eff.imag
    if abs(found) < 1e-11 and not factors.shift.imag:
        found = (heat - np.vdot(table[3:5], reaction).imag) / (2 * real)
    surface, outer = (element.ring.start + element.ring.width).real, complex(pairs[-1][0].permittivity[0])
    index = math.sqrt(max(outer.real, 0.0))
    if not 0 < index * (1 + surface * curvature) < real or outer.imag > 0.01 * outer.real:
        return [Loss(found, 0.0)]
    if outer.imag:
        heat += outer.imag * sum(squares(*pair, real).sum().real for pair in pairs[len(inside) :])
    radiated = _radiated(element, table[3:5], reaction, real, index, 1 / curvature, even, level) / (2 * real)
    # The formula is of first order in the losses. The second is as large as the change that they would make if real.
    detuning = abs(heat / (2 * real)) + radiated + outer.imag / (2 * index)
    rate = 2 * math.acosh(real / index) / curvature
    error = detuning * (radiated * rate + (abs(heat) / real + 2 * radiated) / (real - index))
    return [Loss(found, 0.0), Loss(heat / (2 * real) + radiated, error)]


def _radiated(
    element: Element, edge: Complexes, reaction: Complexes, beta: float, n: float, radius: float, even: bool, level: int
) -> float:
    """Im n_eff² of the field with these ρ f_φ and ψ on the surface, on which the outside acts with `reaction`."""
    a, m, order = (element.ring.start + element.ring.width).real, element.orders, beta * radius
    slope, least_slope = (math.sqrt(1 - (n * r / order) ** 2) for r in (radius, radius + a))
    if order * (math.acosh(order / (n * (radius + a))) - least_slope) > _OPAQUE:
        return 0.0
    # The spectrum in q is nearly a Gaussian, for which the midpoint rule converges geometrically.
    narrow, wide = (n / math.sqrt(order * one) for one in (slope, max(least_slope, order ** (-1 / 3))))
    step = min(2 * math.pi / (2 * a + (7 + level) / narrow), n / (6 + 3 * level))
    step = n / math.ceil(n / step)
    q = np.arange(step / 2, min(n, (3.6 + 0.3 * level) * wide), step)[:, None]
    count = m.size + 4 + math.ceil(2 * math.sqrt(a * beta * slope))
    phi = (np.arange(count) + 0.5) * (math.pi / count)
    cosine, sine = np.cos(phi), np.sin(phi)
    kappa, r, y = np.sqrt(n * n - q * q), radius + a * cosine, a * sine
    bessel, h = jv(order, kappa * r), r / radius
    turning = order / r * bessel
    rising = kappa * jv(order - 1, kappa * r) - turning
    cos_qy, sin_qy = np.cos(q * y), np.sin(q * y)
    standing = [(cos_qy, -q * sin_qy), (sin_qy, q * cos_qy)][:: 1 if even else -1]
    # The φ and z/i components of Hansen's M and N, for each standing wave in y. Each is the other's curl.
    big_m = [(-sine * turning * wave, rising * wave) for wave, _ in standing]
    big_n = [
        ((kappa**2 * bessel * wave * cosine - sine * rising * rate) / n, turning * rate / n) for wave, rate in standing
    ]
    along, axial = np.stack([big_m[0], big_n[1]], axis=1)
    curl_along, curl_axial = n * np.stack([big_n[0], np.negative(big_m[1])], axis=1)
    c, s = (2 * math.pi / count * one for one in harmonics(m, even, phi))
    psi = (h * axial / beta) @ c
    tested = (a * along @ s - m * psi) @ reaction[0] + psi @ reaction[1]
    driven = (h * curl_axial) @ s @ (edge[0] + m * edge[1]) + a * beta * curl_along @ c @ edge[1]
    return float(radius / 2 * step * (np.abs(tested - driven) ** 2 / kappa.T**2).sum())
