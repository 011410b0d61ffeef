"""The field along a chain of pipes, at one wavelength."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Ints, stop_if_given_up
from fastray.rod.modes import Label
from fastray.rod.pipes._admittance import Lines
from fastray.rod.pipes._chain import Pipes
from fastray.rod.pipes._modes import Modes
from fastray.rod.pipes._system import System

_POINTS_A_STEP = 4096


class PipeWave:
    """Heights count from the start of the first section. One that lies on a step belongs to the section after it."""

    def __init__(self, system: System, pipes: Pipes, incident: Complexes) -> None:
        self._system, self._pipes, self._chain = system, pipes, system.chain
        fields, self._ends = system.fields(pipes, everywhere=True)
        self._apertures = [field[0] @ incident for field in fields]
        self._incident = np.split(incident, [len(system.chain.ends[0])])

    def _waves(self, place: int, modes: Modes) -> tuple[Lines, Complexes, Complexes]:
        """V of a stretch's waves towards +z and −z, at the planes where they enter. An endless pipe has one plane."""
        if 0 < place < len(self._apertures):
            section = self._system.section(self._pipes, place)
            assert section is not None
            return section.lines, *section.waves(*self._apertures[place - 1 : place + 1])
        end = int(place > 0)
        lines, (places, signs) = self._ends[end], self._system.ports[end]
        arriving = np.zeros(modes.cutoffs.size, complex)
        np.add.at(arriving, places, signs * self._incident[end] / np.sqrt(lines.admittance[0, places]))
        leaving = modes.overlaps[0] @ self._apertures[-end] - arriving
        return (lines, leaving, arriving) if end else (lines, arriving, leaving)

    def _along(self, z: Floats) -> Iterator[tuple[Ints, int, Modes, Complexes, Complexes, Complexes]]:
        """Groups of points, with their stretch, its modes and their admittances, and V of the waves each way."""
        starts = self._chain.starts
        places = np.searchsorted(starts[1:], z, side="right")
        order = np.argsort(places, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(places[order])) + 1) if z.size else ():
            place = int(places[group[0]])
            if (modes := self._system.modes[place]) is None:
                continue
            lines, forward, backward = self._waves(place, modes)
            end = starts[min(place + 1, starts.size - 1)]
            for first in range(0, group.size, _POINTS_A_STEP):
                stop_if_given_up()
                points = group[first : first + _POINTS_A_STEP]
                heights, inverse = np.unique(z[points], return_inverse=True)
                ahead, back = (
                    (wave * np.exp(-lines.decay[0] * (wave != 0) * distance[:, None]))[inverse]
                    for wave, distance in ((forward, heights - starts[place]), (backward, end - heights))
                )
                yield points, place, modes, lines.admittance[0], ahead, back

    def amplitudes(self, z: Floats, labels: Sequence[Label]) -> tuple[Complexes, Complexes]:
        """Of the local modes towards +z and −z, in √W, as (height, mode). A mode that a pipe lacks has none."""
        found, named = np.zeros((2, np.size(z), len(labels)), complex), dict[int, tuple[Ints, Floats]]()
        for points, _, modes, admittance, *waves in self._along(np.ravel(z)):
            if id(modes) not in named:
                named[id(modes)] = modes.find(labels)
            places, signs = named[id(modes)]
            found[:, points] = np.array(waves)[..., places] * signs * np.sqrt(admittance[places])
        return found[0], found[1]

    def flux(self, z: Floats) -> Floats:
        """The net power towards +z."""
        found = np.zeros(np.size(z))
        for points, _, _, admittance, ahead, back in self._along(np.ravel(z)):
            found[points] = np.sum((ahead + back).conj() * admittance * (ahead - back), axis=1).real
        return found

    @cached_property
    def absorbed(self) -> Floats:
        """The power that each section's filling and wall take, with the face of the step after it."""
        chain, found = self._chain, np.zeros(len(self._pipes.length))
        flux = self.flux(np.append(np.nextafter(0, -1), chain.starts[2:]))
        if flux.size > 1:
            # A solid stretch or a closed end has no flux, so what comes before takes it all.
            found[chain.sources[1:-1]] = -np.diff(flux)
        return found

    def fields(self, rho: Floats, z: Floats) -> tuple[Complexes, Complexes]:
        """E and H as (point, ρ φ z). They are 0 in the metal.

        E has the factors (cos, −sin, cos) of nφ, and H has (sin, cos, sin). For order 0, all factors are 1.
        """
        rho, z = (np.ravel(one) for one in np.broadcast_arrays(rho, z))
        (e, h), k, order = np.zeros((2, rho.size, 3), complex), self._pipes.wavenumber[0], self._chain.order
        for points, place, modes, admittance, ahead, back in self._along(z):
            stretch, te = self._chain.stretches[place], modes.first_te
            inside = (rho[points] >= stretch.inner) & (rho[points] <= stretch.outer)
            points, voltage, current = points[inside], (ahead + back)[inside], (admittance * (ahead - back))[inside]
            radii, inverse = np.unique(rho[points], return_inverse=True)
            shapes = modes.at(radii)[:, inverse]
            e[points, :2] = np.einsum("cpm,pm->pc", shapes[:2], voltage)
            h[points, 1::-1] = np.einsum("cpm,pm->pc", shapes[:2], current)
            # From the curls of the transverse fields.
            charge = np.einsum("pm,pm->p", shapes[2, :, :te], current[:, :te] * modes.cutoffs[:te] ** 2)
            e[points, 2] = charge / (1j * k * self._pipes.index[0, stretch.column] ** 2)
            h[points, 2] = np.einsum("pm,pm->p", shapes[2, :, te:], voltage[:, te:]) / (1j * k)
        if not order:
            h[:, ::2] *= -1
        unit = math.sqrt(VACUUM_IMPEDANCE / (math.pi / 2 if order else math.pi))
        return np.asarray(unit * e), np.asarray(unit / VACUUM_IMPEDANCE * h)
