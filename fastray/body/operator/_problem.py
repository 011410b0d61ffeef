"""A body at one wavelength: what each region is made of, and which metals are walls."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Bools, Complexes, Floats, Ints, naming
from fastray.body.geometry import VOID, Body, Sheet
from fastray.body.mesh import FIRST_PART, METAL_INDEX, OUTER, Endless, Scene
from fastray.materials import PEC, index_at

# A part is first tried as a surface impedance if it has a metal's index, and is on average so many skin depths thick.
_LEAST_SKIN_DEPTHS = 8.0


class Problem(NamedTuple):
    """`index` and `solid` are as in `Scene`. A solid region is `perfect`, or else a surface impedance. So is a sheet.

    The regions after the parts are `copies` of others. The equations are for `detuning` times the `wavenumber`, which
    may be complex, while lengths stay in units of that. Ports may add endless `guides`, and `graded` pairs each of
    their layers that is not uniform with its permittivity as a function of ρ. If it `joins_bores`, mode matching takes
    the stepped bore in front of a port.
    """

    body: Body
    wavelength: float
    outer_index: float
    index: Complexes  # type: ignore[assignment]
    solid: Bools
    perfect: Bools
    copies: tuple[int, ...] = ()
    detuning: complex = 1.0
    guides: tuple[Endless, ...] = ()
    graded: tuple[tuple[int, Callable[[Floats], Any]], ...] = ()
    joins_bores: bool = False

    def with_regions(self, copies: Sequence[int]) -> "Problem":
        if tuple(copies) == self.copies:
            return self
        order = [*range(FIRST_PART + len(self.body.parts)), *copies, VOID]
        return self._replace(
            index=self.index[order], solid=self.solid[order], perfect=self.perfect[order], copies=tuple(copies)
        )

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi * self.outer_index / self.wavelength

    @property
    def impedance(self) -> float:
        return VACUUM_IMPEDANCE / self.outer_index

    @property
    def admittance(self) -> Complexes:
        """By region, what a wall presents to each element on it. A film's two faces have half its admittance each."""
        admittance = self.index.copy()
        for region, part in self.sheets.items():
            n, half = self.index[region], self.detuning * self.wavenumber * part.thickness / 2
            # The film takes the place of as much of the surroundings.
            admittance[region] = -1j * (n * np.tan(n * half) - half)
        return admittance

    @property
    def sheets(self) -> dict[int, Sheet]:
        """By region."""
        return {region: part for region, part in enumerate(self.body.parts, FIRST_PART) if isinstance(part, Sheet)}

    def opened(self, regions: Ints) -> "Problem":
        """With more of some regions meshed: the skin of a wall, or the thickness of a sheet."""
        solid, films = self.solid.copy(), [region for region in regions.tolist() if region in self.sheets]
        solid[regions] = False
        if not films:
            return self._replace(solid=solid)
        body = self.body._thickened([region - FIRST_PART for region in films])
        solid[films] = problem_of(body, self.wavelength).solid[films]
        return self._replace(body=body, solid=solid)

    @property
    def scene(self) -> Scene:
        """That of the body alone."""
        return Scene(self.body, self.index, self.solid, (self.wavenumber, self.wavenumber))

    def permittivity(self, regions: Ints, rho: Complexes) -> Complexes:
        """In some elements, at their points `rho` in the solver's units. If all is uniform, one column serves."""
        values = self.index[regions, None] ** 2
        if self.graded:
            values = np.repeat(values, rho.shape[1], axis=1)
            for region, profile in self.graded:
                if (own := regions == region).any():
                    values[own] = profile(rho[own].real / self.wavenumber)
        return values

    def region_at(self, points: Complexes) -> Ints:
        import shapely

        region = np.full(points.shape, OUTER)
        for guide in self.guides:
            region = np.maximum(region, guide.region_at(points.real, points.imag))
        for number, part in enumerate(self.body.parts):
            if not isinstance(part, Sheet):
                inside = shapely.contains_xy(shapely.polygons(part.points), points.real, points.imag)
                region[inside] = FIRST_PART + number
        return region

    def sheet_across(self, start: complex, end: complex, slack: float) -> int | None:
        """The region of a sheet that lies along any of a stretch of constant z."""
        for region, sheet in self.sheets.items():
            (rho, z), width = sheet.points.T, slack + sheet.thickness / 2
            level = np.maximum(np.abs(z[1:] - start.imag), np.abs(z[:-1] - start.imag)) <= width
            if (
                level & (np.maximum(rho[1:], rho[:-1]) > start.real) & (np.minimum(rho[1:], rho[:-1]) < end.real)
            ).any():
                return region
        return None

    def called(self, region: int) -> str:
        if any(region in guide.regions for guide in self.guides):
            return "the port's guide"
        return self.body._called(region - FIRST_PART) if region >= FIRST_PART else "the outer medium"


def problem_of(body: Body, wavelength: float, like: Problem | None = None) -> Problem:
    """A metal that looks thick is a wall, until its solution shows otherwise. Or the walls are `like` another's."""
    if like is not None:
        body = body._thickened([n for n, part in enumerate(like.body.parts) if not isinstance(part, Sheet)])
    outer = float(index_at("outer_index", body.outer_index, wavelength))
    count = FIRST_PART + len(body.parts) + 1
    index, perfect = np.ones(count, dtype=np.complex128), np.arange(count) == count - 1
    walls = np.zeros(count, dtype=bool)
    for region, part in enumerate(body.parts, FIRST_PART):
        if part.index is PEC:
            perfect[region] = True
            continue
        with naming(body._called(region - FIRST_PART)):
            index[region] = own = complex(index_at("index", part.index, wavelength, lossy=True)) / outer
        if isinstance(part, Sheet):
            walls[region] = True
        elif abs(own) >= METAL_INDEX:
            area, perimeter = part._area_and_perimeter
            walls[region] = 2 * math.pi * outer * own.imag / wavelength * 2 * area / perimeter >= _LEAST_SKIN_DEPTHS
    if like is None:
        return Problem(body, wavelength, outer, index, perfect | walls, perfect)
    problem = Problem(body, wavelength, outer, index, perfect, perfect, joins_bores=like.joins_bores)
    return problem.with_regions(like.copies)._replace(solid=like.solid)
