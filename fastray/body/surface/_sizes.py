"""Which method a design takes, and the limit on the size of the surface method's."""

import math

import numpy as np

from fastray._core import DesignError, byte_size, keep_from_workers, memory_room, require_room
from fastray.body.mesh import FIRST_PART
from fastray.body.operator import MOST_UNKNOWNS, check_size, element_unknowns
from fastray.body.sources import Feed, PlaneFeed
from fastray.body.surface._boundaries import METAL, Boundaries
from fastray.body.surface._equations import Equations
from fastray.body.surface._sources import obstacle

MOST_CURRENTS = 20_000
# The elements keep a body of fewer unknowns than the first, unless its orders and angles together pass the second.
_LARGE, _MUCH_WORK = 1e5, 3e5
# In the time of one of their unknowns: that of the square and the cube of the surface method's, and of a solve.
_SQUARE, _CUBE, _SOLVE = 0.015, 4e-6, 2e3
# The most solves that the elements take for a band, and for an array of angles.
_BAND, _ANGLES = 30, 5
# Unknowns of one current: for each radian, and for each corner.
_A_RADIAN, _A_CORNER = 1.45, 30.0
_MOST_IN_A_WORKER = 2000
_MOST_DIGITS = 8.0
# In wavelengths. The far field has as many lobes.
_WIDEST_SCENE = 10_000


def first_digits(rtol: float) -> float:
    return max(-math.log10(rtol) - 0.5, 2.0)


def _rough_count(feed: Feed) -> float:
    """The unknowns, if no part hid another."""
    scene, total = feed.scene, 0.0
    for region, part in enumerate(scene.body.parts, FIRST_PART):
        # A sheet's perimeter has both its faces.
        length = part._area_and_perimeter[1] / (2 if region in feed.problem.sheets else 1)
        waves = scene.wavenumbers[1] * scene.wave_index[region] * length
        total += (_A_RADIAN * waves + _A_CORNER * len(part.outline)) * (1 if scene.solid[region] else 2)
    return total


def _count(feed: Feed, rtol: float) -> float:
    """A low estimate from the drawing, where the rough one is near the limit."""
    rough = _rough_count(feed)
    if (
        not MOST_CURRENTS / 2 < rough < 10 * MOST_CURRENTS
        or sum(len(part.outline) for part in feed.scene.body.parts) > 600
    ):
        return rough
    boundaries = Boundaries(feed, rtol)
    currents = np.where((boundaries.media == METAL).any(axis=1) | boundaries.sheet, 1, 2)
    return float(currents @ (0.9 * _A_RADIAN * boundaries.rate * boundaries.length + 6))


def _bytes(count: float) -> float:
    """Those of a metal's matrix and operators. A dielectric takes half."""
    return 48 * count**2


def takes_surface(
    feed: Feed, rtol: float, angles: int = 1, wavelengths: int = 1, advice: str = "", repeats: float = 1
) -> bool:
    """Whether surface integrals are quicker than elements, for so many in a call. It refuses what neither can do.

    `repeats` is how many times they must solve for each time that the elements do.
    """
    scene, note = feed.scene, ""
    unknowns = element_unknowns(scene, rtol)
    width = scene.wavenumbers[1] * scene.held.radius
    orders = 2 + width * math.sin(feed.source.theta) if isinstance(feed, PlaneFeed) and angles == 1 else 2 + width
    work = unknowns * (orders * min(angles, _ANGLES) if isinstance(feed, PlaneFeed) else 1)
    if (unknowns > _LARGE or work > _MUCH_WORK) and scene.body.parts:
        if why := obstacle(feed):
            note = f". Surface integrals reach further, but {why}"
        elif (count := _count(feed, rtol)) > MOST_CURRENTS:
            note = (
                f". Surface integrals would need {count:.3g} unknowns and {byte_size(_bytes(count))} of memory, and "
                f"their limit is {MOST_CURRENTS:,} unknowns"
            )
        elif max(width, scene.wavenumbers[1] * (scene.held.high - scene.held.low)) > math.tau * _WIDEST_SCENE:
            note = f". Surface integrals take parts and sources within {_WIDEST_SCENE:,} wavelengths"
        else:
            cost = (_SQUARE * count**2 + _CUBE * count**3 + _SOLVE) * wavelengths * repeats
            if unknowns > MOST_UNKNOWNS or cost < unknowns * min(angles, _ANGLES) * min(wavelengths, _BAND):
                return True
    check_size(scene, rtol, advice, note)
    return False


def require_fit(equations: Equations) -> None:
    count = equations.currents.count
    if count > _MOST_IN_A_WORKER:
        keep_from_workers()
    if count > MOST_CURRENTS:
        raise DesignError(
            f"the body's surfaces need over {MOST_CURRENTS:,} unknowns",
            f": {count:,}, and {byte_size(equations.bytes)} of memory. Check the length unit, or loosen rtol",
        )
    require_room(equations.bytes, "this body's surface equations", "free some, or check the length unit")


def finer(equations: Equations, digits: float, rtol: float) -> Equations | None:
    """Those of so many more digits, or None if they are not allowed."""
    if equations.digits + digits > min(first_digits(rtol) + 6, _MOST_DIGITS + 1):
        return None
    found = Equations(equations.boundaries, equations.digits + digits)
    if found.currents.count > _MOST_IN_A_WORKER:
        keep_from_workers()
    return found if found.currents.count <= MOST_CURRENTS and found.bytes < memory_room() else None
