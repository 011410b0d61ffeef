"""One design, refined until what is read from it settles."""

import contextlib
import math
from functools import cached_property, partial

import numpy as np

from fastray._core import Complexes, DesignError, Floats, Ints, in_threads
from fastray._waves import Radiation
from fastray.body.results._near_field import NearField
from fastray.body.results._reading import Reading
from fastray.body.results._walls import wall_errors
from fastray.body.solver import Levels, System, check_size, solve_on
from fastray.body.sources import Feed, with_skins

# The share of the tolerance that surface impedances may take.
_WALLS = 0.4
_FIRST_AIM = 1e-2
_POOR_WALL = (
    "a metal's surface impedance is less exact than rtol, and its inside cannot be meshed: it bears a port, or is too "
    "large. Draw its thin or finely shaped places as parts of their own"
)
_ROUNDED = "a layer or a gap is too thin to tell from the rounding of the outlines, and closing it may exceed rtol"
_UNSETTLED = "the full-wave solution did not settle to rtol on the finest mesh allowed"


class Outcome:
    """The reading of a design's last mesh, which is that `level` of its `levels`.

    `walls` is the part of `error` that is due to surface impedances.
    """

    def __init__(self, reading: Reading, error: float, levels: Levels, level: int, walls: float = 0.0) -> None:
        self.reading, self.error, self.levels, self.level, self.walls = reading, error, levels, level, walls

    @property
    def verdict(self) -> tuple[float, str]:
        """The error, and what to tell the user if it is too large."""
        if self.walls > self.error / 2:
            return self.error, _POOR_WALL
        return self.error, _ROUNDED if self.levels.base.rounding.error > self.error / 2 else _UNSETTLED

    @cached_property
    def scale(self) -> float:
        """What the reading's fields are multiplied by."""
        return 1.0 if self.reading.feed.power else 1 / math.sqrt(abs(self.reading.given))

    @property
    def source_power(self) -> float:
        """The watts from a slot of 1 V × cos nφ."""
        return self.reading.given / (2 if self.levels.channels[0].order else 1)

    @cached_property
    def radiation(self) -> Radiation:
        reading, square = self.reading, self.scale**2
        returning = {name: square * power for name, power in reading.returning_power.items()}
        sampled = "sampled" in vars(reading)
        beam = reading.beam_for(self.scale, square * reading.sampled[2] if sampled else None)
        # Within a band the heat is not yet known, and costs more than the far field.
        heat = partial(_heat, reading, square)
        absorbed = heat() if "absorbed" in vars(reading) else heat
        return Radiation(beam, sum(returning.values()), returning, self.error, absorbed)

    @cached_property
    def near_field(self) -> NearField:
        return NearField(self.reading.state, self.levels, self.level)

    def field(self, points: Complexes, phi: Floats) -> tuple[Complexes, bool]:
        """E and H in the user's units, with the axes (point, field, ρ φ or z), and whether they missed `rtol`."""
        near = self.near_field.holding(points)
        return near.cylindrical(points, phi).reshape(-1, 2, 3) * self.units, not near.settled[2] <= self.levels.rtol

    @property
    def units(self) -> Floats:
        """From the reading's E and h, in two rows, to the user's E and H."""
        return self.scale * self.reading.problem.wavenumber * np.array([[1], [1 / self.reading.problem.impedance]])


def _heat(reading: Reading, factor: float) -> float:
    return factor * float(reading.absorbed.sum())


def reading_at(feed: Feed, levels: Levels, level: int, systems: dict[int, System] | None = None) -> Reading | None:
    space = levels.space(level)
    return space and Reading(solve_on(feed, space, levels.channels, systems), levels.rtol)


def settle(feed: Feed, levels: Levels, systems: dict[int, System] | None = None) -> Outcome:
    """Solve on at least two meshes. `systems` gets the factors on the last.

    The outcome may have another feed and other levels: those with a metal's skin meshed, or with smaller triangles.
    """

    def first_two(level: int) -> Reading:
        reading = reading_at(feed, levels, level, systems if level else None)
        assert reading is not None
        # While the other thread is still in its kernels.
        _ = reading.outgoing, reading.returning, reading.absorbed
        return reading

    fine, coarse = in_threads(first_two, (1, 0), worthwhile=len(levels.channels) < 3)
    level, changes = 1, []
    while True:
        walls = wall_errors(fine)
        if (poor := poor_walls(feed, walls, levels.rtol)).size and (found := _with_skins(feed, poor, levels, systems)):
            return found
        # Two meshes can agree by chance, so the change is no less than the mesh's aim.
        changes.append(max(fine.change_from(coarse), fine.state.mesh.resolution.accuracy))
        shared = float(walls.sum()) + levels.base.rounding.error
        outcome = Outcome(fine, changes[-1] + shared, levels, level, float(walls.sum()))
        if changes[-1] <= allowed_change(levels.rtol, shared):
            return outcome
        if (finer := reading_at(feed, levels, level + 1, systems)) is None:
            break
        coarse, fine, level = fine, finer, level + 1
    # What still converges lacks only triangles. A corner with no finite solution does not, and is left after one try.
    hopeful = levels.aim >= min(levels.rtol, _FIRST_AIM) or changes[-1] < min(changes[:-1], default=0) / 2
    if level + 1 < len(levels.resolutions) or not hopeful or (tighter := levels.tighter(feed)) is None:
        return outcome
    with contextlib.suppress(DesignError, MemoryError):
        if (found := settle(feed, tighter, systems)).error < outcome.error:
            return found
    if systems is not None:
        systems.clear()
    return outcome


def allowed_change(rtol: float, shared: float) -> float:
    """What is left for the meshes by the error that they share. If that is too large anyway, they get all."""
    return rtol - shared if shared < 0.9 * rtol else rtol


def poor_walls(feed: Feed, errors: Floats, rtol: float) -> Ints:
    """The regions whose metal must be meshed. That under a port cannot be."""
    errors = errors.copy()
    errors[feed.terminal.floor if feed.terminal is not None else []] = 0
    rising = np.argsort(errors)
    return rising[np.cumsum(errors[rising]) > _WALLS * rtol]


def _with_skins(feed: Feed, regions: Ints, levels: Levels, systems: dict[int, System] | None) -> Outcome | None:
    """None if the metals cannot be meshed."""
    try:
        feed = with_skins(feed, regions)
        check_size(feed.scene, levels.rtol)
        return settle(feed, Levels(feed, feed.scene, levels.rtol), systems)
    except (DesignError, MemoryError):
        return None
