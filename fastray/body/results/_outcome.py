"""One design's last solution, with its error, in the user's units."""

import math
from functools import cached_property, partial

import numpy as np

from fastray._core import Complexes, Floats
from fastray._waves import Radiation
from fastray.body.elements import frames_at
from fastray.body.mesh import SIDES
from fastray.body.operator import Levels
from fastray.body.results._near_field import NearField
from fastray.body.results._reading import Reading

_POOR_WALL = "a metal's or a film's surface impedance is less exact than rtol, and it is too large or intricate to mesh"
_ROUNDED = "a layer or a gap is too thin to tell from the rounding of the outlines, and closing it may exceed rtol"
_INEXACT_GUIDE = (
    "a port's guide is less exact than rtol: solve leaves out its loss, a graded one's field has steps, and beside it "
    "a very tight beam's pattern is cut short"
)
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
        if self.reading.feed.error > self.error / 2:
            return self.error, _INEXACT_GUIDE
        return self.error, _ROUNDED if self.rounding > self.error / 2 else _UNSETTLED

    @property
    def rounding(self) -> float:
        return self.levels.base.rounding.error

    @property
    def field_error(self) -> float:
        """That of the fields that have been asked for."""
        return (self.near_field._larger or self.near_field).settled[2]

    def lines(self) -> Floats:
        mesh, share = self.reading.state.mesh, np.linspace(0, 1, 9)[:, None]
        points = np.vstack([(1 - share) * start + share * end for start, end in np.eye(3)[SIDES]])
        lines = frames_at(mesh, np.arange(len(mesh.vertices)), points, 1.0)[..., :2].reshape(-1, share.size, 2)
        first = np.unique(mesh.vertices[:, SIDES].reshape(-1, 2), axis=0, return_index=True)[1]
        return lines[first][np.abs(lines[first].imag).max(axis=(1, 2)) == 0].real

    @cached_property
    def scale(self) -> float:
        """What the reading's fields are multiplied by."""
        return 1.0 if self.reading.feed.power else 1 / math.sqrt(abs(self.reading.given))

    @property
    def source_power(self) -> float:
        """The watts from a slot of 1 V × cos nφ."""
        return self.reading.given / (2 if self.reading.state.channels[0].order else 1)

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
