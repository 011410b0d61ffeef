"""One design, refined until what is read from it settles."""

import math
from functools import cached_property, partial

import numpy as np

from fastray._core import Complexes, Floats, in_threads
from fastray._waves import Radiation
from fastray.body.results._near_field import NearField
from fastray.body.results._reading import Reading
from fastray.body.solver import Levels, System, solve_on
from fastray.body.sources import Feed


class Outcome:
    """The reading of a design's last mesh, which is that `level` of its `levels`."""

    def __init__(self, reading: Reading, error: float, levels: Levels, level: int) -> None:
        self.reading, self.levels, self.level = reading, levels, level
        self.error = error + reading.problem.wall_error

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
    """Solve on at least two meshes. `systems` gets the factors on the last."""

    def first_two(level: int) -> Reading:
        reading = reading_at(feed, levels, level, systems if level else None)
        assert reading is not None
        # While the other thread is still in its kernels.
        _ = reading.outgoing, reading.returning, reading.absorbed
        return reading

    fine, coarse = in_threads(first_two, (1, 0), worthwhile=len(levels.channels) < 3)
    level = 1
    while True:
        # Two meshes can agree by chance, so the error is no less than the mesh's aim.
        error = max(fine.change_from(coarse), fine.state.mesh.resolution.accuracy)
        finer = None if error <= levels.rtol else reading_at(feed, levels, level + 1, systems)
        if finer is None:
            return Outcome(fine, error, levels, level)
        coarse, fine, level = fine, finer, level + 1
