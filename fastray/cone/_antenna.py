"""The whole antenna: a ring source on a ground plane, a length of rod, and the cone."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Values, checks, labelled, owned
from fastray._waves import Pattern
from fastray.body import RingSlot
from fastray.body.operator import TIGHTEST_RTOL
from fastray.body.solving import outcomes_of
from fastray.body.sources import HIGHEST_RING_ORDER, SMALLEST_RING
from fastray.cone._bodies import single_tapers, taper_body
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper, as_taper
from fastray.materials import index_at
from fastray.rod import Rod
from fastray.rod.ring import launch


@dataclass(frozen=True, eq=False, repr=False)
class AntennaPattern(Pattern):
    """The radiation of a whole antenna for 1 W from its ring, as `antenna` returns it.

    It has all that a `Pattern` has. The gain is zero behind the ground plane. What the cone reflects is turned round
    by that plane and radiated in the end, so `reflected_power` is 0, and `radiated_power` is 1 less
    `absorbed_power`.

    Attributes
    ----------
    source_power : float or ndarray
        The watts that a ring of 1 V, its image included, gives to this antenna. On an endless rod it would be the sum
        of `launch`'s guided and radiated powers.
    """

    source_power: Values
    _source: tuple[Rod, Values, Values, int]

    _shown = ("peak_gain", "efficiency", "source_power", "error")

    @cached_property
    def efficiency(self) -> Values:
        """The share of the ring's power that the rod would guide if endless and lossless."""
        return owned(np.broadcast_to(launch(*self._source).efficiency, self.shape))

    def _values(self) -> list[Any]:
        return [*super()._values(), self.source_power]


@labelled
def antenna(
    cone: Cone | Taper,
    wavelength: ArrayLike,
    ring_radius: ArrayLike,
    rod_length: ArrayLike,
    order: int = 1,
    rtol: float = 1e-3,
    slot_width: ArrayLike = 0.0,
) -> AntennaPattern:
    """The pattern of a rod antenna that stands on a ground plane and is fed by a ring slot in it.

    Ring, rod and cone are solved together by the full-wave method. The ground plane is endless and conducts perfectly.
    The feed's mismatch is left out.

    Parameters
    ----------
    cone : Cone or Taper
        The rod has the radius and the indices of its base, loss included.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit.
    ring_radius : float or array_like
        Radius of the ring, in the length unit: inside the rod, on its wall or outside it. At least 1e-4 wavelengths.
    rod_length : float or array_like
        Distance from the ground plane to the cone's base, in the length unit. It may be 0. The cone, `wavelength`,
        `ring_radius` and `rod_length` broadcast together.
    order : int, default 1
        Azimuthal order n of the ring, from 0 to 20. The slot's voltage varies as cos(nφ).
    rtol : float, default 1e-3
        Numerical error allowed in the far field, relative to its peak, from 1e-6 to 0.1.
    slot_width : float or array_like, default 0
        Width of the slot, in the length unit. Where it touches a lossy rod, 0 stands for 0.001 wavelengths.

    Returns
    -------
    AntennaPattern
        The gain in any direction, and the launching efficiency.

    Raises
    ------
    ValueError
        If a design is too large for the full-wave method.

    Warns
    -----
    ToleranceWarning
        If `AntennaPattern.error` is above `rtol`.
    """
    rtol = checks.tolerance(rtol, TIGHTEST_RTOL)
    order = checks.single("order", checks.integer("order", order, 0, HIGHEST_RING_ORDER))
    wavelength = checks.positive("wavelength", wavelength)
    ring_radius = checks.positive("ring_radius", ring_radius)
    rod_length = checks.non_negative("rod_length", rod_length)
    slot_width = checks.non_negative("slot_width", slot_width)
    checks.instance("cone", cone, Cone, Taper)
    shape = checks.broadcast_shape(
        cone=cone.shape, wavelength=wavelength, ring_radius=ring_radius, rod_length=rod_length, slot_width=slot_width
    )
    checks.require(
        ring_radius >= SMALLEST_RING * wavelength,
        "ring_radius",
        ring_radius,
        f"at least {SMALLEST_RING:g} wavelengths",
    )
    taper = as_taper(cone)
    index = index_at("index", taper.index, wavelength[()], lossy=True).real
    outer_index = index_at("outer_index", taper.outer_index, wavelength[()])
    checks.require(index > outer_index, "index", index, "above outer_index")
    shape, tapers = single_tapers(taper, np.broadcast_to(wavelength, shape))
    slots = (np.broadcast_to(value, shape).ravel().tolist() for value in (ring_radius, rod_length, slot_width))
    designs = [
        (taper_body(one, length), wave, RingSlot(radius, one.z[0] - length, order, width), None)
        for (one, wave), radius, length, width in zip(tapers, *slots, strict=True)
    ]
    found = outcomes_of(shape, designs, rtol, attrgetter("radiation", "source_power"))
    source = Rod(taper.radius[0], index, outer_index), owned(wavelength), owned(ring_radius), order
    power = np.reshape([power for _, power in found], shape)
    return AntennaPattern("full-wave", shape, tuple(radiation for radiation, _ in found), owned(power), source)
