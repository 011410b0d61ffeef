"""A guide as uniform layers at any wavelength: a `LayeredRod`'s own, or the steps that stand for a graded profile."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Floats, Shape, Values, checks, owned, require_room, shaped
from fastray.materials import PEC, index_at, log_index_rates
from fastray.rod.layered._equation import RadialStack, is_metal
from fastray.rod.layered._geometry import GradedRod, LayeredRod, layer_name
from fastray.rod.layered._profile import profile_at, smooth_panels, takes_wavelength
from fastray.rod.modes import Rod

SMALLEST_SIZE, LARGEST_SIZE = 1e-6, 1e6
LEVELS_COMBINED = 4
_SIZE = "2π × the last radius × the highest dielectric index / wavelength"


def _rows(entries: Any, shape: Shape) -> NDArray[Any]:
    """One row for each entry, and one column for each design."""
    if isinstance(entries, np.ndarray):
        padded = entries.reshape(len(entries), *[1] * (len(shape) + 1 - entries.ndim), *entries.shape[1:])
        return np.broadcast_to(padded, (len(entries), *shape)).reshape(len(entries), -1)
    rows = np.empty((len(entries), *shape), np.complex128 if any(map(np.iscomplexobj, entries)) else np.float64)
    for row, entry in enumerate(entries):
        rows[row] = entry
    return rows.reshape(len(entries), -1)


def _without_absent_metal(x: Floats, indices: NDArray[Any]) -> NDArray[Any]:
    """A metal of no thickness takes its neighbour's index, or it would pass for a wall."""
    if indices.dtype.kind == "c":
        for layer in np.flatnonzero((x[1:] == x[:-1]).any(axis=1)) + 1:
            absent = (x[layer] == x[layer - 1]) & is_metal(indices[layer]) & ~np.isnan(indices[layer - 1])
            indices[layer, absent] = indices[layer - 1, absent]
    return indices


def _index(name: str, index: Any, wavelength: Values) -> Any:
    return math.nan if index is PEC else index_at(name, index, wavelength, lossy=True)


def _rate(name: str, index: Any, wavelength: Values, order: int) -> Any:
    return log_index_rates(name, index, wavelength, lossy=True, order=order)[0]


class GuideLayers:
    """The layers of a `LayeredRod`."""

    def __init__(self, rod: Any) -> None:
        self.rod = rod

    def edges(self, shape: Shape) -> Floats:
        return _rows(self.rod.radii, shape)

    def stack(self, wavelength: Values) -> tuple[RadialStack, Shape]:
        indices = self._each(_index, wavelength)
        shape = checks.broadcast_shape(
            rod=self.rod.shape, wavelength=np.shape(wavelength), indices=self._shape(indices)
        )
        designs = math.prod(shape)
        require_room(designs * (48 * len(indices) + 100), f"{designs:,} layered guides", "solve fewer at a time")
        x = self.edges(shape)
        x *= _rows([2 * math.pi / wavelength], shape if np.ndim(wavelength) else ())
        return RadialStack.of(x, _without_absent_metal(x, _rows(indices, shape))), shape

    def index_rates(self, wavelength: Values, shape: Shape, order: int = 1) -> NDArray[Any]:
        """d ln(index)/d ln k₀. It warns if a derivative up to `order` is in doubt."""
        return _rows(self._each(partial(_rate, order=order), wavelength), shape)

    def _each(self, value: Callable[[str, Any, Values], Any], wavelength: Values) -> list[Any]:
        inner = [value(layer_name("index", i), index, wavelength) for i, index in enumerate(self.rod.indices)]
        return [*inner, value("outer_index", self.rod.outer_index, wavelength)]

    @staticmethod
    def _shape(entries: list[Any]) -> Shape:
        return np.broadcast_shapes(*{np.shape(entry) for entry in entries})


class Staircase(GuideLayers):
    """Each panel of a graded profile in `cells` equal steps. The error is a series in the square of their width."""

    def __init__(self, rod: GradedRod, panels: Floats, cells: int) -> None:
        super().__init__(rod)
        self.panels, self.cells = panels, cells

    def edges(self, shape: Shape) -> Floats:
        return np.array(_rows(self._edges(len(shape)), shape))

    def _edges(self, axes: int) -> Floats:
        radius = np.reshape(self.rod.radius, (1,) * (axes - np.ndim(self.rod.radius)) + np.shape(self.rod.radius))
        panels = np.minimum.outer(self.panels, radius)
        left = np.arange(self.cells)[::-1].reshape(-1, *[1] * axes) / self.cells
        return np.asarray(panels[1:, None] - np.diff(panels, axis=0)[:, None] * left).reshape(-1, *radius.shape)

    def _each(self, value: Callable[[str, Any, Values], Any], wavelength: Values) -> list[Any]:
        edges = self._edges(max(len(self.rod.shape), np.ndim(wavelength)))
        middles = edges - 0.5 * np.diff(edges, axis=0, prepend=0.0)
        outer = value("outer_index", self.rod.outer_index, wavelength)
        if value is _index:
            return [*profile_at(self.rod.profile, middles, wavelength), outer]
        if not takes_wavelength(self.rod.profile):
            return [*np.zeros(len(middles)), outer]
        return [*value("profile", lambda at: profile_at(self.rod.profile, middles, at), wavelength), outer]


def staircases(rod: GradedRod, wavelength: Values, rtol: float) -> Iterator[Staircase]:
    """Ever finer."""
    shortest = float(np.min(wavelength)) if np.size(wavelength) else 1.0
    outer = np.asarray(_index("outer_index", rod.outer_index, wavelength))
    lowest = np.where(is_metal(outer), 0.0, outer.real).min(initial=math.inf)
    panels = smooth_panels(rod.profile, np.max(rod.radius, initial=1e-300), shortest, lowest, rtol)
    return (Staircase(rod, panels, 2**level) for level in range(12))


def as_layered(rod: Any) -> LayeredRod | GradedRod:
    checks.instance("rod", rod, Rod, LayeredRod, GradedRod)
    return LayeredRod([rod.radius], [rod.index], rod.outer_index) if isinstance(rod, Rod) else rod


def checked_wavelength(wavelength: Any) -> Values:
    return owned(checks.positive("wavelength", wavelength))


def densest_index(stack: RadialStack) -> NDArray[Any]:
    """That of the dielectric layer with the highest n. A bare wire has that of its metal, or 0."""
    if stack.is_real:
        return np.asarray(np.fmax.reduce(stack.indices[:-1], initial=0.0))
    layer = np.argmax(np.where(is_metal(stack.indices[:-1]), 0.0, stack.indices[:-1].real), axis=0)
    return np.asarray(np.nan_to_num(stack.indices[layer, np.arange(stack.designs)]))


def check_stack(stack: RadialStack, shape: Shape) -> None:
    dielectrics = stack.indices if stack.is_real else np.where(is_metal(stack.indices), 0.0, stack.indices.real)
    size = np.fmax.reduce(dielectrics)
    size *= stack.x[-1]
    if size.size and not SMALLEST_SIZE <= size.min() <= size.max() <= LARGEST_SIZE:
        size = size.reshape(shape)
        checks.require(size > 0, "the highest dielectric index", size, "positive: a guide cannot be all metal")
        expectation = "from 1e-6 to 1e6 (are the radii and the wavelength in one unit?)"
        checks.require((size >= SMALLEST_SIZE) & (size <= LARGEST_SIZE), _SIZE, size, expectation)


class LayeredGuide(NamedTuple):
    """A guide at a wavelength, as a `Mode` keeps it."""

    rod: Any
    wavelength: Values
    stack: RadialStack
    shape: Shape

    @property
    def v(self) -> Values:
        """Of the last radius and the densest layer. A metal outside counts as an index of 0."""
        core, outer = densest_index(self.stack).real, self.stack.indices[-1]
        outer = np.where(is_metal(outer), 0.0, outer.real)
        if isinstance(self.rod, GradedRod):
            rho = np.multiply.outer(np.linspace(0, 1, 513), np.broadcast_to(self.rod.radius, self.shape))
            core = np.maximum(core, profile_at(self.rod.profile, rho, self.wavelength).real.max(axis=0).ravel())
        return shaped(self.stack.x[-1] * np.sqrt(np.abs((core - outer) * (core + outer))), self.shape)


def extrapolated(values: list[Any]) -> tuple[Any, Any]:
    """Romberg's limit of values from ever halved steps, and its change from the order before. It skips NaN."""
    column, change = [np.asarray(value) for value in values[-LEVELS_COMBINED:]], np.asarray(np.inf)
    for order in range(1, len(column)):
        with np.errstate(invalid="ignore"):
            steps = [(fine - coarse) / (4**order - 1) for coarse, fine in pairwise(column)]
        column = [fine + np.where(np.isfinite(step), step, 0.0) for fine, step in zip(column[1:], steps, strict=True)]
        change = np.where(np.isfinite(steps[-1]), np.abs(steps[-1]), change)
    return column[-1][()], change
