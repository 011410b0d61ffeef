"""The sequence of meshes for a tolerance, and the limit on their size."""

import math

from fastray._core import keep_from_workers
from fastray.body.mesh import FIRST_PART, Resolution, Scene, build_mesh, fewest_unknowns, triangulate
from fastray.body.solver._system import Space, space_of
from fastray.body.sources import Feed

TIGHTEST_RTOL = 1e-6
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


def check_size(scene: Scene, rtol: float, advice: str = "") -> None:
    """Refuse, without meshing it, what is too large for the two meshes of an error estimate."""
    first, second = _resolutions(scene, rtol)[:2]
    unknowns, region = fewest_unknowns(scene, first, second.degree)
    if not _allowed(unknowns):
        radius, low, high = (length * scene.wavenumbers[1] / math.tau for length in scene.held)
        cause = f"it is {2 * radius:.4g} wavelengths wide and {high - low:.4g} long"
        if region >= FIRST_PART:
            cause += f", most of all in {scene.body._called(region - FIRST_PART)}"
            cause += "" if scene.solid[region] else f", whose index is {abs(scene.index[region]):.4g}"
        raise _too_large(unknowns, cause, advice)


def _too_large(unknowns: float, cause: str, advice: str = "") -> ValueError:
    return ValueError(
        f"the body needs over {MOST_UNKNOWNS:,} unknowns (check the length unit, or loosen rtol{advice}): "
        f"about {unknowns:.3g}, since {cause}"
    )


class Levels:
    """Ever finer meshes on one triangulation. The degree, the corners and the matched layer all change each time."""

    def __init__(self, feed: Feed, scene: Scene, rtol: float) -> None:
        self.rtol, self.perfect = rtol, feed.problem.perfect
        self.resolutions, self.channels = _resolutions(scene, rtol), feed.channels(scene, rtol)
        self.base = triangulate(scene, self.resolutions[0])

    def space(self, level: int) -> Space | None:
        """None beyond the finest mesh that is allowed, which is at least the second."""
        if level >= len(self.resolutions):
            return None
        mesh = build_mesh(self.base, self.resolutions[level])
        if _allowed(mesh.unknowns, len(self.channels)):
            return space_of(mesh, self.perfect)
        if level < 2:
            raise _too_large(mesh.unknowns, f"its outlines take {len(mesh.vertices):,} elements")
        return None
