"""A field's integrals over each layer, as ∫ f ρ dρ, and the Gauss panels on which it is a polynomial to ten digits.

Powers take a conjugate. What perturbs n_eff takes the mirror image of the mode instead, which is the same for a
lossless mode, and holds for a lossy or a leaky one too.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Floats, Ints, gauss_legendre

NODES, WEIGHTS = gauss_legendre(12)
# What a panel may span of the field's phase, and how far the field is followed as it decays.
_RADIANS = 3.0
_NEPERS = 20.0


class Panels(NamedTuple):
    """Stretches of the radius, in order of design and then from the axis out."""

    design: Ints
    layer: Ints
    low: Floats
    high: Floats

    def take(self, which: Ints | slice) -> "Panels":
        return Panels(self.design[which], self.layer[which], self.low[which], self.high[which])

    def radii(self) -> Floats:
        return self.low[:, None] + (self.high - self.low)[:, None] * NODES


def divided(counts: ArrayLike) -> tuple[Ints, Floats, Floats]:
    """Cut each item into at least `counts` equal parts. Returns each part's item, and its two ends in it."""
    whole = np.maximum(np.ceil(counts), 1).astype(np.int64)
    item = np.repeat(np.arange(whole.size), whole)
    place = np.arange(item.size) - (np.cumsum(whole) - whole)[item]
    return item, place / whole[item], (place + 1) / whole[item]


def merged_panels(low: Floats, high: Floats, walls: Floats) -> Floats:
    """The edges of panels that are as fine as each of these, which may overlap, and that end at all walls."""
    walls = np.r_[low.min(), high.max(), walls]
    cuts = np.unique(np.concatenate([low, high, walls]))
    # Between two cuts, the narrowest panel sets the number of panels per unit length. A gap gets almost none.
    density = np.full(cuts.size - 1, 1e-3 / cuts[-1])
    for start, stop, width in zip(np.searchsorted(cuts, low), np.searchsorted(cuts, high), high - low, strict=True):
        density[start:stop] = np.maximum(density[start:stop], 1 / width) if stop > start else 0
    count = np.r_[0, np.cumsum(density * np.diff(cuts))]
    return np.unique(np.r_[walls, np.interp(np.arange(1, count[-1] - 1e-9), count, cuts)])


def panels_across(edges: Floats, wavenumbers: Complexes, order: int) -> Panels:
    """Panels from `edges`, with a row for each design, and the transverse wavenumber κ of each layer and the outside.

    A layer whose κ is NaN has no field. The outside is covered only where Im κ > 0, so that the field decays.
    """
    decay, radius = wavenumbers[:, -1].imag, edges[:, -1]
    # Even at cut-off, the power beyond r falls as r^(4 − 2n).
    farthest = 1e17 ** (1 / (2 * order - 4)) if order > 2 else 1e120
    reach = radius * np.minimum(1 + _NEPERS / np.maximum(decay * radius, 1e-200), farthest)
    bounds = np.column_stack([np.zeros(radius.size), edges, np.where(decay > 0, reach, radius)])
    design, layer = np.nonzero(np.isfinite(wavenumbers) & (np.diff(bounds) > 0))
    panels = Panels(design, layer, bounds[design, layer], bounds[design, layer + 1])

    # Of a thick barrier or a metal, only the two skins hold any field.
    depth = _NEPERS / np.maximum(np.abs(wavenumbers[design, layer].imag), 1e-200)
    item, start, end = divided(1.0 + (panels.high - panels.low > 2 * depth))
    design, layer, low, high = panels.take(item)
    low, high = np.where(start > 0, high - depth[item], low), np.where(end < 1, low + depth[item], high)

    # Powers of the radius need panels that grow geometrically. They are regular only in a panel from the axis.
    growth = np.log(high / np.where(low > 0, low, high))
    item, start, end = divided(growth * (order + 3) / 2)
    design, layer, low, high = Panels(design, layer, low, high).take(item)
    low, high = low * np.exp(growth[item] * start), np.where(end < 1, low * np.exp(growth[item] * end), high)

    phase = np.abs(wavenumbers[design, layer]) * (high - low) + np.where(low > 0, 0, order)
    # Outside, an outgoing phase is common to all the parts, and drops out of every integrand that is taken there.
    outside = layer == edges.shape[1]
    item, start, end = divided(np.where(outside, np.minimum(phase, 8 * decay[design] * (high - low)), phase) / _RADIANS)
    design, layer, low, high = Panels(design, layer, low, high).take(item)
    return Panels(design, layer, low + (high - low) * start, np.where(end < 1, low + (high - low) * end, high))


class Integrals(NamedTuple):
    """Each has a row for each layer and the outside, and a column for each design. h is Z₀ H."""

    flux: Floats  # Re(E × h*)_z
    spin: Floats  # Im(E_t · h_t*): the flux of the part that goes as J_(n−1), less that of the part as J_(n+1)
    second: Floats  # |E|²
    fourth: Floats  # |E|⁴, as a mean over φ in linear polarisation
    magnetic: Floats  # |h_t|²
    gradient: Floats  # |∇h_t|²
    heat: Floats  # Im ε |E|²
    energy: Complexes  # ε E · Ē, with Ē of the mirror image
    norm: Complexes  # (E × h̄)_z


def vector_integrands(parts: Complexes, permittivity: Complexes, k: Floats, n_eff: Complexes, order: int) -> Integrals:
    e_rho, e_phi, e_z, h_rho, h_phi, _ = parts
    squares = parts.real**2 + parts.imag**2
    second = squares[0] + squares[1] + squares[2]
    ripple = second - 2 * squares[1] if order else 0.0
    return Integrals(
        flux_density(parts),
        (e_rho * h_rho.conj() + e_phi * h_phi.conj()).imag,
        second,
        second**2 + 0.5 * ripple**2,
        squares[3] + squares[4],
        # h_t is continuous, and Maxwell's equations give its divergence and its curl.
        k**2 * (np.abs(n_eff) ** 2 * squares[5] + np.abs(permittivity) ** 2 * squares[2]),
        permittivity.imag * second,
        permittivity * (e_rho**2 - e_phi**2 - e_z**2),
        e_rho * h_phi + e_phi * h_rho,
    )


def flux_density(parts: Complexes) -> Floats:
    return (parts[0] * parts[4].conj() - parts[1] * parts[3].conj()).real


def scalar_integrands(
    parts: Complexes, permittivity: Complexes, rho: Floats, n_eff: Complexes, order: int
) -> Integrals:
    """As `vector_integrands`, for an LP mode: `parts` starts with ψ and dψ/dρ, and h is n_eff ψ."""
    psi, second = parts[0], np.abs(parts[0]) ** 2
    return Integrals(
        n_eff.real * second,
        0 * second,
        second,
        (1.5 if order else 1.0) * second**2,
        second,
        np.abs(parts[1]) ** 2 + (order / rho) ** 2 * second,
        permittivity.imag * second,
        permittivity * psi**2,
        n_eff * psi**2,
    )


def tails(order: int, w: Complexes) -> list[Complexes]:
    """∫ [K_m(w r)/K_m(w)]² r dr from 1 on, for m = order − 1, order and order + 1, continued to leaky w (Lommel)."""
    from scipy.special import kve

    # p_m = K_(m−1)/(w K_m), upwards from m = 0.
    with np.errstate(invalid="ignore"):
        first = kve(0, w) / (w * kve(1, w))
        first = np.where(np.abs(w) > 1e8, (1 - 0.5 / w) / w, first)
        quotients = [1 / (w * w * first), first]
        for m in range(1, order + 2):
            quotients = [*quotients[-3:], 1 / (2 * m + w * w * quotients[-1])]
        found = [0.5 * (lower / upper - 1) for lower, upper in pairwise(quotients)]
    return found if order else [found[1], *found]


def vector_tails(parts: Complexes, order: int, w: Complexes) -> tuple[Complexes, Complexes]:
    """The integrals of E · Ē and (E × h̄)_z outside a unit radius, from the field on it. E_ρ ± i E_φ goes as K_(n±1)."""
    e_rho, e_phi, e_z, h_rho, h_phi, _ = parts
    lower, middle, upper = tails(order, w)
    e_plus, e_minus, h_plus, h_minus = e_rho + 1j * e_phi, e_rho - 1j * e_phi, h_phi - 1j * h_rho, h_phi + 1j * h_rho
    return (
        0.5 * (e_plus**2 * upper + e_minus**2 * lower) - e_z**2 * middle,
        0.5 * (e_plus * h_plus * upper + e_minus * h_minus * lower),
    )
