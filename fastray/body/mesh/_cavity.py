"""Finds whether metal encloses all that a body's ports can reach. Nothing outside it is then meshed."""

from typing import Any

import numpy as np

from fastray.body.geometry import VOID, Drawing
from fastray.body.mesh._scene import Box, Scene


def enclosed(scene: Scene, drawing: Drawing, box: Box) -> tuple[Drawing, Any]:
    """The drawing of the cavity alone, and its polygon. For an open body, the whole drawing and None."""
    import shapely

    middles = [((one.start + one.end) / 2, one.sense) for one in scene.mouths if scene.is_guided]
    starts = [(point.real, point.imag + 4 * sense * drawing.tolerance, sense) for point, sense in middles]
    metals = [polygon for region, polygon in drawing.polygons if scene.solid[region]]
    rays = [shapely.LineString([(rho, z), (rho, box.high if sense > 0 else box.low)]) for rho, z, sense in starts]
    if not rays or not all(shapely.intersects(metals, ray).any() for ray in rays):
        return drawing, None
    space = shapely.Polygon()
    for region, polygon in drawing.polygons:
        space = (shapely.difference if scene.solid[region] else shapely.union)(space, shapely.make_valid(polygon))
    rho, z, _ = np.transpose(starts)
    cavity = shapely.union_all([one for one in shapely.get_parts(space) if shapely.contains_xy(one, rho, z).any()])
    shapely.prepare(cavity)

    before, middle, after = drawing.at(np.arange(len(drawing.sides)), np.array([0.499, 0.5, 0.501])).T
    beside = middle[:, None] + np.outer(np.exp(1j * np.angle(after - before)), [1j, -1j]) * drawing.tolerance
    field = ~scene.solid[drawing.sides]
    within = field & shapely.contains_xy(cavity, beside.real, beside.imag)
    kept, on_frame = within.any(axis=1), (drawing.sides == VOID).any(axis=1) & (middle.real > 0)
    if not kept.any() or (kept & (on_frame | (field & ~within).any(axis=1))).any():
        return drawing, None
    return drawing.with_edges(kept), cavity
