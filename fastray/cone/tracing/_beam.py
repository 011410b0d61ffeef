"""Means over a beam of any number of rays, by Monte Carlo sampling that is stratified in rings of the base.

The rays are made and summed inside the kernel.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastray._core import Floats, Ints, Record, Values, checks, flat, labelled, read_only, require_room, shaped
from fastray._waves import circular_amplitudes
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper
from fastray.cone.tracing._guides import finish, guide_tables, no_reports, warn_if_cut_short
from fastray.cone.tracing._launchers import checked_angle, checked_seed, random_streams
from fastray.cone.tracing.kernel import Guides, Source, layout, run, task_starts
from fastray.materials import Index

_UNPOLARIZED = ("unpolarized", "unpolarised")
_TASKS_A_CALL = 256
_COLUMNS = layout.SUM_RADIUS + 1


@dataclass(frozen=True, eq=False, repr=False)
class Throughput(Record):
    """Means over the rays of a beam, from `trace_beam`. Each has the shape of the designs, and a map has more axes.

    Attributes
    ----------
    wall_power, tip_power, base_power, remaining_power, absorbed_power : float or ndarray
        Shares of the beam's power, as in `Paths`. `tip_power` is the transmission.
    bounces, path_length : float or ndarray
        As in `Paths`, with the same weight for each ray.
    exit_angle : float or ndarray
        The angular spread of the light that leaves by the tip: the angle whose sine is the root mean square of
        sin θ, weighted by power, in radians. It is 0 if no light leaves there.
    exit_radius : float or ndarray
        Likewise, that light's root mean square distance from the axis, in the length unit.
    irradiance : ndarray, shape (..., bins, bins), or None
        The share of the beam's power that leaves a unit area of the tip, by x and then y. It needs `bins`.
    intensity : ndarray, shape (..., 180), or None
        The share that leaves the tip into a steradian, in rings half a degree wide. It needs `bins`.
    edges : ndarray, shape (..., bins + 1), or None
        The edges of the squares of `irradiance`, in x and in y, in the length unit.
    theta : ndarray, shape (180,), or None
        The middle angle of each ring of `intensity`, in radians.
    angle : float or ndarray
        The beam's tilt or, for a Lambertian one, its largest angle, in radians.
    error : Throughput or None
        The standard error of each mean and map, under the same name. Its own `error` is None.
    """

    wall_power: Values
    tip_power: Values
    base_power: Values
    remaining_power: Values
    absorbed_power: Values
    bounces: Values
    path_length: Values
    exit_angle: Values
    exit_radius: Values
    irradiance: Floats | None
    intensity: Floats | None
    edges: Floats | None
    theta: Floats | None
    angle: Values
    error: "Throughput | None"
    _shown = ("tip_power", "wall_power", "base_power", "absorbed_power", "remaining_power", "exit_angle")


@labelled
def trace_beam(
    cone: Cone | Taper,
    count: int = 100_000,
    *,
    angle: ArrayLike | None = None,
    max_angle: ArrayLike | None = None,
    polarization: Any = "unpolarized",
    seed: int = 0,
    bins: int | None = None,
    max_bounces: int | None = None,
    wavelength: ArrayLike | None = None,
    reflectance: ArrayLike | None = None,
    end_index: Index | None = None,
) -> Throughput:
    """Where the power of a beam that fills the base goes. No ray is kept, so the memory does not grow with `count`.

    The rays are those of `collimated_rays` if `angle` is given, and else those of `lambertian_rays`.

    Parameters
    ----------
    cone : Cone or Taper
        It broadcasts with the angle and with the last three arguments.
    count : int, default 100,000
        The number of rays for each design, up to 1e12.
    angle : float or array_like, optional
        The tilt of a parallel beam towards +x, in radians. An array gives the transmission against angle.
    max_angle : float or array_like, optional
        The largest angle of a Lambertian beam, in radians: by default π/2. Either angle is inside the guide, or
        outside with `end_index`.
    polarization : {"unpolarized", "x", "y", "left", "right"} or Jones vector, default "unpolarized"
        That of each ray before it is tilted.
    seed : int, default 0
        Seed of the random directions and polarisations. Every design gets the same draw.
    bins : int, optional
        Also map the light at the tip: `irradiance` on this many squares each way, up to 256, and `intensity`.
    max_bounces, wavelength, reflectance, end_index : optional
        As in `trace`. The warning is for the mean of `remaining_power`.

    Returns
    -------
    Throughput
    """
    if angle is not None and max_angle is not None:
        raise ValueError("give angle for a parallel beam or max_angle for a Lambertian one, but not both")
    if lambertian := angle is None:
        name, aim = "max_angle", checks.non_negative("max_angle", math.pi / 2 if max_angle is None else max_angle)
    else:
        name, aim = "angle", checks.finite("angle", angle)
    aimed = {name: checked_angle(name, aim).shape}
    guides, shape = guide_tables(cone, max_bounces, wavelength, reflectance, end_index, **aimed)
    guides.designs[layout.AIM] = flat(aim, shape)
    count = checks.single("count", checks.integer("count", count, 1, 10**12))
    if bins is not None:
        bins = checks.single("bins", checks.integer("bins", bins, 1, 256))
        checks.require(cone.tip_radius > 0, "the tip's radius", cone.tip_radius, "positive for a map of its light")
    source = _source(count, lambertian, polarization, checked_seed(seed))
    totals, scatter, maps = _summed(guides, source, bins or 0)

    means, errors = totals / count, np.sqrt(np.maximum(scatter[:, 0], 0)) / count
    _take_spreads(means, errors, scatter / count**2)
    unit = guides.designs[layout.UNIT]
    for values in means, errors:
        values[:, [layout.SUM_PATH, layout.SUM_RADIUS]] *= unit[:, None]
    found: list[list[Any]] = [[shaped(column, shape) for column in values.T.copy()] for values in (means, errors)]
    warn_if_cut_short(found[0][layout.REMAINING_SHARE], max_bounces)
    pictures: list[Any] = [[None] * 4] * 2
    if bins is not None:
        tip_radius = np.broadcast_to(cone.tip_radius, shape)
        pictures = _pictures(maps.reshape(*shape, *maps.shape[1:]), count, tip_radius, bins)
    angles = np.broadcast_to(aim, shape).copy()[()]
    error = Throughput(*found[1], *pictures[1], angles, None)  # type: ignore[call-arg]
    return Throughput(*found[0], *pictures[0], angles, error)  # type: ignore[call-arg]


def _source(count: int, lambertian: bool, polarization: Any, seed: int) -> Source:
    unpolarized = isinstance(polarization, str) and polarization.strip().lower() in _UNPOLARIZED
    left, right = (0j, 0j) if unpolarized else circular_amplitudes(polarization, _UNPOLARIZED[:1])
    jones = read_only(np.array([[left + right, 1j * (left - right)]]).view(np.float64) / math.sqrt(2))
    none, streams = read_only(np.empty((0, 3))), _streams(seed, count)
    return Source(np.empty(0, np.int64), none, none, jones, 1e-12, count, lambertian, unpolarized, streams)


@lru_cache(maxsize=16)
def _streams(seed: int, count: int) -> NDArray[np.uint64]:
    """The generators' states at each task's first ray."""
    streams, rows = random_streams(seed, count), []
    for size in np.diff(task_starts(count)).tolist():
        states = [stream.state["state"] for stream in streams]
        numbers = [*(state["state"] for state in states), states[0]["inc"]]
        rows.append([word for number in numbers for word in divmod(number, 2**64)])
        streams = [stream.advance(size) for stream in streams]
    return np.array(rows, np.uint64)


def _summed(guides: Guides, source: Source, bins: int) -> tuple[Floats, Floats, Floats]:
    """For each design: the sums of the columns, their variances and covariances with the tip's, and the maps."""
    count, designs, places = source.beam_count, guides.designs.shape[1], layout.RINGS + bins * bins if bins else 0
    starts = task_starts(count)
    sizes = np.diff(starts)[:, None]
    together = max(_TASKS_A_CALL // len(sizes), 1)
    size = 8 * (4 * designs + 2 * min(together, designs) * len(sizes)) * (places + 4 * _COLUMNS)
    require_room(size, f"the results of {designs:,} beams", "use fewer designs or fewer bins")
    totals, scatter = np.empty((designs, _COLUMNS)), np.empty((designs, 2, _COLUMNS))
    maps = np.empty((designs, places, 2))

    def calls() -> Iterator[int]:
        for first in range(0, designs, together):
            group: Ints = np.arange(first, min(first + together, designs))
            tasks = len(group) * len(sizes)
            reports = no_reports()._replace(sums=np.zeros((tasks, 4, 16)), maps=np.zeros((tasks, places, 2)), bins=bins)
            design, streams = read_only(group.repeat(len(sizes)), np.int64), np.tile(source.streams, (len(group), 1))
            ranges = np.tile(starts[:-1], len(group)), np.tile(starts[1:], len(group))
            for ended in run(guides, source._replace(design=design, streams=streams), reports, *ranges):
                # The last ray counts once the sums below are taken.
                yield first * count + min(ended, len(group) * count - 1)
            sums = reports.sums[:, :3, :_COLUMNS].reshape(len(group), len(sizes), 3, _COLUMNS)
            plain, squares, with_tip = np.moveaxis(sums, 2, 0)
            # Each task has a ring of the base with just its share of the rays, so only the scatter within it counts.
            within = squares - plain * plain / sizes, with_tip - plain * plain[..., layout.TIP_SHARE, None] / sizes
            totals[group] = plain.sum(axis=1)
            scatter[group] = np.stack([(part * sizes / np.maximum(sizes - 1, 1)).sum(axis=1) for part in within], 1)
            maps[group] = reports.maps.reshape(len(group), len(sizes), places, 2).sum(axis=1)

    finish("trace_beam", designs * count, calls())
    return totals, scatter, maps


def _take_spreads(means: Floats, errors: Floats, scatter: Floats) -> None:
    """Turn the moments of the tip's light into root mean squares, with their errors to first order."""
    tip, moments = means[:, layout.TIP_SHARE, None], np.s_[layout.SUM_SINE :]
    tip = np.where(tip > 1e-150, tip, math.inf)
    square = means[:, moments] / tip
    variance = scatter[:, 0, moments] - 2 * square * scatter[:, 1, moments]
    variance += square**2 * scatter[:, 0, layout.TIP_SHARE, None]
    means[:, moments] = np.sqrt(square)
    errors[:, moments] = np.sqrt(np.maximum(variance, 0)) / tip / np.maximum(2 * means[:, moments], 1e-150)
    means[:, layout.SUM_SINE] = np.arcsin(np.minimum(means[:, layout.SUM_SINE], 1))
    errors[:, layout.SUM_SINE] /= np.cos(means[:, layout.SUM_SINE])


def _pictures(maps: Floats, count: int, tip_radius: Floats, bins: int) -> list[list[Floats]]:
    """`irradiance`, `intensity`, `edges` and `theta`, of the means and then of their errors."""
    bounds = np.linspace(0, math.pi / 2, layout.RINGS + 1)
    solid_angle, area = -2 * math.pi * np.diff(np.cos(bounds)), (2 * tip_radius[..., None, None] / bins) ** 2
    axes = tip_radius[..., None] * np.linspace(-1, 1, bins + 1), (bounds[1:] + bounds[:-1]) / 2
    means = maps[..., 0] / count
    errors = np.sqrt(np.maximum(maps[..., 1] / count - means**2, 0) / max(count - 1, 1))
    squares = (*tip_radius.shape, bins, bins)
    return [
        [shares[..., layout.RINGS :].reshape(squares) / area, shares[..., : layout.RINGS] / solid_angle, *axes]
        for shares in (means, errors)
    ]
