"""The sequence of meshes for a tolerance, and the limit on their size."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from fastray._core import Bools, DesignError, keep_from_workers, memory_room, require_room
from fastray.body.mesh import FIRST_PART, Resolution, Scene, build_mesh, fewest_unknowns, triangulate
from fastray.body.operator._system import Space, space_of

_Result = TypeVar("_Result")

TIGHTEST_RTOL, LOOSEST_RTOL = 1e-6, 0.1
MOST_UNKNOWNS = 1_500_000
# These take a process to 400 MB.
_MOST_IN_A_WORKER = 80_000
_MOST_MESHES = 6
# Each mesh aims this much lower than the last, so the change between two bounds the error of the finer.
_GAIN = 8.0
# Coarser meshes than this no longer converge steadily.
_LOOSEST_MESH = 1e-2
# For a body of more radians than this both ways, one degree more takes fewer unknowns.
_LARGE = 30.0
_TIGHTER = 10.0
# The factors take at least so much for each unknown, and `fewest_unknowns` may be so many times too low.
_LEAST_BYTES, _UNDERESTIMATE = 1000, 1.2
_BOTH_MESHES = 1.6


def _resolutions(scene: Scene, rtol: float) -> list[Resolution]:
    radius, low, high = scene.held
    degree = max(3, round(-math.log10(rtol))) + (
        2 if scene.wavenumbers[1] * min(2 * radius, high - low) > _LARGE else 1
    )
    accuracy = min(rtol, _LOOSEST_MESH)
    return [Resolution(degree + level, accuracy / _GAIN**level) for level in range(_MOST_MESHES)]


def _allowed(unknowns: float, channels: int = 1) -> bool:
    if unknowns * channels > _MOST_IN_A_WORKER:
        keep_from_workers()
    return unknowns <= MOST_UNKNOWNS


def element_unknowns(scene: Scene, rtol: float) -> float:
    """A low estimate of those of the second mesh."""
    first, second = _resolutions(scene, rtol)[:2]
    return fewest_unknowns(scene, first, second.degree)[0]


def check_size(scene: Scene, rtol: float, advice: str = "", note: str = "") -> None:
    """Refuse, without meshing it, what is too large for the two meshes of an error estimate.

    The `advice` goes into the reason, which a sweep keeps, and so has no value of one design. The `note` may have.
    """

    first, second = _resolutions(scene, rtol)[:2]
    unknowns, region = fewest_unknowns(scene, first, second.degree)
    if _allowed(unknowns) and unknowns * _LEAST_BYTES < 1e8:
        return
    loosest = element_unknowns(scene, LOOSEST_RTOL)
    if unknowns <= MOST_UNKNOWNS:
        return require_room(unknowns * _LEAST_BYTES, "this body's equations", _remedy(unknowns, loosest))
    radius, low, high = (length * scene.wavenumbers[1] / math.tau for length in scene.held)
    cause = f"it is {2 * radius:.4g} wavelengths wide and {high - low:.4g} long"
    if region >= FIRST_PART:
        cause += f", most of all in {scene.body._called(region - FIRST_PART)}"
        cause += f", whose index is {abs(scene.index[region]):.4g}" if scene.wave_index[region] > 1 else ""
    looser = ", or loosen rtol" if loosest * _UNDERESTIMATE <= MOST_UNKNOWNS and loosest < unknowns else ""
    raise _too_large(unknowns, cause + note, f"check the length unit{looser}{advice}")


def _remedy(unknowns: float, loosest: float) -> str:
    """For a lack of memory."""
    helps = loosest < unknowns and loosest * _UNDERESTIMATE * _LEAST_BYTES < memory_room()
    return "free some, or check the length unit" + ", or loosen rtol" * bool(helps)


def _too_large(unknowns: float, cause: str, advice: str) -> DesignError:
    return DesignError(
        f"the body needs over {MOST_UNKNOWNS:,} unknowns ({advice})", f": about {unknowns:.3g}, since {cause}"
    )


class Levels:
    """Ever finer meshes on one triangulation. The degree, the corners and the matched layer all change each time.

    The triangles are made for the tolerance `aim`, which is `rtol` at first. Each of the `channels` takes one solve.
    """

    def __init__(
        self, scene: Scene, perfect: Bools, channels: tuple[Any, ...], rtol: float, aim: float | None = None
    ) -> None:
        self.rtol, self.aim, self.perfect = rtol, min(aim or rtol, _LOOSEST_MESH), perfect
        self.resolutions, self.channels = _resolutions(scene, self.aim), channels
        # Each node on an outline has at least two elements.
        most_nodes = MOST_UNKNOWNS // (3 * self.resolutions[1].degree ** 2)
        self.base = triangulate(scene, self.resolutions[0], most_nodes)

    def tighter(self) -> "Levels | None":
        """Those of a tighter tolerance, whose smaller triangles may settle where higher degrees did not."""
        if self.aim <= TIGHTEST_RTOL:
            return None
        try:
            check_size(self.base.scene, self.aim / _TIGHTER)
            return Levels(self.base.scene, self.perfect, self.channels, self.rtol, self.aim / _TIGHTER)
        except (DesignError, MemoryError):
            return None

    def refinements(
        self, solve: Callable[[Space], _Result], level: int, result: _Result
    ) -> Iterator[tuple[int, _Result, _Result]]:
        """Each level after this one, with what `solve` gives on it and on the one before, for as long as is allowed."""
        while space := self.space(level := level + 1):
            coarse, result = result, solve(space)
            yield level, result, coarse

    def space(self, level: int) -> Space | None:
        """None beyond the finest mesh that is allowed, which is at least the second."""
        if level >= len(self.resolutions):
            return None
        if level < 2:
            self._check(1.5 * self.resolutions[1].degree ** 2 * len(self.base.triangles), len(self.base.triangles))
        mesh = build_mesh(self.base, self.resolutions[level])
        if level < 2:
            self._check(mesh.unknowns, len(mesh.vertices))
        if not _allowed(mesh.unknowns, len(self.channels)):
            return None
        space = space_of(mesh, self.perfect)
        # The first two meshes are solved side by side, and so are the orders.
        size = space.bytes(len(self.channels)) * (_BOTH_MESHES if level == 1 and len(self.channels) < 3 else 1)
        try:
            if size > 1e8:
                require_room(size, "this body's equations", _remedy(mesh.unknowns, self._loosest(mesh.unknowns)))
        except MemoryError:
            if level < 2:
                raise
            return None
        return space

    def _loosest(self, unknowns: float) -> float:
        """About the unknowns of as many elements at the loosest tolerance."""
        return unknowns * (_resolutions(self.base.scene, LOOSEST_RTOL)[1].degree / self.resolutions[1].degree) ** 2

    def _check(self, unknowns: float, elements: int) -> None:
        if not _allowed(unknowns, len(self.channels)):
            advice = "simplify its outlines" + ", or loosen rtol" * bool(self._loosest(unknowns) <= MOST_UNKNOWNS)
            raise _too_large(unknowns, f"its outlines take {elements:,} elements", advice)
