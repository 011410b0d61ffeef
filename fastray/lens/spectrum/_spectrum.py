"""One design's field in a region, from its angular spectrum of plane waves.

This is the Richards-Wolf integral (Proc. R. Soc. A 253, 358, 1959) for any pupil and layers. Each cone of waves carries
the pupil's azimuthal harmonics, so that by the Jacobi-Anger expansion the integral over φ is a sum of Bessel functions.
"""

import math

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Ints, paced
from fastray.lens.pupil import Rings, resized, widest_order
from fastray.lens.spectrum._integrand import Integrand, PupilRays
from fastray.lens.spectrum._panels import MAX_NODES, PhaseProfile, Samples, converged, rule_of
from fastray.lens.spectrum._pixels import mask_harmonics
from fastray.lens.sums import (
    GROUP,
    LABEL,
    HarmonicCones,
    LayerCones,
    Points,
    expansion,
    fill_grid,
    sum_cones,
    table_step,
)

# The part of rtol that is kept for interpolating between points.
INTERPOLATION_SHARE = 0.3
# The parts of the tolerance for the radial rule, and for each of the approximations that come cheaper.
_RULE_SHARE, _CHEAP_SHARE = 0.5, 0.02
# The phase across a first panel. A mask's are shorter, since its projections cost more on a high degree.
_PANEL_TURN, _MASK_PANEL_TURN = 100.0, 12.0
# Each J is a mean of waves exp(ikx sin θ), so their errors at these fractions of the largest radius bound its own.
_PROBES = np.array([[1.0], [-1.0], [0.6]])
_POINTS_AT_ONCE = 2**16


def _product(first: Complexes, second: Complexes, top: int) -> Complexes:
    """The harmonics of the product of two tables' functions, up to `top`."""
    if first.shape[1] == 1:
        return resized(first * second, top)
    size = first.shape[1] + second.shape[1] - 1
    return resized(np.fft.ifft(np.fft.fft(first, size) * np.fft.fft(second, size)), top)


class Spectrum:
    """Meets `rtol` within `radius` of the axis, from `low` to `high` in z.

    `peak` is no more than the whole field's largest |E|, and `absolute_error` is the worst of E so far.
    """

    def __init__(self, integrand: Integrand, rtol: float, radius: float, low: float, high: float) -> None:
        self._integrand, self._rtol, self._radius, self._spans = integrand, rtol, radius, integrand.spans(low, high)
        beam, phases = integrand.beam, PhaseProfile.of(integrand, radius, self._spans)
        self._screen, self._tolerance, self._rounding = (
            beam.screen,
            rtol / phases.blur,
            2e-16 * (4 + phases.largest_phase),
        )
        mask = self._screen.mask if self._screen else None
        # A harmonic above this order has no field within the radius.
        reach = integrand.k * radius * integrand.rim.sine
        reach += 1.1 * (math.log(self._tolerance) ** 2 * reach) ** (1 / 3)
        self._top = int(reach) + 5 + max(abs(harmonic.order) for harmonic in beam.harmonics)
        panels = phases.panels(integrand.breaks, self._tolerance, _PANEL_TURN if mask is None else _MASK_PANEL_TURN)
        panels, self.absolute_error, size = converged(
            panels, self._samples, _RULE_SHARE * self._tolerance, self._rounding
        )
        if mask is not None:
            # Gauss's rule integrates polynomials of twice the degree that it interpolates.
            panels = [panel._replace(nodes=2 * panel.nodes + 4) for panel in panels]
        t, self._weights = rule_of(panels)
        self._rays = integrand.rays(t)
        self._rings = self._smooth_rings(self._rays).table
        if mask is not None:
            wanted, cheap = self._top + widest_order(self._rings), _CHEAP_SHARE * self._tolerance
            self._rings = _product(
                self._rings, mask_harmonics(integrand, panels, wanted, phases.radians, cheap), self._top
            )
            self.absolute_error, size = (
                value * math.sqrt(np.mean(np.abs(mask) ** 2)) for value in (self.absolute_error, size)
            )
        self.peak = max(size / phases.blur, 1e-290)
        self._negligible = _CHEAP_SHARE * rtol * self.peak / (6 * t.size * self._rings.shape[1])
        self.absolute_error += 3 * _CHEAP_SHARE * rtol * self.peak
        self._known: dict[tuple[int, bool], HarmonicCones | None] = {}

    @property
    def error(self) -> float:
        return self.absolute_error / self.peak + self._rounding

    def _smooth_rings(self, rays: PupilRays) -> Rings:
        if self._screen is None:
            return Rings(np.ones((rays.transverse.size, 1), np.complex128), np.zeros(1), 0)
        # A mask turns any harmonic into those that matter.
        top = self._top if self._screen.mask is None else MAX_NODES
        return self._screen.harmonics(rays.zones.rho, top, _CHEAP_SHARE * self._tolerance / math.sqrt(self._top))

    def _samples(self, t: Floats) -> Samples:
        rays, layers = self._integrand.rays(t), list(self._spans)
        fields = np.zeros((3, len(layers), 2, t.size), np.complex128)
        for wave in self._integrand.waves(rays, self._spans):
            flight = np.exp(1j * (self._spans[wave.layer] - wave.origin)[:, None] * wave.axial)
            fields[:, layers.index(wave.layer)] += wave.parts[:, None] * flight
        fields = fields.reshape(3, -1, t.size) * (rays.amplitude * rays.transmissions(False))[:, None]
        rings, error, calls = self._smooth_rings(rays)
        size = np.sqrt((fields.real**2 + fields.imag**2).sum(axis=0).max(axis=0))
        probes = fields[:, :, None] * np.exp(1j * self._radius * _PROBES * rays.transverse)
        return Samples(
            probes.reshape(3, -1, t.size), rings, size * np.sqrt(np.vecdot(rings, rings).real), size * error, calls
        )

    def _layer_cones(self, layer: int, magnetic: bool) -> LayerCones | None:
        rays, span = self._rays, self._spans[layer]
        waves = self._integrand.waves(rays, {layer: span}, magnetic)
        if not waves:
            return None
        scale = rays.amplitude * self._weights * rays.transmissions(magnetic)
        axial, origin = (
            np.concatenate([wave.axial for wave in waves]),
            np.repeat([wave.origin for wave in waves], scale.shape[1]),
        )
        gain = np.exp(-(axial.imag * (span[:, None] - origin)).min(axis=0))
        parts = np.concatenate([wave.parts * scale for wave in waves], axis=1)
        transverse, rings = np.tile(rays.transverse, len(waves)), np.tile(self._rings, (len(waves), 1))
        return LayerCones(transverse, axial, origin, gain, parts, rings)

    def _cones(self, layer: int, magnetic: bool) -> HarmonicCones | None:
        if (layer, magnetic) not in self._known:
            cones, harmonics = self._layer_cones(layer, magnetic), self._integrand.beam.harmonics
            self._known[layer, magnetic] = None if cones is None else cones.field(harmonics, magnetic, self._negligible)
        return self._known[layer, magnetic]

    def _by_layer(self, z: Floats) -> list[tuple[int, Ints]]:
        # A point that rounding has put outside the region belongs to the nearest layer in it.
        first = min(self._spans)
        layers = first + self._integrand.media.planes[first : max(self._spans)].searchsorted(z, side="right")
        return [(layer, chosen) for layer in self._spans if (chosen := np.flatnonzero(layers == layer)).size]

    def at_points(
        self, x: Floats, y: Floats, z: Floats, magnetic: bool = False, out: Complexes | None = None
    ) -> Complexes:
        """E or H at lists of x, y and z, as (point, 3)."""
        out = np.empty((z.size, 3), np.complex128) if out is None else out
        for some in paced(LABEL, z.size, _POINTS_AT_ONCE, _POINTS_AT_ONCE):
            for start in range(some.start, some.stop, _POINTS_AT_ONCE):
                for layer, chosen in self._by_layer(z[start : start + _POINTS_AT_ONCE]):
                    chosen, field = chosen + start, np.empty((chosen.size, 1, 6))
                    sum_cones(self._cones(layer, magnetic), x[chosen], y[chosen], z[chosen], None, field)
                    out[chosen] = field[:, 0].view(np.complex128)
        return self._finished(out, magnetic)

    def on_grid(
        self, x: Floats, y: Floats, z: Floats, width: int, magnetic: bool = False, out: Complexes | None = None
    ) -> Complexes:
        """E or H at each (x, y) and every z, as (x and y, z, 3). The (x, y) come in lines of this width."""
        out = np.empty((x.size, z.size, 3), np.complex128) if out is None else out
        if self._rings.shape[1] == 1 and x.size > 64:
            self._by_table(x, y, z, width, magnetic, out)
        else:
            for layer, heights in self._by_layer(z):
                sum_cones(self._cones(layer, magnetic), x, y, z, heights, out.view(np.float64))
        return self._finished(out, magnetic)

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool) -> Complexes:
        """As `at_points`, for tables of one row."""
        return self.at_points(x[0], y[0], z[0], magnetic)[None]

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        """As `on_grid`, or with no `width` as `at_points`, for tables of one row."""
        x, y, z = (table[0] for table in points)
        if width:
            self.on_grid(x, y, z, width, magnetic, out.reshape(x.size, z.size, 3))
        else:
            self.at_points(x, y, z, magnetic, out[0])

    def intensity(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """|E|² on the grid that these axes span."""
        parts = self.on_grid(np.repeat(x, y.size), np.tile(y, x.size), z, y.size).view(np.float64)
        return np.asarray(np.einsum("pzi,pzi->pz", parts, parts).reshape(x.size, y.size, z.size))

    def _by_table(self, x: Floats, y: Floats, z: Floats, width: int, magnetic: bool, out: Complexes) -> None:
        """Round light is a few integrals of r and z, so a grid is served from a table of them."""
        terms, mixes = expansion(self._integrand.beam.harmonics, magnetic)
        cones = {layer: self._layer_cones(layer, magnetic) for layer, _ in self._by_layer(z)}
        allowance, k = INTERPOLATION_SHARE * self._rtol * self.peak, np.array([[self._integrand.k]])
        steps = [
            table_step(
                terms,
                (np.einsum("tp,pc->tc", mixes, one.parts) * one.rings.T * one.gain)[None],
                one.transverse,
                k,
                allowance,
            )
            for one in cones.values()
            if one is not None
        ]

        def tabulate(r: Floats, z: Floats, table: Floats) -> None:
            for layer, heights in self._by_layer(z[0]):
                for group, values in enumerate(table[0]):
                    some, one = slice(GROUP * group, GROUP * (group + 1)), cones[layer]
                    integrals = one and one.integrals(terms.orders[some], mixes[some], self._negligible)
                    sum_cones(integrals, r[0], 0 * r[0], z[0], heights, values)

        points, radius = (x[None], y[None], z[None]), np.array([[self._radius]])
        if fill_grid(tabulate, terms, points, radius, min(steps, default=1 / k), width, out[None]):
            self.absolute_error += allowance

    def _finished(self, field: Complexes, magnetic: bool) -> Complexes:
        if magnetic:
            field /= VACUUM_IMPEDANCE
        elif self.error > self._rtol:
            self.peak = max(self.peak, np.abs(field).max())
        return field
