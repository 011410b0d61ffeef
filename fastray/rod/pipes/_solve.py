"""The S-matrix of a chain of pipes, refined until two levels agree."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fastray._core import Complexes, Floats
from fastray.rod.modes import Label
from fastray.rod.pipes._chain import Chain, Pipes
from fastray.rod.pipes._system import System, rows_of
from fastray.rod.pipes._wave import PipeWave

_FINEST = 9
_ROUNDING = 1e-9
_SLOPE_STEP = 2e-7
# A field converges half as fast as an amplitude.
_LEVELS_FOR_FIELDS = 2
# The share of the loss that an edge makes uncertain, over the cube root of the skin depth in units of the edge's scale.
_EDGE_DOUBT = 0.15


class PipeSolution:
    """`s[wavelength, to, from_]` has the modes of the first plane and then those of the last, as in `PipeBasis`.

    `error` estimates the largest error of an entry. `omitted[wavelength, plane, port, kind]` is as in a network's
    `Plane`.
    """

    def __init__(self, chain: Chain, rtol: float) -> None:
        self._chain, self._systems, pipes = chain, dict[int, System](), chain.pipes
        count, ports = pipes.wavenumber.size, sum(map(len, chain.ends))
        self.s, self.omitted = np.zeros((count, ports, ports), complex), np.zeros((count, 2, ports, 2))
        self.error, self._levels = np.zeros(count), np.zeros(count, np.int64)
        if not self.s.size:
            return
        first = min(max(round(-math.log10(rtol)) - 1, 1), _FINEST - 3)
        rows, doubt = np.arange(count), _wall_doubt(chain)
        # The edges' loss converges more slowly than the rest.
        slowness = np.where(doubt > 0, 1.3, 1.0)
        for level in range(first, _FINEST + 1):
            # The modes are not kept, since they are far larger than the result.
            found = System(chain, level).scattering(rows_of(pipes, rows))
            change = slowness[rows] * np.abs(found.s - self.s[rows]).max(axis=(1, 2)) + _ROUNDING
            walls = doubt[rows] * np.abs(found.absorbed).max(axis=1)
            self.s[rows], self.omitted[rows], self._levels[rows] = found.s, found.omitted, level
            self.error[rows] = np.nan_to_num(change + walls, nan=math.inf)
            if level > first:
                rows = rows[~(change <= np.maximum(rtol - walls, walls / 4))]
            if not rows.size:
                break

    def _system(self, level: int) -> System:
        if level not in self._systems:
            self._systems[level] = System(self._chain, level)
        return self._systems[level]

    def slope(self, pipes_at: Callable[[Floats], Pipes]) -> Complexes:
        """dS/dk by central differences on the same meshes. `pipes_at` gives the chain at other wavenumbers."""
        wavenumber, slope = self._chain.pipes.wavenumber, np.zeros_like(self.s)
        # A long chain turns its phase too fast for the usual step.
        phase = wavenumber * np.abs(self._chain.pipes.index).max(axis=1, initial=1) * self._chain.starts[-1]
        step = wavenumber * _SLOPE_STEP / np.maximum(1, phase / 1e3)
        for side in (1, -1) if slope.size else ():
            moved = pipes_at(wavenumber + side * step)
            for level in np.unique(self._levels).tolist():
                rows = np.flatnonzero(self._levels == level)
                slope[rows] += side * self._system(level).scattering(rows_of(moved, rows)).s
        return slope / (2 * step[:, None, None])

    def wave(self, wavelength: int, incident: Complexes, finer: int = _LEVELS_FOR_FIELDS) -> PipeWave:
        """The field at one of the wavelengths, for those amplitudes into the ports, on a mesh some levels `finer`."""
        system = self._system(min(int(self._levels[wavelength]) + finer, _FINEST))
        return PipeWave(system, rows_of(self._chain.pipes, np.array([wavelength])), np.asarray(incident, complex))


def solve_pipes(pipes: Pipes, order: int, first: Sequence[Label], last: Sequence[Label], rtol: float) -> PipeSolution:
    """For the modes of one order that are named in the two end planes. It does not warn if `rtol` is missed."""
    return PipeSolution(Chain(pipes, order, (tuple(first), tuple(last))), rtol)


class PipeEquations:
    """A chain on one level's meshes, for a caller that joins it to more and refines the whole. It takes one wavelength
    at a time, and no shorter one than it was made for."""

    def __init__(self, system: System) -> None:
        self._system, self.ends = system, system.chain.ends

    def sampled(self, pipes: Pipes) -> tuple[Complexes, Complexes]:
        """The S-matrix, and some random sums of the field on all apertures, as (sum, port). Walls must be perfect."""
        found = self._system.scattering(pipes, samples=True)
        return found.s[0], found.samples[0]

    def wave(self, pipes: Pipes, incident: Complexes) -> PipeWave:
        return PipeWave(self._system, pipes, incident)


def pipe_equations(
    pipes: Pipes, order: int, first: Sequence[Label], last: Sequence[Label], level: int
) -> PipeEquations:
    """Each `level` has about an eighth of the error of the last, and that of level 3 is about 1e-4."""
    return PipeEquations(System(Chain(pipes, order, (tuple(first), tuple(last))), min(level, _FINEST)))


def _wall_doubt(chain: Chain) -> Floats:
    """The share of the loss that may be wrong: a surface impedance takes a metal as flat, and the modes as its own."""
    pipes, doubt = chain.pipes, np.zeros(chain.pipes.wavenumber.size)
    if not pipes.impedance.any():
        return doubt
    impedance, index = np.abs(pipes.impedance).max(axis=1), np.abs(pipes.index).max(axis=1)
    places = set(chain.numbers)
    stretches = [one for one in (chain.stretches[place] for place in places) if one.outer > one.inner]
    narrowest = min(min(one.outer - one.inner, one.inner or math.inf) for one in stretches)
    scale = min(
        (edge.scale for step in places if step < len(chain.apertures) for edge in chain.edges(step)), default=math.inf
    )
    skin, widest = impedance / pipes.wavenumber, max(one.outer for one in stretches)
    doubt += skin / narrowest + impedance * index * (1 + pipes.wavenumber * index * widest)
    return np.asarray(doubt + _EDGE_DOUBT * np.cbrt(skin / scale))
