"""Sets of rays that enter a cone or a taper through its base: two kinds of beam, and a rod's mode."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Floats, Ints, Shape, Values, checks, labelled, paced, require_room
from fastray._waves import circular_amplitudes
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper
from fastray.cone.tracing.kernel import layout
from fastray.rod import Mode
from fastray.rod.rays import RodRays, extended, leg, stacked, turned

_RAY_BYTES = 96
_MAX_RAYS = 100_000_000


class Rays(NamedTuple):
    """Rays of equal power, for ``trace(cone, *rays)``. The first axis counts them, and the designs' axes follow.

    For designs that came from DataArrays, they are DataArrays too.

    Attributes
    ----------
    origins : ndarray, shape (count, ..., 3)
        In the length unit.
    directions : ndarray, shape (count, ..., 3)
        Unit vectors.
    fields : ndarray of complex, shape (count, ..., 3)
        Electric fields of length 1.
    """

    origins: Floats
    directions: Floats
    fields: Complexes


def _checked_count(count: Any) -> int:
    checked: int = checks.single("count", checks.integer("count", count, 0, _MAX_RAYS))
    return checked


def checked_seed(seed: Any) -> int:
    checked: int = checks.single("seed", checks.integer("seed", seed, 0, 2**53))
    return checked


def checked_angle(name: str, angle: Floats) -> Floats:
    checks.require(np.abs(angle) <= math.pi / 2, name, angle, "at most π/2 (in radians)")
    return angle


def random_streams(seed: int, count: int) -> list[np.random.PCG64]:
    """For the polar angles, the azimuths and the polarisations of `count` rays: one stream, cut in three."""
    return [np.random.PCG64(seed).advance(stream * count) for stream in range(3)]


def _in_parts(label: str, count: int, designs: Shape, make: Callable[[Ints], Rays]) -> Rays:
    """Gather what `make` returns for runs of ray numbers, which lie along an axis before those of the designs."""
    size = math.prod(designs)
    require_room(count * size * _RAY_BYTES, f"{count * size:,} rays", "make fewer at a time, or use trace_beam")
    shape = (count, *designs, 3)
    rays = Rays(np.empty(shape), np.empty(shape), np.empty(shape, np.complex128))
    for part in paced(label, count, 100_000 // max(size, 1)):
        made = make(np.arange(part.start, part.stop).reshape(-1, *[1] * len(designs)))
        for vectors, values in zip(rays, made, strict=True):
            vectors[part] = values
    return rays


def _designs(cone: Cone | Taper, angle_name: str, angle: Floats) -> Shape:
    checks.instance("cone", cone, Cone, Taper)
    return checks.broadcast_shape(cone=cone.shape, **{angle_name: checked_angle(angle_name, angle)})


def _on_base(cone: Cone | Taper, number: Ints, count: int, designs: Shape) -> Floats:
    """Points spread evenly over the base, on a golden-angle (Vogel) spiral."""
    z, radius = (0.0, cone.radius) if isinstance(cone, Cone) else (cone.z[0], cone.radius[0])
    spot = np.sqrt((number + 0.5) / max(count, 1)) * np.exp(1j * layout.GOLDEN_ANGLE * number)
    spot = spot * np.broadcast_to(radius, designs)
    return np.stack([spot.real, spot.imag, np.broadcast_to(z, spot.shape)], axis=-1)


def _tilted(origins: Floats, theta: Values, phi: Values, left: Values, right: Values) -> Rays:
    """Rays along +z with these circular amplitudes, turned by θ towards the azimuth φ."""
    theta, phi, left, right = (np.broadcast_to(value, origins.shape[:-1]) for value in (theta, phi, left, right))
    sine, cosine, turn = np.sin(theta), np.cos(theta), np.exp(1j * phi)
    radial, azimuthal = (left * turn + right / turn) / math.sqrt(2), 1j * (left * turn - right / turn) / math.sqrt(2)
    field = cosine * radial * turn.real - azimuthal * turn.imag, cosine * radial * turn.imag + azimuthal * turn.real
    directions = np.stack([sine * turn.real, sine * turn.imag, cosine], axis=-1)
    return Rays(origins, directions, np.stack([*field, -sine * radial], axis=-1))


@labelled
def collimated_rays(cone: Cone | Taper, count: int, angle: ArrayLike = 0.0, polarization: Any = "x") -> Rays:
    """A parallel beam that fills the cone's base evenly.

    Parameters
    ----------
    cone : Cone or Taper
    count : int
        The number of rays for each cone.
    angle : float or array_like, default 0
        The beam's tilt from the axis towards +x, in radians. It is inside the cone, unless `trace` is given an
        `end_index`. It broadcasts with the cone.
    polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
        That of the beam before it is tilted.

    Returns
    -------
    Rays
    """
    angle = checks.finite("angle", angle)
    designs, count = _designs(cone, "angle", angle), _checked_count(count)
    amplitudes = circular_amplitudes(polarization)

    def make(number: Ints) -> Rays:
        return _tilted(_on_base(cone, number, count, designs), angle, 0.0, *amplitudes)

    return _in_parts("collimated_rays", count, designs, make)


@labelled
def lambertian_rays(cone: Cone | Taper, count: int, max_angle: ArrayLike = math.pi / 2, seed: int = 0) -> Rays:
    """Unpolarised light of equal radiance over the cone's base.

    Parameters
    ----------
    cone : Cone or Taper
    count : int
        The number of rays for each cone.
    max_angle : float or array_like, default π/2
        The largest angle from the axis, in radians. It is inside the cone, unless `trace` is given an `end_index`.
        It broadcasts with the cone.
    seed : int, default 0
        Seed of the random directions and linear polarisations. Every cone of an array gets the same draw.

    Returns
    -------
    Rays
    """
    max_angle = checks.non_negative("max_angle", max_angle)
    designs, count = _designs(cone, "max_angle", max_angle), _checked_count(count)
    generators = [np.random.Generator(stream) for stream in random_streams(checked_seed(seed), count)]

    def make(number: Ints) -> Rays:
        share, azimuth, plane = (generator.random(number.shape) for generator in generators)
        theta, left = np.arcsin(np.sqrt(share) * np.sin(max_angle)), np.exp(2j * math.pi * plane) / math.sqrt(2)
        return _tilted(_on_base(cone, number, count, designs), theta, 2 * math.pi * azimuth, left, left.conj())

    return _in_parts("lambertian_rays", count, designs, make)


@labelled
def mode_rays(mode: Mode, count: int, polarization: Any = "x") -> Rays:
    """Rays of equal power that sample a rod's mode where it crosses the plane z = 0.

    They touch the mode's caustic, and are spread evenly along their chords and around the axis.

    Parameters
    ----------
    mode : Mode
        The mode, from `solve_mode`. It must be guided, and have its caustic inside the rod.
    count : int
        The number of rays for each rod.
    polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
        As in `Mode.field`. The rays that wind to the left and to the right are in the ratio of those two powers.

    Returns
    -------
    Rays
        Origins in the length unit, unit directions, and fields of length 1 with the mode's phase. Each has the shape
        (count, ..., 3), with the mode's axes in the middle.
    """
    rays, radius = RodRays(mode), mode.rod.radius
    count = _checked_count(count)
    left, right = circular_amplitudes(polarization)
    if not mode.order:
        left, right = 1, 0
    rays._require_guided_rays()
    to_left = round(count * abs(left) ** 2)

    def make(number: Ints) -> Rays:
        mirrored = number >= to_left
        place = np.where(mirrored, number - to_left + 0.5, number + 0.5) / np.where(mirrored, count - to_left, to_left)
        # Each ray is laid out along x, below the axis, and then turned.
        along, turn = (2 * place - 1) * leg(radius, rays.caustic_radius), layout.GOLDEN_ANGLE * number
        direction = stacked(rays.b, 0.0, leg(1, rays.b))
        lag = np.where(along > 0, math.pi / 4, -math.pi / 4)
        phase = rays.wavenumber * rays.b * along + mode.order * (turn - math.pi / 2) - lag
        field = rays._electric_field(direction)
        field = field / np.linalg.norm(field, axis=-1, keepdims=True)
        field = field * extended(np.exp(1j * (phase + np.angle(np.where(mirrored, right, left)))))
        mirror = np.where(extended(mirrored), [1, -1, 1], 1)
        origin = stacked(along, -rays.caustic_radius, 0.0)
        return Rays(*(turned(vectors, turn) * mirror for vectors in (origin, direction, field)))

    return _in_parts("mode_rays", count, np.shape(mode.u), make)
