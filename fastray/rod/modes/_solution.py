"""What stands behind a `Mode`: a kind of guide gives its field, and every other number follows from that."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import (
    VACUUM_IMPEDANCE,
    Complexes,
    Floats,
    Ints,
    ToleranceWarning,
    Values,
    flat,
    paced,
    shaped,
    warn_where,
)
from fastray.rod.modes._integrals import (
    NODES,
    WEIGHTS,
    Integrals,
    Panels,
    panels_across,
    scalar_integrands,
    tails,
    vector_integrands,
    vector_tails,
)
from fastray.rod.modes._names import EH, LP, Label

# A smaller w counts as this one in integrals, which then stay finite.
SMALLEST_W = 1e-100
_SPECTRAL_STEPS = 2e-4, 6e-6, 2e-7
_PANELS_AT_ONCE = 2048
_POINTS_AT_ONCE = 32_768


def transverse(parts: Complexes) -> Complexes:
    """The e and Z₀ g of `basis/` from a vector mode's `parts`, with the axes (e or g, point, ρ or φ)."""
    return np.array([[parts[0], -1j * parts[1]], [parts[4], 1j * parts[3]]]).transpose(0, 2, 1)


class ModeSolution(ABC):
    """One mode of an array of guides. A design is an index into the flattened array.

    `guide` has `rod`, `wavelength`, `v` and `shape`. Outside the last radius R the field goes as K_n(w ρ/R), and it
    leaks if Re w < 0. The methods that are not abstract integrate `parts`, and may be replaced by something faster.
    """

    def __init__(self, guide: Any, label: Label, u: Values, w: Values, n_eff: Values) -> None:
        self.guide, self.label, self.u, self.w, self.n_eff = guide, label, u, w, n_eff

    # The outer radius of each layer, as (layers, designs).
    edges: Floats
    # The same with a last row for the outside. A perfect conductor has NaN, and a graded layer its highest index.
    indices: NDArray[Any]
    # The estimated relative error of n_eff, where that is more than rounding.
    error: Values = 0.0

    @abstractmethod
    def parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        """Rows E_ρ, E_φ, E_z, h_ρ, h_φ and h_z of the exp(inφ) mode, with h = Z₀ H, at any scale.

        For an LP mode the first two rows are ψ and dψ/dρ. No point is in a perfect conductor, or of a missing mode.
        """

    @abstractmethod
    def nearby(self, wavelength: Values) -> "ModeSolution":
        """The same mode at a wavelength within a thousandth of this one."""

    def permittivity(self, design: Ints, layer: Ints, rho: Floats) -> NDArray[Any]:
        return self.indices[layer, design] ** 2

    def index_rates(self) -> NDArray[Any]:
        """d ln(index)/d ln k₀, in the shape of `indices`."""
        return np.zeros(self.indices.shape)

    def merged(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Rows in the shape of `indices`, summed into the layers that the user knows."""
        return rows

    def cutoff_v(self) -> Values:
        raise TypeError(f"a {type(self.guide.rod).__name__} has no one cut-off V: use cutoff_wavelength")

    def guided(self) -> Values:
        return self.n_eff == self.n_eff

    def layer_powers(self) -> Floats:
        shares = self.merged(self.integrals.flux) / self.integrals.flux.sum(axis=0)
        return shares.T.reshape(*self.guide.shape, len(shares))

    def power_fraction(self) -> Values:
        return self.layer_powers()[..., :-1].sum(axis=-1)[()]

    def he_fraction(self) -> Values:
        if self.label.family == LP:
            raise TypeError(f"{self.label} is a scalar mode, which is neither HE nor EH")
        return self._shaped((1 + self.integrals.spin.sum(axis=0) / self.integrals.flux.sum(axis=0)) / 2)

    def group_index(self) -> Values:
        rates = np.where(np.isnan(self.indices), 0.0, self.index_rates())
        return self._shaped((self._sensitivities * (1 + rates)).sum(axis=0).real)

    def dispersion(self) -> Values:
        """By differences of the exact group index, with shorter steps where a cut-off or a crossing is near."""
        wavelength, found = self.guide.wavelength, np.full(self.guide.shape, np.nan)
        doubtful = ~np.isnan(self.n_eff)
        for step in _SPECTRAL_STEPS:
            far_below, below, above, far_above = (
                self.nearby(wavelength * (1 + steps * step)).group_index() for steps in (-2, -1, 1, 2)
            )
            fine, coarse = (above - below) / (2 * step), (far_above - far_below) / (4 * step)
            found = np.where(doubtful, (4 * fine - coarse) / 3, found)
            # The extrapolation's error is about the square of this. The second term is the group index's own noise.
            doubtful = doubtful & ~(np.abs(fine - coarse) <= 1e-3 * np.abs(fine) + 1e-11 / step)
            if not doubtful.any():
                break
        warn_where(doubtful, ToleranceWarning, "the mode is too near a cut-off or a crossing to give its dispersion")
        return (found / wavelength)[()]

    def loss_rate(self, inner: Values, outer: Values) -> Values:
        """What these loss tangents, of all the layers and of the outside, add to 2 Im n_eff, to first order."""
        rates = self._sensitivities.real
        return inner * self._shaped(rates[:-1].sum(axis=0)) + outer * self._shaped(rates[-1])

    def radiated_loss(self) -> Values:
        """Im n_eff, from the power that the layers absorb or let out. It keeps its digits however small it is."""
        design, out = self._open_designs, np.zeros(self.k.size)
        radius = self.edges[-1, design]
        _, e_phi, e_z, _, h_phi, h_z = wall = self._at_wall(design)
        if self.label.family == LP:
            out[design] = radius * (wall[0].conj() * wall[1]).imag / self.k[design]
        else:
            out[design] = radius * (e_phi * h_z.conj() - e_z * h_phi.conj()).real
        sums = self.integrals
        return self._shaped((out / self.k + sums.heat[:-1].sum(axis=0)) / (2 * sums.flux[:-1].sum(axis=0)))

    def effective_area(self) -> Values:
        second, fourth = self.integrals.second.sum(axis=0), self.integrals.fourth.sum(axis=0)
        return self._unbounded(2 * math.pi * second * (second / fourth))

    def mode_field_diameter(self) -> Values:
        return self._unbounded(np.sqrt(8 * self.integrals.magnetic.sum(axis=0) / self.integrals.gradient.sum(axis=0)))

    def field(self, x: Floats, y: Floats, z: Floats, mix: tuple[complex, complex], out: Complexes) -> None:
        """Fill `out`, of shape (2, ..., 3), with E and H for 1 W, from the left and right amplitudes."""
        shape, rows = out.shape[1:-1], out.reshape(2, -1, 3)
        designs = np.arange(self.k.size).reshape(self.guide.shape)
        columns = [np.broadcast_to(column, shape).flat for column in (designs, x, y, z)]
        for blocks in paced("field", -(-rows.shape[1] // _POINTS_AT_ONCE), 1):
            for start in range(blocks.start * _POINTS_AT_ONCE, blocks.stop * _POINTS_AT_ONCE, _POINTS_AT_ONCE):
                some = slice(start, start + _POINTS_AT_ONCE)
                design, across, up, along = (column[some] for column in columns)
                rho = np.hypot(across, up)
                parts = self.unit_parts(design, self.layer_at(design, rho), rho)
                parts *= np.exp(1j * self.k[design] * self.flat_index[design] * along)
                rows[:, some] = self._cartesian(parts, np.arctan2(up, across), mix, self.flat_index[design])
        out[1] /= VACUUM_IMPEDANCE

    def layer_at(self, design: Ints, rho: Floats) -> Ints:
        """By bisection, since a measured profile has thousands. An edge is part of the layer within it."""
        layers, layer = len(self.edges), np.zeros(rho.size, np.int64)
        for bit in reversed(range(layers.bit_length())):
            beyond = np.minimum(layer + (1 << bit), layers)
            layer = np.where(rho > self.edges[beyond - 1, design], beyond, layer)
        return layer

    def unit_parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        """`parts` of the mode that carries 1 W, at any points."""
        return self.parts_anywhere(design, layer, rho) * self._amplitudes[design]

    def parts_anywhere(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        """`parts`, which are zero in a perfect conductor."""
        parts = np.zeros((6, design.size), np.complex128)
        some = np.flatnonzero(np.isfinite(self.wavenumbers[design, layer]))
        if some.size:
            found = self.parts(design[some], layer[some], rho[some])
            parts[: len(found), some] = found
        return parts

    def near_axis(self, design: Ints) -> tuple[Ints, Floats]:
        """The first layer with a field, and a radius in it before the field's first zero."""
        layer = np.argmax(np.isfinite(self.wavenumbers[design]), axis=1)
        low, high = np.where(layer, self.edges[layer - 1, design], 0.0), self.edges[layer, design]
        before_a_zero = max(self.label.order, 1) / np.maximum(np.abs(self.wavenumbers[design, layer]), 1e-200)
        return layer, low + np.minimum(high - low, before_a_zero)

    def leading(self, design: Ints) -> Complexes:
        """What `basis/` makes positive: e_ρ + e_φ, which goes as J_(n−1) and so outlasts the rest on the axis."""
        layer, rho = self.near_axis(design)
        # On a metal core e_φ is zero.
        clear = np.argmax(self.indices[:, design].real > self.indices[:, design].imag, axis=0)
        rho = np.where(clear > 0, self.edges[clear - 1, design] * (1 + 1e-6), rho)
        parts = self.parts_anywhere(design, np.where(clear > 0, clear, layer), rho)
        return parts[0] if self.label.family == LP else transverse(parts)[0].sum(axis=-1)

    def smooth_panels(self, design: int) -> tuple[Floats, Floats, Floats]:
        """The two ends of panels on which one design's field is a polynomial, and the radii where it may jump."""
        panels = self.panels(np.array([design]))
        return panels.low, panels.high, self.edges[:, design]

    def panels(self, design: Ints) -> Panels:
        """The panels of these designs, which they number from 0."""
        return panels_across(self.edges.T[design], self.wavenumbers[design], self.label.order)

    @cached_property
    def k(self) -> Floats:
        return flat(2 * math.pi / self.guide.wavelength, self.guide.shape)

    @cached_property
    def flat_index(self) -> Complexes:
        return flat(self.n_eff, self.guide.shape, np.complex128)

    @cached_property
    def flat_w(self) -> Complexes:
        w = flat(self.w, self.guide.shape, np.complex128)
        return np.where(np.abs(w) < SMALLEST_W, SMALLEST_W * np.exp(1j * np.angle(w)), w)

    @cached_property
    def wavenumbers(self) -> Complexes:
        """The transverse wavenumbers, as (designs, layers + 1). NaN where there is no field."""
        squares = (self.indices - self.flat_index) * (self.indices + self.flat_index)
        found = self.k * np.sqrt(squares)
        found[-1] = np.where(np.isnan(squares[-1]), np.nan, 1j * self.flat_w / self.edges[-1])
        return np.ascontiguousarray(found.T)

    @cached_property
    def integrals(self) -> Integrals:
        totals = np.zeros((len(Integrals._fields), *self.indices.shape), np.complex128)
        for some in paced("modes' integrals", self.k.size, 64):
            panels = self.panels(np.arange(some.start, some.stop))
            panels = panels._replace(design=panels.design + some.start)
            for start in range(0, panels.low.size, _PANELS_AT_ONCE):
                batch = panels.take(slice(start, start + _PANELS_AT_ONCE))
                for total, sums in zip(totals, self._panel_sums(batch), strict=True):
                    np.add.at(total, (batch.layer, batch.design), sums)
        # The mirror image's integrals have a closed form outside, which holds for a leaky mode too.
        design = self._open_designs
        wall, w = self._at_wall(design), self.flat_w[design]
        if self.label.family == LP:
            energy = wall[0] ** 2 * tails(self.label.order, w)[1]
            norm = self.flat_index[design] * energy
        else:
            energy, norm = vector_tails(wall, self.label.order, w)
        totals[-2:, -1, design] = self.edges[-1, design] ** 2 * np.array([self.indices[-1, design] ** 2 * energy, norm])
        totals[..., np.isnan(self.flat_index)] = np.nan
        return Integrals(*totals[:-2].real, *totals[-2:])

    def _panel_sums(self, panels: Panels) -> list[NDArray[Any]]:
        radii = panels.radii()
        design, layer, rho = np.repeat(panels.design, NODES.size), np.repeat(panels.layer, NODES.size), radii.ravel()
        parts, permittivity = self.parts(design, layer, rho), self.permittivity(design, layer, rho)
        n_eff, order = self.flat_index[design], self.label.order
        if self.label.family == LP:
            integrands = scalar_integrands(parts, permittivity, rho, n_eff, order)
        else:
            integrands = vector_integrands(parts, permittivity, self.k[design], n_eff, order)
        weights = radii * WEIGHTS * (panels.high - panels.low)[:, None]
        return [(integrand.reshape(radii.shape) * weights).sum(axis=1) for integrand in integrands]

    @cached_property
    def _open_designs(self) -> Ints:
        """The designs that have a field outside."""
        return np.flatnonzero(np.isfinite(self.wavenumbers[:, -1]))

    def _at_wall(self, design: Ints) -> Complexes:
        if not design.size:
            return np.empty((6, 0), np.complex128)
        return self.parts(design, np.full(design.size, len(self.edges)), self.edges[-1, design])

    @cached_property
    def _sensitivities(self) -> Complexes:
        """∂n_eff/∂ln(index) of each layer. By scaling, they add up to the group index of constant indices."""
        with np.errstate(invalid="ignore"):
            return self.integrals.energy / self.integrals.norm.sum(axis=0)

    @cached_property
    def _amplitudes(self) -> Complexes:
        """What makes `parts` carry 1 W, with the transverse E as real as it can be, and the sign of a `Rod`'s mode."""
        flux, norm = self.integrals.flux.sum(axis=0), self.integrals.norm.sum(axis=0)
        amplitudes = np.exp(-0.5j * np.angle(norm * np.sign(flux))) * np.sqrt(VACUUM_IMPEDANCE / math.pi / np.abs(flux))
        design, (family, order, _) = np.flatnonzero(np.isfinite(amplitudes)), self.label
        if design.size:
            near = self.parts(design, *self.near_axis(design))[:2] * amplitudes[design]
            leading = near[0] - 1j * near[1] if order and family != EH else -(near[0] + 1j * near[1])
            amplitudes[design] *= np.where((near[0] if family == LP else leading).real < 0, -1, 1)
        return amplitudes

    def _cartesian(self, parts: Complexes, phi: Floats, mix: tuple[complex, complex], n_eff: Complexes) -> Complexes:
        order, (left, right) = self.label.order, mix
        if self.label.family == LP:
            psi = parts[0] * (np.cos(order * phi) if order else math.sqrt(0.5))
            e_x, e_y = (left + right) * psi, 1j * (left - right) * psi
            return np.array([[e_x, e_y, 0 * psi], [-n_eff * e_y, n_eff * e_x, 0 * psi]]).transpose(0, 2, 1)
        # The exp(−inφ) mode is the mirror image: E_φ, H_ρ and H_z change sign.
        turn = np.exp(1j * order * phi)
        even, odd = (left * turn + right / turn, left * turn - right / turn) if order else (1.0, 1.0)
        radial, azimuthal = np.array([parts[0] * even, parts[3] * odd]), np.array([parts[1] * odd, parts[4] * even])
        cosine, sine, axial = np.cos(phi), np.sin(phi), np.array([parts[2] * even, parts[5] * odd])
        return np.stack([radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine, axial], axis=-1)

    def _unbounded(self, size: Floats) -> Values:
        spread = (np.abs(self.flat_w) <= 1.001 * SMALLEST_W) & np.isfinite(self.wavenumbers[:, -1])
        return self._shaped(np.where(spread, np.inf, size))

    def _shaped(self, values: NDArray[Any]) -> Values:
        return shaped(values, self.guide.shape)
