"""A focal field as a few integrals over the pupil, each with one Bessel function and its own dependence on φ.

For a pupil harmonic (p ρ̂ + iσ φ̂) exp(imφ), with G = −ik g exp(ikz cos θ) and v = kr sin θ,

    E_x ± i E_y = (−i)^(m±1) exp(i(m±1)φ) ∫ G (p t_p cos θ ∓ σ t_s) J_(m±1)(v) dρ,
    E_z         = (−i)^m     exp(imφ)     ∫ G p t_p sin θ J_m(v) dρ.

For x polarisation, opposite orders share their integrals, which leaves Maslov's I₀, I₁ and I₂.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastray._arrays import read_only
from fastray._types import Complexes, Floats, Ints
from fastray.lens._beam import Harmonic
from fastray.lens._faces import Zones


class Terms(NamedTuple):
    """The field is Σ integral × (vectors[0] cos(order φ) + vectors[1] sin(order φ))."""

    orders: Ints
    vectors: Complexes


def terms_of(harmonics: list[Harmonic], zones: Zones, magnetic: bool) -> tuple[Terms, Floats]:
    """The terms of E, or of H times the medium's impedance, and their real weights as (design, term, zone)."""
    merged: dict[tuple[float, ...], Complexes] = defaultdict(lambda: np.zeros((2, 3), np.complex128))
    for m, amplitude, p, sigma in harmonics:
        if magnetic:
            amplitude, p, sigma = -1j * amplitude, sigma, p
        if p < 0:
            amplitude, p, sigma = -amplitude, -p, -sigma
        parts = (
            (m + 1, (p, -sigma, 0), (0.5, -0.5j, 0)),
            (m - 1, (p, sigma, 0), (0.5, 0.5j, 0)),
            (m, (0, 0, p), (0, 0, 1)),
        )
        for order, mix, vector in parts:
            if any(mix):
                turn = np.array([[1], [1j * np.sign(order)]])
                merged[abs(order), *mix] += amplitude * (-1j) ** (abs(order) % 4) * turn * vector
    t_p, t_s = (zones.t_s, zones.t_p) if magnetic else (zones.t_p, zones.t_s)
    keys = np.array(list(merged), np.float64)
    weights = keys[:, 1:] @ np.stack([t_p * zones.cosine, t_s, t_p * zones.sine], axis=1)
    return Terms(read_only(keys[:, 0], np.int64), read_only(list(merged.values()), np.complex128)), read_only(weights)
