"""A resonance's field anywhere, and its peak."""

import cmath
import math
from functools import cached_property

import numpy as np

from fastray._core import Complexes, DesignError, Floats, Ints
from fastray.body.elements import Sample
from fastray.body.mesh import envelope
from fastray.body.operator import Levels, check_size
from fastray.body.resonance._mode import Mode
from fastray.body.resonance._pencil import Pencil
from fastray.body.resonance._settle import Settled, refound
from fastray.body.results import Probe

# At a sharp corner E has no limit. The peak keeps away by this share of the wavelength there, or of the body's size.
_FROM_CORNERS, _MILD = 0.05, 1e-6
_CANDIDATES, _ZOOMS = 12, 6
_LATTICE = np.array([(i, j, 6 - i - j) for i in range(7) for j in range(7 - i)]) / 6


class ModeField:
    """E is 1 at the peak of ε|E|², where its largest component is real."""

    def __init__(self, settled: Settled) -> None:
        self.settled, self.mode = settled, settled.mode
        self._larger: Mode | None = None

    def _densities(self, elements: Ints, points: Floats) -> tuple[Floats, Complexes, Complexes]:
        """ε|E|² at barycentric points, the points ρ + iz, and E there."""
        pencil, base = self.mode.pencil, self.mode.pencil.mesh.base
        sample = Sample(pencil.mesh, pencil.problem.wavenumber, elements, points)
        field = sample.fields(pencil.order, self.mode.coefficients)[..., :3]
        places = np.asarray(sample.rho.real + 1j * sample.z.real, np.complex128) / complex(pencil.problem.wavenumber)
        permittivity = (self.mode.factors / self.mode.kappa**2).real[pencil.mesh.region[elements], None]
        sharp, (radius, low, high) = base.corners.strength > _MILD, pencil.resonator.body.bounds
        wavelength = pencil.problem.wavelength / (pencil.problem.outer_index * self.mode.kappa.real)
        clearance = _FROM_CORNERS * np.minimum(wavelength / np.abs(permittivity) ** 0.5, min(radius, high - low))
        is_clear = envelope(places, base.drawing.vertices[sharp], np.zeros(np.count_nonzero(sharp))) >= clearance
        return permittivity * np.sum(np.abs(field) ** 2, axis=-1) * is_clear, places, field

    @cached_property
    def peak(self) -> tuple[float, complex, Complexes]:
        """The largest ε|E|² outside any metal, a point just beside it in the same element, and E at the peak."""
        mesh = self.mode.pencil.mesh
        elements = np.flatnonzero(mesh.shapes.parent < len(mesh.base.triangles))
        parts = np.array_split(elements, 1 + elements.size // 2048)
        densities = np.vstack([self._densities(some, _LATTICE)[0] for some in parts])
        best = np.argsort(densities.max(axis=1))[-_CANDIDATES:]
        elements, centres, rows = elements[best], _LATTICE[densities[best].argmax(axis=1)], np.arange(best.size)
        for zoom in range(_ZOOMS):
            points = np.maximum(centres[:, None] + (_LATTICE - 1 / 3) * 0.6 / 3**zoom, 0)
            points /= points.sum(axis=-1, keepdims=True)
            densities, _, field = self._densities(elements, points)
            centres = points[rows, densities.argmax(axis=1)]
        row, column = np.unravel_index(densities.argmax(), densities.shape)
        beside = self._densities(elements[[row]], 0.97 * centres[[row]] + 0.01)[1]
        return float(densities[row, column]), complex(beside[0, 0]), field[row, column]

    @property
    def volume(self) -> float:
        return math.tau * abs(self.mode.norm) / self.peak[0] / self.mode.pencil.problem.wavenumber**3

    def cylindrical(self, points: Complexes) -> Complexes:
        """E and H in the user's units at the points ρ + iz, with the axes (point, field, component)."""
        mode, peak = self._holding(points), self.peak[2]
        scale = cmath.exp(-1j * np.angle(peak[np.abs(peak).argmax()])) / np.linalg.norm(peak)
        if mode is not self.mode:
            own, other = (fields_of(one, np.array([self.peak[1]]))[0, 0] for one in (self.mode, mode))
            scale *= np.vdot(other, own) / np.vdot(other, other)
        return fields_of(mode, points) * scale

    def _holding(self, points: Complexes) -> Mode:
        """The resonance on a mesh that holds the points, unless a real wavenumber serves for those beyond it."""
        mode, levels = self._larger or self.mode, self.settled.levels
        mesh, scene = mode.pencil.mesh, mode.pencil.mesh.base.scene
        radius, low, high = mesh.ring
        far = points[(points.real > radius) | (points.imag < low) | (points.imag > high)]
        if mesh.base.is_closed or not far.size:
            return mode
        distance = np.abs(far - 0.5j * (low + high)).max() + abs(complex(radius, (high - low) / 2))
        if mode.loss / 2 * scene.wavenumbers[1] * distance < math.sqrt(levels.rtol):
            return mode
        corners = (complex(far.real.max(), height) for height in (far.imag.min(), far.imag.max()))
        larger = scene._replace(reach=(*scene.reach, *corners))
        check_size(larger, levels.aim, ", or ask for the field nearer the body")
        space = Levels(larger, levels.perfect, levels.channels, levels.rtol, levels.aim).space(self.settled.level)
        found = space and refound(Pencil(mode.pencil.resonator, space), [mode.place], 30 * levels.aim)[0]
        if not found:
            raise DesignError("the resonance's field grows too much to be found so far away", ": ask nearer the body")
        self._larger = found
        return found


def fields_of(mode: Mode, points: Complexes) -> Complexes:
    """As `ModeField.cylindrical`, on the mode's own mesh and scale."""
    reading = mode.reading
    field = Probe(mode.pencil.mesh, reading.problem.wavenumber, points).fields(reading.state, 0).reshape(-1, 2, 3)
    return field * np.array([[1], [mode.kappa.real / mode.kappa / reading.problem.impedance]])
