"""A body, an azimuthal order and a window of wavelengths: its scene, and its materials at a complex wavenumber.

κ is the vacuum wavenumber over that of the window's middle, for which the problem is stated.
"""

import contextlib
import copy
import math
from collections.abc import Sequence

import numpy as np

from fastray._core import Complexes, Floats
from fastray.body.geometry import Body, Sheet
from fastray.body.mesh import FIRST_PART, OUTER, Mouth, Scene
from fastray.body.operator import Problem, problem_of
from fastray.body.ports import Terminal, seated
from fastray.body.resonance._ring import OrderScene, core_radius, cored
from fastray.materials import PEC
from fastray.rod.basis import Port

# In κ: the steps that give a material's slope and its curvature.
_SLOPE_STEP, _CURVATURE_STEP = 1e-4, 2e-2
_SAMPLES = 9
# A permittivity that changes by less than this share across the window has no line in it.
_MILD = 0.02


class Resonator:
    """`problem` is that of the ring which holds the field. `owners` has the user's part for each of its own."""

    def __init__(self, body: Body, low: float, high: float, order: int, ports: Sequence[Port] = ()) -> None:
        self.body, self.low, self.high, self.order, self.ports = body, low, high, order, tuple(ports)
        self.wavelength = math.sqrt(low * high)
        self.span = self._known = (self.wavelength / high, self.wavelength / low)
        self.is_dispersive = any(map(callable, [body.outer_index, *(part.index for part in body.parts)]))
        self.core, self.owners = 0.0, list(range(len(body.parts)))
        films = [n for n, part in enumerate(body.parts) if isinstance(part, Sheet) and part.index is not PEC]
        self._seat(problem_of(body._thickened(films), self.wavelength))
        with contextlib.suppress(ValueError):
            wider = self.span[0] / 1.05, self.span[1] * 1.05
            _ = [self._indices(kappa) for kappa in wider]
            self._known = wider
        self.core = (
            0.0 if ports or self.problem.sheets or films or not body.parts else core_radius(self._plain_scene(), order)
        )
        if self.core:
            self._seat(problem_of(self._meshed(body), self.wavelength))

    def _meshed(self, body: Body) -> Body:
        if self.core:
            body, self.owners = cored(body, self.core)
        return body

    def _seat(self, problem: Problem) -> None:
        self.problem, planes = seated(problem, self.ports)
        self.terminals = [one for one in planes if isinstance(one, Terminal)]

    def with_skins(self, regions: Sequence[int]) -> "Resonator":
        """The same, with the metal of some regions meshed and no longer a surface impedance."""
        other, solid = copy.copy(self), self.problem.solid.copy()
        solid[regions] = False
        other._seat(self.problem._replace(solid=solid))
        return other

    def reshaped(self, body: Body) -> "Resonator":
        """The same, for a body that differs by little."""
        other = copy.copy(self)
        other.body = body
        other._seat(problem_of(other._meshed(body), self.wavelength, self.problem))
        return other

    def _indices(self, kappa: float) -> Complexes:
        """Each region's, over the outer index in the middle of the window."""
        if not self.is_dispersive:
            return self.problem.index
        problem = problem_of(self.problem.body, self.wavelength / kappa, self.problem)
        return problem.index * (problem.outer_index / self.problem.outer_index)

    def _powers(self, kappa: float) -> Complexes:
        """A wall's index, and any other region's permittivity."""
        index = self._indices(kappa)
        return np.where(self.problem.solid, index, index**2)

    def _around(self, kappa: float, step: float) -> tuple[float, float, list[Complexes]]:
        """A middle and a step that stay where the materials are known, and `_powers` at those three points."""
        first, last = self._known
        step = min(step, (last - first) / 2.001)
        middle = min(max(kappa, first + step), last - step)
        return middle, step, [self._powers(middle + side * step) for side in (-1, 0, 1)]

    def materials(self, kappa: complex) -> tuple[Complexes, Complexes]:
        """`_powers` at the real part of κ, continued by their slope, and that slope."""
        if not self.is_dispersive:
            return self._powers(1.0), np.zeros(self.problem.index.size, np.complex128)
        middle, step, (before, here, after) = self._around(kappa.real, _SLOPE_STEP)
        slope = (after - before) / (2 * step)
        return here + slope * (kappa - middle), slope

    def neglected(self, kappa: complex) -> Complexes:
        """The next term of that continuation."""
        _, step, (before, here, after) = self._around(kappa.real, _CURVATURE_STEP)
        return -(before + after - 2 * here) / step**2 * kappa.imag**2 / 2

    def deepest(self) -> float:
        """A bound on −Im ln κ if nothing radiates: no resonance is lossier than its lossiest part."""
        if (self.problem.solid & ~self.problem.perfect).any():
            return math.inf
        kappas = np.linspace(*self.span, _SAMPLES if self.is_dispersive else 1)
        permittivity = np.array([self._powers(kappa)[~self.problem.solid] for kappa in kappas.tolist()])
        if (permittivity.real <= 0).any() or (np.abs(permittivity / permittivity[0] - 1) > _MILD).any():
            return math.inf
        return float(np.angle(permittivity).max()) * (1.5 if self.is_dispersive else 0.5)

    def _plain_scene(self) -> Scene:
        """With each region's largest index in the window."""
        kappas = np.linspace(*self.span, _SAMPLES if self.is_dispersive else 2)
        indices = np.array([self._indices(kappa) for kappa in kappas.tolist()])
        outer = self.problem.wavenumber * kappas * indices[:, OUTER].real
        indices /= indices[:, OUTER, None]
        index = indices[np.abs(indices * outer[:, None]).argmax(axis=0), np.arange(indices.shape[1])]
        return self.problem.scene._replace(index=index, wavenumbers=(float(outer.min()), float(outer.max())))

    @property
    def scene(self) -> Scene:
        scene = self._plain_scene()._replace(is_guided=True)
        for terminal in self.terminals:
            scene = terminal.added_to(scene)
        if not self.terminals and not self.problem.sheets:
            # The mesher keeps what can be reached from a mouth, if metal encloses that. These have no width.
            scene = scene._replace(mouths=tuple(Mouth(at, at, 1, 0.0, OUTER, None) for at in self._hollows()))
        return OrderScene.of(scene, self.order)

    def _hollows(self) -> list[complex]:
        """A point in each cavity of a body whose outside is bare convex metal."""
        import shapely

        shapes = [shapely.make_valid(shapely.polygons(part.points)) for part in self.problem.body.parts]
        metal = shapely.Polygon()
        for shape, solid in zip(shapes, self.problem.solid[FIRST_PART:], strict=False):
            metal = (shapely.union if solid else shapely.difference)(metal, shape)
        _, low, high = self.problem.body.bounds
        hull = shapely.convex_hull(shapely.union_all([*shapes, shapely.LineString([(0, low), (0, high)])]))
        rim = shapely.difference(hull.boundary, shapely.box(-1, low - 1, 1e-9 * (high - low), high + 1))
        hollows = [one for one in shapely.get_parts(shapely.difference(hull, metal)) if one.area > 0]
        # What touches the rim is outside. Along a curve, the hull leaves slivers of that.
        outside = [one for one in hollows if one.distance(rim) <= self.problem.scene.tolerance]
        if sum(one.area for one in outside) > 1e-3 * hull.area:
            return []
        points = [one.representative_point() for one in hollows if one not in outside]
        return [complex(point.x, point.y) for point in points]

    def density(self) -> float:
        """About the resonances for each unit of ln κ, in the parts and the cavities: Weyl's law in the half-plane."""
        scene = self.scene
        radius, low, high = self.problem.body.bounds
        shares: Floats = (np.arange(48) + 0.5) / 48
        points = self.core + (radius - self.core) * shares[:, None] + 1j * (low + (high - low) * shares)
        region = self.problem.region_at(points)
        waves = np.where(scene.solid | scene.opaque, 0, scene.index.real)[region] * scene.wavenumbers[1]
        held = (waves * points.real > self.order) & ((region != OUTER) | bool(scene.mouths))
        return float(np.mean(held * waves**2) * (radius - self.core) * (high - low) / math.pi)
