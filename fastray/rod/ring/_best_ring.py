"""The search for the best radius of a ring."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, checks, climb, holding_warnings, labelled, local_maxima
from fastray.rod.modes import TE, Rod, guide_at, parse_name, plain_mode
from fastray.rod.ring._launch import RingSource, amplitude_of, launch

# A power has a maximum every half wavelength in the rod, at most.
_SAMPLES_A_WAVELENGTH = 24
_MAX_SAMPLES = 20_000_000
_CANDIDATES = 3


@labelled
def best_ring_radius(
    rod: Rod,
    wavelength: ArrayLike,
    mode: str | None = None,
    order: int | None = None,
    *,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    goal: str = "efficiency",
    rtol: float = 1e-8,
) -> RingSource:
    """Find the ring that launches a rod's modes, or one of them, best.

    Parameters
    ----------
    rod : Rod
        Lossless, as in `launch`. It must guide the mode, or some mode of the order.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the rod.
    mode : str, optional
        Count only this mode as launched. By default all guided modes count.
    order : int, optional
        Azimuthal order of the ring: by default that of `mode`, or 1.
    bounds : (low, high), optional
        The radii to search, in the length unit. By default from 0.05 to 3 times the rod's.
    goal : {"efficiency", "power"}, default "efficiency"
        Make the largest the launched share of all power, or the launched watts for a ring of 1 V.
    rtol : float, default 1e-8
        As in `launch`. The goal is within it of its maximum.

    Returns
    -------
    RingSource
        The best ring. Its `ring_radius` is the answer, and may be one of the bounds.
    """
    guide = guide_at(rod, wavelength)
    by_share = checks.choice("goal", goal, ("efficiency", "power")) == "efficiency"
    if order is not None:
        order = checks.single("order", checks.integer("order", order, 0, 5000))
    label = parse_name(mode if mode is not None else "TM01" if order == 0 else f"HE{order or 1},1")
    if label.family == TE or order not in (None, label.order):
        raise ValueError(f"mode {label} is not launched by a magnetic ring of order {order or 0}")
    guided = plain_mode(rod, wavelength, str(label)).guided
    checks.require(guided, "radius", rod.radius, f"large enough to guide the mode {label}")
    low, high = (0.05 * rod.radius, 3 * rod.radius) if bounds is None else _checked_bounds(bounds)
    shape = checks.broadcast_shape(rod=guide.shape, low=low, high=high)
    low, high = np.broadcast_to(low, shape), np.broadcast_to(high, shape)

    def merit(radii: Floats) -> Floats:
        with holding_warnings():
            source = launch(rod, wavelength, radii, label.order, rtol)
        launched: Floats = source.guided_power if mode is None else amplitude_of(source, label) ** 2
        return launched / (source.guided_power + source.radiated_power + 1e-300) if by_share else launched

    samples = 17 + math.ceil(_SAMPLES_A_WAVELENGTH * np.max((high - low) * guide.core / guide.wavelength, initial=0))
    if samples * low.size > _MAX_SAMPLES:
        raise ValueError(f"bounds span {samples * low.size:,} trial rings, over the limit of {_MAX_SAMPLES:,}")
    best = _highest(merit, low, high, np.clip(rod.radius, low, high), samples) if low.size else low
    return launch(rod, wavelength, best, label.order, rtol)


def _checked_bounds(bounds: tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (low, high), but is {bounds!r}")
    low, high = (checks.positive("bounds", bound) for bound in bounds)
    checks.broadcast_shape(low=low, high=high)
    checks.require(low <= high, "the lower of bounds", low, "at most the upper")
    return low, high


def _highest(merit: Callable[[Floats], Floats], low: Floats, high: Floats, kink: Floats, samples: int) -> Floats:
    """Scan, then close in on the best few local maxima. The merit has a kink at the wall, which is tried as well."""
    radii, step = np.linspace(low, high, samples), (high - low) / (samples - 1)
    tops = np.moveaxis(local_maxima(np.moveaxis(merit(radii), 0, -1), _CANDIDATES), -1, 0)

    def on_grid(radii: Floats) -> Floats:
        return np.moveaxis(merit(np.moveaxis(radii, -1, 0)), 0, -1)

    (centres,), _ = climb(on_grid, [np.take_along_axis(radii, tops, 0)], step, (low, high), 1e-6)
    radii = np.concatenate([kink[None], centres])
    return np.take_along_axis(radii, np.argmax(merit(radii), axis=0)[None], 0)[0]
