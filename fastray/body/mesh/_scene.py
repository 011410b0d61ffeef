"""All that a mesh must know of a body and its source, and the box that holds them."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.geometry import Body, Curve, pieces_of

# The regions: the outer medium, a guide's core, the parts, and then any that ports add.
# The void beyond the box is last.
OUTER, ROD, FIRST_PART = 0, 1, 2
# Gaps and slivers below this share of the body's size, or of half a wavelength, are closed if they do not matter.
_ROUNDING = 5e-7
# A metal's index is at least so many times the outer one, and its imaginary part is this share of that.
METAL_INDEX, _METAL_DECAY = 15.0, 0.3
# No wave runs the whole of `Scene.phase` through the coarsest elements, but each crosses the margins too.
_PHASE_SLACK = 8.0
_MARGIN_PHASE = 30.0
# From the body to the box, in elements.
_MARGIN = 0.4


class Resolution(NamedTuple):
    """The elements' degree, and the relative error that their sizes aim at."""

    degree: int
    accuracy: float


class Mark(NamedTuple):
    """A point that must be a vertex. The elements are at most `size` there, and the field may go as r^(power − 1)."""

    point: complex
    size: float = math.inf
    power: float = math.inf


class Box(NamedTuple):
    radius: float
    low: float
    high: float


class Mouth(NamedTuple):
    """The two ends of a port that faces `sense` × z. They may lie at the bottom of a pit of this `depth`.

    The pit is that `region`. Two opposite corners of a `liner` put the next region, a perfect metal, around it.
    Or that metal is a `plug` with these corners, which fills a bore behind the port that is not to be meshed.
    """

    start: complex
    end: complex
    sense: int
    depth: float
    region: int
    liner: tuple[complex, complex] | None
    plug: tuple[tuple[float, float], ...] = ()


class Endless(NamedTuple):
    """A dielectric guide that ends at `z` and faces `sense` × z: the outer radius and the region of each layer."""

    radii: tuple[float, ...]
    regions: tuple[int, ...]
    z: float
    sense: int

    def region_at(self, rho: Floats, z: Floats) -> Ints:
        """`OUTER` beside it and in front of it."""
        behind = self.sense * (z - self.z) < 0
        return np.where(behind, np.array([*self.regions, OUTER])[np.searchsorted(self.radii, rho)], OUTER)


def is_metal(index: Complexes) -> Bools:
    """For indices over the outer one."""
    return (np.abs(index) >= METAL_INDEX) & (index.imag >= _METAL_DECAY * np.abs(index))


class Scene(NamedTuple):
    """`index` is that of each region over the outer one, and `solid` marks those that the field does not enter.

    `wavenumbers` are the lowest and the highest that the mesh must serve. `ground` is the height of an endless perfect
    conductor, and the parts cover the endless `guides`. The box also holds the points in `reach`.
    It `is_guided` if all waves come in through the `mouths`.
    """

    body: Body
    index: Complexes  # type: ignore[assignment]
    solid: Bools
    wavenumbers: tuple[float, float]
    marks: tuple[Mark, ...] = ()
    ground: float | None = None
    guides: tuple[Endless, ...] = ()
    mouths: tuple[Mouth, ...] = ()
    reach: tuple[complex, ...] = ()
    is_guided: bool = False

    @property
    def parts(self) -> slice:
        """The regions of the body's parts."""
        return slice(FIRST_PART, FIRST_PART + len(self.body.parts))

    @property
    def held(self) -> Box:
        """The least box around everything."""
        points = [
            *(mark.point for mark in self.marks),
            *self.reach,
            *(complex(one.radii[-1], one.z) for one in self.guides),
        ]
        if self.body.parts:
            radius, low, high = self.body.bounds
            points += [complex(radius, low), complex(radius, high)]
        heights = [point.imag for point in points] or [0.0]
        return Box(max((point.real for point in points), default=0.0), min(heights), max(heights))

    @property
    def opaque(self) -> Bools:
        """The metals that are meshed. Their field varies fast only across their faces."""
        return is_metal(self.index) & ~self.solid

    @property
    def wave_index(self) -> Floats:
        """How much shorter than outside the waves are that run through each region."""
        return np.where(self.solid | self.opaque, 1.0, np.maximum(np.abs(self.index), 1))

    @property
    def decay_index(self) -> Floats:
        """How much faster than the outer wave the field dies away from each region's faces, where that is known."""
        return np.zeros(self.index.size)

    @property
    def phase(self) -> float:
        """The most radians along the box and across it."""
        radius, low, high = self.held
        path = high - low + 2 * radius
        dense = zip(self.body.parts, np.minimum(self.index.real, self.wave_index)[FIRST_PART:], strict=False)
        delays = [(n - 1) * (one.bounds[2] - one.bounds[1] + 2 * one.bounds[0]) for one, n in dense]
        return self.wavenumbers[1] * float(path + max([0.0, *delays]))

    def size(self, resolution: Resolution) -> float:
        """The size at which a wave's phase error across the box is the accuracy (Ainsworth's dispersion relation)."""
        degree = resolution.degree
        constant = (math.factorial(degree) / math.factorial(2 * degree)) ** 2 / (4 * degree + 2)
        step = (_PHASE_SLACK * resolution.accuracy / (constant * (self.phase + _MARGIN_PHASE))) ** (0.5 / degree)
        return step / self.wavenumbers[1]

    def box(self, size: float) -> Box:
        radius, low, high = self.held
        margin = _MARGIN * size
        return Box(radius + margin, low - margin if self.ground is None else self.ground, high + margin)

    @property
    def tolerance(self) -> float:
        radius, low, high = self.held
        return _ROUNDING * max(radius, high - low, math.pi / self.wavenumbers[1])

    def regions(self, box: Box) -> list[tuple[int, tuple[Curve, ...]]]:
        """Each region's number and pieces, in the order in which they cover each other."""

        def tube(start: complex, end: complex) -> tuple[Curve, ...]:
            corners = (start.real, start.imag), (end.real, start.imag), (end.real, end.imag), (start.real, end.imag)
            return pieces_of(corners)

        regions = [(OUTER, tube(complex(0, box.low), complex(box.radius, box.high)))]
        for radii, numbers, z, sense in self.guides:
            low, high = (box.low, z) if sense > 0 else (z, box.high)
            layers = zip(numbers[::-1], radii[::-1], strict=True)
            regions += [(number, tube(complex(0, low), complex(radius, high))) for number, radius in layers]
        regions += enumerate((part._pieces for part in self.body.parts), FIRST_PART)
        for mouth in self.mouths:
            regions += [(mouth.region + 1, tube(*mouth.liner))] if mouth.liner else []
            regions += [(mouth.region + 1, pieces_of(mouth.plug))] if mouth.plug else []
            regions += [(mouth.region, tube(mouth.start, mouth.end + 1j * mouth.sense * mouth.depth))] * (
                mouth.depth > 0
            )
        return regions


def fewest_unknowns(scene: Scene, resolution: Resolution, degree: int) -> tuple[float, int]:
    """A low estimate that needs no mesh, for designs too large to have one, and the part that matters most."""
    size = scene.size(resolution)
    radius, low, high = scene.box(size)
    areas = [(radius + 3 * size) * (high - low + 6 * size), 0.0]
    extra = np.where(scene.solid, -1, scene.wave_index**2 - 1)[scene.parts]
    areas += [part._area_and_perimeter[0] * factor for part, factor in zip(scene.body.parts, extra, strict=True)]
    return 3.4 * (degree / size) ** 2 * max(sum(areas), 0.0), 1 + int(np.argmax(np.abs(areas[1:])))
