"""The cross-section of one design at one height, in a form that is cheap to make and can be a key."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats
from fastray.materials import PEC, index_at
from fastray.rod import Bend, GradedRod, LayeredRod, Rod
from fastray.rod.layered import takes_wavelength

_PROFILE_POINTS = (np.arange(48) + 0.382) / 48


class Function:
    """A material or a profile, known by its identity."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and other.function is self.function

    def __hash__(self) -> int:
        return id(self.function)


class CrossSection(NamedTuple):
    """`indices` ends with the outside. A graded guide has one layer, whose index is `profile`(ρ / `stretch`)."""

    radii: tuple[float, ...]
    indices: tuple[Any, ...]
    profile: Function | None = None
    stretch: float = 1.0
    # The optical radius and the polarization of a bend.
    bend: tuple[float, str] | None = None

    @classmethod
    def of(cls, guide: Any, pick: Callable[[Any], Any]) -> "CrossSection":
        """`pick` takes one design's number from an array."""
        if isinstance(guide, Bend):
            return cls.of(guide.guide, pick)._replace(
                bend=(pick(guide.radius * guide.stress_factor), guide.polarization)
            )
        if isinstance(guide, GradedRod):
            return cls((pick(guide.radius),), (0.0, kept(guide.outer_index, pick)), Function(guide.profile))
        radii, indices = ((guide.radius,), (guide.index,)) if isinstance(guide, Rod) else (guide.radii, guide.indices)
        return cls(tuple(map(pick, radii)), tuple(kept(index, pick) for index in (*indices, guide.outer_index)))

    def scaled(self, factor: float) -> "CrossSection":
        radii = tuple(radius * factor for radius in self.radii)
        return CrossSection(radii, self.indices, self.profile, self.stretch * factor if self.profile else 1.0)

    def guide(self) -> Any:
        if self.bend:
            return Bend(self._replace(bend=None).guide(), *self.bend)
        *inner, outer = (index.function if isinstance(index, Function) else index for index in self.indices)
        if self.profile is None:
            return LayeredRod(self.radii, inner, outer)
        profile, stretch = self.profile.function, self.stretch
        if stretch == 1:
            return GradedRod(self.radii[0], profile, outer)
        if hasattr(profile, "rho"):
            return GradedRod(self.radii[0], (profile.rho * stretch, profile.index), outer)  # type: ignore[arg-type]
        if takes_wavelength(profile):
            return GradedRod(self.radii[0], lambda rho, wavelength: profile(rho / stretch, wavelength), outer)
        return GradedRod(self.radii[0], lambda rho: profile(rho / stretch), outer)

    def index_at(self, rho: Floats, wavelength: float) -> Complexes:
        """NaN in a perfect conductor. An edge is part of the layer within it."""
        found = indices_of([self], np.array([wavelength]))[0, 0, np.searchsorted(self.radii, rho)]
        if self.profile and (inside := rho <= self.radii[0]).any():
            found[inside] = self.guide().index(rho[inside], wavelength)
        return np.asarray(found)

    def numbers(self, wavelength: float, known: dict[Function, complex]) -> list[complex]:
        """All that can change along a section. `known` keeps the materials' indices."""
        found: list[complex] = [math.log(radius + 0.05 * wavelength) for radius in self.radii]
        for index in self.indices:
            if isinstance(index, Function) and index not in known:
                known[index] = complex(index_at("index", index.function, wavelength, lossy=True))
            found.append(known[index] if isinstance(index, Function) else 0.0 if index is PEC else index)
        return found + (self.index_at(self.radii[0] * _PROFILE_POINTS, wavelength).tolist() if self.profile else [])


def kept(index: Any, pick: Callable[[Any], Any]) -> Any:
    return index if index is PEC else Function(index) if callable(index) else pick(index)


def indices_of(sections: Sequence[CrossSection], wavelength: Floats) -> Complexes:
    """As (wavelength, section, layer), with the outside last. Layers of no thickness make all equally deep."""
    depth, places = max(len(one.radii) for one in sections), dict[Any, int]()
    rows = [one.indices[:-1] + one.indices[-2:-1] * (depth - len(one.radii)) + one.indices[-1:] for one in sections]
    table = np.array([[places.setdefault(index, len(places)) for index in row] for row in rows])
    values = np.empty((wavelength.size, len(places)), np.complex128)
    for index, place in places.items():
        if isinstance(index, Function):
            values[:, place] = index_at("index", index.function, wavelength, lossy=True)
        else:
            values[:, place] = math.nan if index is PEC else index
    return values[:, table]


def radii_of(sections: Sequence[CrossSection]) -> Floats:
    """As (section, layer), to go with `indices_of`."""
    depth = max(len(one.radii) for one in sections)
    return np.array([one.radii + one.radii[-1:] * (depth - len(one.radii)) for one in sections])
