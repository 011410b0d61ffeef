"""Draws a scene with a tolerance so fine that the gaps and slivers which it closes do not matter, and counts them.

Every mesh of a design shares its drawing, so the change between two meshes cannot show what that has lost.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import DesignError, Floats, Ints
from fastray.body.geometry import Drawing, draw, place
from fastray.body.mesh._scene import FIRST_PART, Box, Scene

# As shares of the body's size: the rounding of its coordinates, and the finest tolerance.
_NOISE, _FINEST = 1e-13, 2e-10
# The share of the accuracy that rounding may take.
_SHARE = 0.1
# A layer is drawn with a tolerance so many times below its thickness.
_MARGIN = 12.0
# An absorption is held to its own size, down to this share of the power.
FAINTEST_HEAT = 1e-6


class Rounding(NamedTuple):
    """A relative `error`, and the area of what is left of each region."""

    error: float
    areas: Floats

    def straightened(self, sides: Ints, areas: Floats) -> "Rounding":
        """After some segments, with these regions on their sides, have each swept an area."""
        return self._replace(error=self.error + float(np.sum(areas[:, None] / self.areas[sides])))


def drawn(scene: Scene, box: Box, accuracy: float) -> tuple[Drawing, Rounding]:
    radius, low, high = scene.held
    size, farthest = max(radius, high - low), max(radius, abs(low), abs(high), scene.tolerance)
    finest, tolerance = max(_FINEST * size, 100 * _NOISE * farthest, 1e-5 * scene.tolerance), scene.tolerance
    for area, perimeter in (part._area_and_perimeter for part in scene.body.parts):
        tolerance = min(tolerance, (area or math.inf) / perimeter / _MARGIN, _SHARE * accuracy * perimeter)
    marks = np.array([mark.point for mark in scene.marks], dtype=np.complex128)
    while True:
        drawing = draw(scene.regions(box), scene.solid, marks, max(tolerance, finest), _NOISE * farthest)
        errors, areas = _errors(scene, drawing, tolerance <= finest)
        rounding = Rounding(min(float(errors.sum()), 1.0), areas)
        if rounding.error <= _SHARE * accuracy or tolerance <= finest:
            break
        tolerance = min(tolerance / 4, drawing.shifts.largest[errors.argmax()] / _MARGIN)
    for region, point in drawing.collapsed.items():
        if scene.solid[region] and region < scene.parts.stop:
            raise DesignError(
                "a metal is too thin to tell from rounding",
                f": {scene.body._called(region - FIRST_PART)} is too thin at {place(point)}. Make it at least "
                f"{_MARGIN * finest:.2g} thick",
            )
    return drawing, rounding


def _errors(scene: Scene, drawing: Drawing, is_finest: bool) -> tuple[Floats, Floats]:
    """The relative error from each shift of an outline, and the regions' areas."""
    shifts, areas = drawing.shifts, np.full(scene.index.size, math.inf)
    areas[scene.parts] = [part._area_and_perimeter[0] or math.inf for part in scene.body.parts]
    if not shifts.region.size:
        return np.zeros(0), areas
    for region in np.unique(shifts.region[np.isfinite(areas[shifts.region])]).tolist():
        areas[region] = drawing.visible_area(region)
    (radius, low, high), wavenumber = scene.held, scene.wavenumbers[1]
    size, permittivity = max(radius, high - low, scene.tolerance), np.abs(scene.index[~scene.solid]) ** 2
    contrast = max(permittivity.max(), 1 / permittivity.min())
    # The share of a part that is lost; a thin layer's sheet admittance; the reactance of a gap between two metals.
    lost = shifts.largest * shifts.length / (areas[shifts.region] + 1e-300)
    # A part that is wholly covered loses nothing, except where it may have been left as a film.
    perimeters = np.ones(areas.size)
    perimeters[scene.parts] = [part._area_and_perimeter[1] for part in scene.body.parts]
    lost = np.where(areas[shifts.region] > 0, lost, shifts.joined * shifts.length / perimeters[shifts.region])
    if is_finest:
        # Only its heat would make such a film matter more than any other layer.
        heat = wavenumber * (scene.index[shifts.region] ** 2).imag * shifts.largest / FAINTEST_HEAT
        lost = np.where(areas[shifts.region] > 0, lost, np.minimum(lost, heat))
    layer = shifts.largest * contrast * max(wavenumber, 1 / size) * np.minimum(shifts.length / size, 1)
    gap = shifts.shorted * min(size, 1 / wavenumber) / (shifts.length * shifts.radius + 1e-300)
    hole = shifts.breached * 10 * shifts.length / size
    return np.minimum(np.minimum(lost, 1) + layer + gap + hole, 1), areas + 1e-300
