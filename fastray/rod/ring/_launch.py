"""A ring of magnetic current around a rod's axis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Record,
    Split,
    ToleranceWarning,
    Values,
    checks,
    collapsed,
    flat,
    joint_shape,
    labelled,
    owned,
    paced,
    require_room,
    warn_where,
)
from fastray._jit import LANES
from fastray.rod.modes import HE, Guide, Label, Rod, check_v, guide_at, solve_roots
from fastray.rod.ring import _kernels
from fastray.rod.ring._kernels import RingTable, tasks_a_call
from fastray.rod.ring._powers import mode_amplitudes, possible_modes, ring_powers

_MAX_ORDER = 5000
_MAX_RING_WAVELENGTHS = 10_000
# Far below this the rod is no different from none, and its Bessel functions would leave the range of doubles.
_LOWEST_V = 1e-30


def _table(guide: Guide, order: Values, ring_radius: Values) -> tuple[Split, RingTable]:
    """Rings that share a rod go in one row, so that they share its modes and its scattering."""
    shape = joint_shape(guide.shape, np.shape(order), np.shape(ring_radius))
    orders, *numbers = map(collapsed, (order, guide.v, guide.core, guide.outer))
    split = Split(shape, joint_shape(orders.shape, *(values.shape for values in numbers)))
    v, core, outer = (flat(values, split.shape_of(0)) for values in numbers)
    return split, RingTable(
        flat(orders, split.shape_of(0), np.int64), v, core, outer, split.table(ring_radius / guide.rod.radius)
    )


@dataclass(frozen=True, eq=False, repr=False)
class RingSource(Record):
    """What a ring launches and radiates, from `launch`. It is a result: the source for `solve` is `RingSlot`.

    Each number has the shape to which the arguments broadcast. Powers are those into z > 0, for a ring of 1 V; as
    much again goes into z < 0.

    Attributes
    ----------
    ring_radius : float or ndarray
        In the length unit.
    order : int or ndarray
        Azimuthal order n.
    efficiency : float or ndarray
        Guided power over the sum of guided and radiated power.
    guided_power, radiated_power : float or ndarray
        In watts.
    error : float or ndarray
        Estimated error of `radiated_power`, relative to it.
    """

    _guide: Guide
    ring_radius: Values
    order: Values
    efficiency: Values
    guided_power: Values
    radiated_power: Values
    error: Values

    @property
    def rod(self) -> Rod:
        """The rod."""
        return self._guide.rod

    @property
    def wavelength(self) -> Values:
        """Vacuum wavelength, in the length unit."""
        return self._guide.wavelength

    @cached_property
    def mode_amplitude(self) -> dict[str, Values]:
        """Each launched mode's amplitude at z = 0, in √W, highest n_eff first. It is real.

        The mode is ``Mode.field(..., polarization="y")``. A ring that varies as cos nφ gives the same amplitudes of
        the "x" mode. In an array, a rod that does not guide a mode has 0.
        """
        split, table = _table(self._guide, self.order, self.ring_radius)
        labels, modes = possible_modes(table), []
        require_room(8 * len(labels) * table.rings.size, f"the amplitudes of {len(labels):,} modes", "use fewer rings")
        for label in labels:
            w, amplitudes = mode_amplitudes(table, label)
            if not np.isnan(w).all():
                modes.append((np.nanmax(w / table.v), str(label), split.restored(amplitudes)[()]))
        return {name: amplitudes for _, name, amplitudes in sorted(modes, key=lambda mode: -mode[0])}

    @cached_property
    def mode_power(self) -> dict[str, Values]:
        """The power in each launched mode, in watts, by name."""
        return {name: amplitude**2 for name, amplitude in self.mode_amplitude.items()}

    def intensity(self, theta: ArrayLike) -> tuple[Values, Values]:
        """The far-field pattern.

        Parameters
        ----------
        theta : float or array_like
            Angle from +z, in radians. It broadcasts with the designs.

        Returns
        -------
        theta_polarized, phi_polarized : float or ndarray
            In W/sr, each at its strongest azimuth. They vary as sin² nφ and cos² nφ; order 0 has only the first.
        """
        theta, guide, designs = checks.finite("theta", theta), self._guide, np.shape(self.efficiency)
        split = Split(checks.broadcast_shape(designs=designs, theta=theta), designs)
        from_axis = np.abs(theta - math.pi * np.rint(theta / math.pi))
        require_room(24 * math.prod(split.shape), "this pattern", "use fewer angles or designs")
        v, core, outer = (flat(values, designs) for values in (guide.v, guide.core, guide.outer))
        rings = flat(self.ring_radius / self.rod.radius, designs).reshape(-1, 1)
        rows = RingTable(flat(self.order, designs, np.int64), v, core, outer, rings)
        out = np.empty((2, *split.sizes))
        angles = split.table(from_axis)
        for part in paced("angles", len(angles) * -(-angles.shape[1] // LANES), tasks_a_call(rows, 8)):
            _kernels.patterns(rows, angles, out, part.start, part.stop - part.start)
        out[1, rows.order == 0] = 0.0
        if not angles.all():
            # The pattern falls to zero within about w of the axis. Where w underflows, no angle resolves that notch.
            w = solve_roots(Label(HE, 1, 1), rows.v, rows.core, rows.outer, rows.v.shape)[1]
            out[:, (angles == 0) & ((w > 0) | (rows.order != 1))[:, None]] = 0.0
        return split.restored(out[0])[()], split.restored(out[1])[()]


@labelled
def launch(
    rod: Rod, wavelength: ArrayLike, ring_radius: ArrayLike, order: ArrayLike = 1, rtol: float = 1e-8
) -> RingSource:
    """Find the power that a magnetic ring puts into a rod's guided modes and into radiation.

    The current is M = φ̂ δ(ρ − ring_radius) δ(z) sin nφ, of 1 V, and uniform for n = 0.

    Parameters
    ----------
    rod : Rod
        Lossless: a complex index is refused, and a material gives its real part. Its V may be from 1e-30 to 5,000.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit.
    ring_radius : float or array_like
        Inside, on or outside the rod, in the length unit. Rings along an axis of their own share the rod's work.
    order : int or array_like, default 1
        Azimuthal order n. Order 0 launches TM modes, and the others HE and EH modes.
    rtol : float, default 1e-8
        Relative tolerance of the radiated power, from 1e-12 to 0.1.

    Returns
    -------
    RingSource

    Warns
    -----
    ToleranceWarning
        Where rounding keeps the radiated power from `rtol`.
    """
    guide = guide_at(rod, wavelength)
    ring_radius = owned(checks.positive("ring_radius", ring_radius))
    order = owned(checks.integer("order", order, 0, _MAX_ORDER))
    rtol = checks.tolerance(rtol, 1e-12)
    shape = checks.broadcast_shape(rod=rod.shape, wavelength=guide.wavelength, ring_radius=ring_radius, order=order)
    require_room(48 * math.prod(shape), f"{math.prod(shape):,} rings", "use fewer, or a sweep into a store")
    check_v(guide.v, lowest=_LOWEST_V)
    widest = _MAX_RING_WAVELENGTHS * guide.wavelength / guide.outer
    checks.require(ring_radius <= widest, "ring_radius", ring_radius, f"at most {_MAX_RING_WAVELENGTHS:,} wavelengths")
    split, table = _table(guide, order, ring_radius)
    results = [split.restored(values)[()] for values in ring_powers(table, rtol)]
    if not (worst := results[-1].max(initial=0)) <= rtol:
        missed = ~np.less_equal(results[-1], rtol)
        warn_where(missed, ToleranceWarning, "the radiated power did not meet rtol", f"error {worst:.1e}")
    return RingSource(guide, ring_radius, order, *results)


def amplitude_of(source: RingSource, label: Label) -> Values:
    """One entry of `mode_amplitude`, without the work and the memory of the others."""
    split, table = _table(source._guide, source.order, source.ring_radius)
    return split.restored(mode_amplitudes(table, label)[1])[()]
