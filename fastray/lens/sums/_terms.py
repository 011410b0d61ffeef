"""A focal field as a few integrals over the pupil, each with one Bessel function and its own dependence on φ.

For a pupil harmonic (p ρ̂ + iσ φ̂) exp(imφ), with G = −ik g exp(ikz cos θ) and v = kr sin θ,

    E_x ± i E_y = (−i)^(m±1) exp(i(m±1)φ) ∫ G (p t_p cos θ ∓ σ t_s) J_(m±1)(v) dρ,
    E_z         = (−i)^m     exp(imφ)     ∫ G p t_p sin θ J_m(v) dρ.

For x polarisation, opposite orders share their integrals, which leaves Maslov's I₀, I₁ and I₂.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from fastray._core import Complexes, Floats, read_only
from fastray.lens.pupil import Harmonic
from fastray.lens.sums._triads import GROUP, Terms


@lru_cache(maxsize=64)
def cartesian_parts(
    harmonics: tuple[Harmonic, ...], magnetic: bool
) -> list[tuple[int, tuple[float, float, float], Complexes]]:
    """For each line above: its order, how much it has of t_p cos θ, t_s and t_p sin θ, and its vector."""
    parts = []
    for m, amplitude, p, sigma in harmonics:
        if magnetic:
            amplitude, p, sigma = -1j * amplitude, sigma, p
        if p < 0:
            amplitude, p, sigma = -amplitude, -p, -sigma
        parts += [
            (m + 1, (p, -sigma, 0.0), amplitude * np.array([0.5, -0.5j, 0])),
            (m - 1, (p, sigma, 0.0), amplitude * np.array([0.5, 0.5j, 0])),
            (m, (0.0, 0.0, p), amplitude * np.array([0, 0, 1 + 0j])),
        ]
    return parts


@lru_cache(maxsize=64)
def expansion(harmonics: tuple[Harmonic, ...], magnetic: bool) -> tuple[Terms, Floats]:
    """The terms of round light, and how much each integrand has of t_p cos θ, t_s and t_p sin θ."""
    merged: dict[tuple[float, ...], Complexes] = defaultdict(lambda: np.zeros((2, 3), np.complex128))
    for order, mix, vector in cartesian_parts(harmonics, magnetic):
        merged[abs(order), *mix] += (-1j) ** (abs(order) % 4) * np.array([[1], [1j * np.sign(order)]]) * vector
    along, across = ([key for key in merged if any(key[1:3]) == transverse] for transverse in (False, True))
    spare = (0, 0.0, 0.0, 0.0)
    count = max(len(along), -(-len(across) // 2))
    triads = [[*(along[i : i + 1] or [spare]), *across[2 * i : 2 * i + 2]] for i in range(count)]
    keys = [key for triad in triads for key in triad + [spare] * (GROUP - len(triad))]
    vectors = read_only(np.array([merged[key] * any(key[1:]) for key in keys]).view(np.float64))
    orders = read_only([key[0] for key in keys], np.int64)
    return Terms(orders, vectors, int(orders.max())), read_only([key[1:] for key in keys])
