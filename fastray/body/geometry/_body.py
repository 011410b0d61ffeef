"""A body of revolution, and its parts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fastray._core import Complexes, Floats, Record, checks, read_only
from fastray.body.geometry._crossings import as_pairs, is_simple
from fastray.body.geometry._curves import Curve, HalfCircle, HalfRing, Line, OpenPath, flattened, pieces_of, place
from fastray.body.geometry._feeds import (
    checked_pipe,
    corrugated_outline,
    horn_outline,
    polyrod_outline,
    size,
    slot_depths,
)
from fastray.body.geometry._lenses import elliptical_outline, hemispherical_outline, hyperbolic_outline
from fastray.body.geometry._offsets import Parallel, along, around
from fastray.body.geometry._reflectors import Conic, conic, paraboloid
from fastray.materials import PEC, checked_index

# As shares of a part's size: a length that is only rounding, and how closely `Part.points` follows a curve.
_ROUNDING = 1e-7
_DRAWN = (1e-4, 1e-6, 1e-8)


@dataclass(frozen=True, eq=False, repr=False)
class Part(Record):
    """A piece of one material: what a closed outline in the half-plane (ρ, z) sweeps out around the z axis.

    Parameters
    ----------
    outline : sequence
        Its entries in order, either way round. Straight lines join each to the next, and the last to the first. An
        entry is a corner (ρ, z); or a list of such points, for the smooth curve through them; or a function that takes
        an array of t from 0 to 1 and returns the arrays (ρ, z) of a smooth curve. Lengths are in the length unit.
    index : float, complex, callable or PEC
        Refractive index n + iκ, a material or any other function of the vacuum wavelength, or a perfect conductor.
    name : str, optional
        What messages and pictures call it.

    Raises
    ------
    ValueError
        If the outline crosses itself or the axis, or has no area.
    """

    outline: Any
    index: Any
    name: str = ""

    _shown: ClassVar[tuple[str, ...]] = ("name", "index", "bounds")
    _unlabelled = ("outline",)

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str)
        index = _single("index", checked_index("index", self.index, lossy=True, conductor=True))
        self._store(outline=_checked_outline(self.outline), index=index)
        self._check_shape()

    @classmethod
    def sheet(cls, line: Any, index: Any = PEC, thickness: float = 0.0) -> "Part":
        """A conductor of no thickness, or a thin film: what an open line in the half-plane (ρ, z) sweeps out.

        Parameters
        ----------
        line : sequence
            Entries as in an outline, but the last is not joined to the first. It may end on the axis or on itself.
        index : complex, callable or PEC, default PEC
            What it is made of.
        thickness : float, default 0
            In the length unit, with the line in its middle. Only a perfect conductor may have none.
        """
        return Sheet(line, index, "sheet", thickness)

    @classmethod
    def sphere(cls, radius: float, index: Any, z: float = 0.0) -> "Part":
        """A ball of this `radius` and `index`, centred on the axis at the height `z`."""
        return cls([HalfCircle(size("radius", radius), size("z", z, checks.finite))], index, "sphere")

    @classmethod
    def tube(cls, radius: float, length: float, index: Any, z: float = 0.0, inner_radius: float = 0.0) -> "Part":
        """A cylinder of this `radius` and `index` from `z` to `z` + `length`, hollow within `inner_radius`."""
        outer, inner = size("radius", radius), size("inner_radius", inner_radius, checks.non_negative)
        checks.require(inner < outer, "inner_radius", inner, "below radius")
        low = size("z", z, checks.finite)
        high = low + size("length", length)
        return cls([(inner, low), (outer, low), (outer, high), (inner, high)], index, "tube")

    @classmethod
    def torus(cls, radius: float, minor_radius: float, index: Any, z: float = 0.0) -> "Part":
        """A round rod of the `minor_radius` and this `index`, bent into a ring of this `radius` at the height `z`."""
        major, minor = size("radius", radius), size("minor_radius", minor_radius)
        checks.require(minor < major, "minor_radius", minor, "below radius")
        height = size("z", z, checks.finite)
        return cls([HalfRing(major, minor, height, side) for side in (1, -1)], index, "torus")

    @classmethod
    def pipe(cls, radius: float, length: float, index: Any = PEC, z: float = 0.0, *, wall: Any = None) -> "Part":
        """An open waveguide of this `length`, with a floor for `Port(radius, z)`. The rest is as for `horn`."""
        pipe = checked_pipe(radius, z, size("length", length), wall)
        return cls(pipe.around([(pipe.radius + pipe.wall, pipe.end)], []), index, "pipe")

    @classmethod
    def horn(
        cls,
        radius: float,
        aperture_radius: float,
        length: float,
        index: Any = PEC,
        z: float = 0.0,
        *,
        throat: float | None = None,
        wall: float | None = None,
        profile: Any = "conical",
        smooth: bool = False,
    ) -> "Part":
        """A smooth-walled horn on a pipe, with a floor for `Port(radius, z)`. Lengths are in the length unit.

        Parameters
        ----------
        radius, aperture_radius : float
            Inner radii of the pipe and of the aperture, which is at `z` + `throat` + `length`.
        length : float
            Length of the flare, along the axis.
        index : complex, callable or PEC, default PEC
            The metal.
        z : float, default 0
            Height of the floor.
        throat : float, optional
            Length of the pipe. By default, its diameter.
        wall : float, optional
            Thickness of the metal, along ρ. By default, an eighth of `radius`.
        profile : {"conical", "sine-squared", "exponential", "hyperbolic"}, callable or list of points
            A function takes an array of shares of the length, and gives those of the widening, both from 0 to 1. Points
            (z, radius) lie between the flare's ends, with z from its start. Two with the same z make a step.
            If the teeth between steps are too narrow for the outside to follow them, it is a convex casing.
        smooth : bool, default False
            Whether a not-a-knot cubic spline joins the points, or straight lines do.
        """
        pipe = checked_pipe(radius, z, throat, wall)
        return cls(horn_outline(pipe, aperture_radius, length, profile, smooth), index, "horn")

    @classmethod
    def corrugated_horn(
        cls,
        radius: float,
        aperture_radius: float,
        length: float,
        slots: int,
        depth: Any,
        index: Any = PEC,
        z: float = 0.0,
        *,
        first_depth: float | None = None,
        converter: int = 5,
        tooth: float = 0.25,
        throat: float | None = None,
        wall: float | None = None,
        profile: Any = "conical",
        smooth: bool = False,
    ) -> "Part":
        """A horn whose flare is a row of slots, each followed by a tooth. The teeth end on the `profile`.

        Parameters
        ----------
        radius, aperture_radius, length, index, z, throat, wall, profile, smooth
            As for `horn`.
        slots : int
            Their number. The pitch is `length` over it.
        depth : float or sequence of float
            Depth of all slots or of each, from the tooth before it. A quarter of a wavelength is usual.
        first_depth : float, optional
            That of the first slot, where it differs. Up to half a wavelength matches the pipe.
        converter : int, default 5
            The number of slots over which `first_depth` falls evenly to `depth`.
        tooth : float, default 0.25
            A tooth's width, as a share of the pitch.
        """
        pipe, depths = checked_pipe(radius, z, throat, wall), slot_depths(slots, depth, first_depth, converter)
        outline = corrugated_outline(pipe, aperture_radius, length, depths, tooth, profile, smooth)
        return cls(outline, index, "corrugated horn")

    @classmethod
    def polyrod(
        cls,
        radius: float,
        length: float,
        index: Any,
        z: float = 0.0,
        *,
        tip_radius: float = 0.0,
        grip: float = 0.0,
        match: float = 0.0,
        profile: Any = "conical",
        smooth: bool = False,
    ) -> "Part":
        """A rod of this `index` that stands in a pipe of its own `radius`, whose mouth is at the height `z`.

        Beyond the mouth it tapers to `tip_radius` over `length`, with `profile` and `smooth` as for `horn`. It fills
        the length `grip` of the pipe, and then ends in a spike of the length `match`.
        """
        return cls(polyrod_outline(radius, length, z, tip_radius, (grip, match), profile, smooth), index, "rod")

    @classmethod
    def lens(
        cls,
        radius: float,
        focal_length: float,
        index: Any,
        z: float = 0.0,
        *,
        edge: float = 0.0,
        wavelength: float | None = None,
    ) -> "Part":
        """A lens whose hyperbolic face turns the wave from a focus below it into a plane one, in vacuum.

        Parameters
        ----------
        radius, focal_length : float
            Its radius, and the distance from the focus to its vertex, in the length unit. Its upper face is flat.
        index : float, complex or callable
            Its refractive index. The real part sets the shape.
        z : float, default 0
            Height of the focus.
        edge : float, default 0
            Thickness at the rim.
        wavelength : float, optional
            The vacuum wavelength for which it is shaped, if `index` is a material or a function.
        """
        return cls(hyperbolic_outline(radius, focal_length, index, z, edge, wavelength), index, "lens")

    @classmethod
    def elliptical_lens(cls, radius: float, index: Any, z: float = 0.0, *, wavelength: float | None = None) -> "Part":
        """Half an ellipsoid on a cylinder of this `radius`, whose flat base holds its focus, at the height `z`.

        It has no aberration in vacuum. `index` and `wavelength` are as for `lens`.
        """
        return cls(elliptical_outline(radius, index, z, wavelength), index, "lens")

    @classmethod
    def hemispherical_lens(
        cls,
        radius: float,
        index: Any,
        z: float = 0.0,
        *,
        extension: float | None = None,
        wavelength: float | None = None,
    ) -> "Part":
        """A hemisphere of this `radius` on a cylinder of the length `extension`, whose flat base is at the height `z`.

        By default that is radius/(n − 1), which puts the paraxial focus on the base. radius/n is aplanatic. `index`
        and `wavelength` are as for `lens`.
        """
        return cls(hemispherical_outline(radius, index, z, extension, wavelength), index, "lens")

    @classmethod
    def paraboloid(
        cls,
        radius: float,
        focal_length: float,
        index: Any = PEC,
        z: float = 0.0,
        *,
        inner_radius: float = 0.0,
        thickness: float = 0.0,
    ) -> "Part":
        """A dish that turns the wave from its focus into a plane one. Lengths are in the length unit.

        Parameters
        ----------
        radius : float
            That of its rim.
        focal_length : float
            From its vertex up to its focus. If it is negative, the dish opens towards −z.
        index : complex, callable or PEC, default PEC
            The metal.
        z : float, default 0
            Height of the focus.
        inner_radius : float, default 0
            That of a hole in its middle.
        thickness : float, default 0
            That of the metal behind the face that reflects. With none it is a `sheet`, which must be perfect.
        """
        return _reflector(paraboloid(radius, focal_length, z, inner_radius), index, thickness, "paraboloid")

    @classmethod
    def hyperboloid(
        cls,
        radius: float,
        foci: tuple[float, float],
        vertex: float,
        index: Any = PEC,
        *,
        inner_radius: float = 0.0,
        thickness: float = 0.0,
    ) -> "Part":
        """A Cassegrain's subreflector: the wave from the first of its `foci` leaves it as if from the second.

        `foci` and `vertex` are heights, with the vertex between the foci. The rest is as for `paraboloid`.
        """
        return _reflector(conic(radius, foci, vertex, inner_radius, True), index, thickness, "hyperboloid")

    @classmethod
    def ellipsoid(
        cls,
        radius: float,
        foci: tuple[float, float],
        vertex: float,
        index: Any = PEC,
        *,
        inner_radius: float = 0.0,
        thickness: float = 0.0,
    ) -> "Part":
        """A Gregorian's subreflector: a cap that sends the wave from one of its `foci` through the other.

        `foci` and `vertex` are heights, with the vertex beyond both foci. The rest is as for `paraboloid`.
        """
        return _reflector(conic(radius, foci, vertex, inner_radius, False), index, thickness, "ellipsoid")

    def coated(self, index: Any, thickness: float) -> "Coated":
        """The list of a coat of this `index` and `thickness` on every face, and then this part.

        A `Body` takes it as one entry, and it can be coated again. The coat's corners are mitred, and those sharper
        than 60° are cut off at twice the thickness. It fills any groove that is narrower than twice the thickness.
        """
        outline = self._grown(size("thickness", thickness))
        return Coated([Part(outline, index, f"coat of {self.name}" if self.name else "coat"), self])

    def _grown(self, distance: float) -> list[Any]:
        here = self._polygon - self._polygon[0]
        return around(self._pieces, distance, clockwise=(here.conj() * _following(here)).imag.sum() < 0)

    @cached_property
    def points(self) -> Floats:
        """The outline as a polygon of rows (ρ, z), within 1e-4 of the part's size."""
        return read_only(np.stack([self._polygon.real, self._polygon.imag], axis=-1))

    @cached_property
    def bounds(self) -> tuple[float, float, float]:
        """The widest radius, and the lowest and the highest z."""
        rho, z = self._polygon.real, self._polygon.imag
        return float(rho.max()), float(z.min()), float(z.max())

    @cached_property
    def _pieces(self) -> tuple[Curve, ...]:
        return pieces_of(self.outline)

    @cached_property
    def _polygon(self) -> Complexes:
        def through(points: Any) -> Complexes:
            return np.hstack([one.start if isinstance(one, Line) else points(one)[:-1] for one in self._pieces])

        extent = _extent(through(lambda curve: curve(np.linspace(0, 1, 9))))
        polygon = np.empty(0, complex)
        # The chords of a thin shell's two faces cross, unless they follow the curves more closely than its thickness.
        for share in _DRAWN if extent else ():
            polygon = through(lambda curve, tolerance=share * extent: flattened(curve, tolerance)[1])
            steps, rounding = np.abs(polygon - _following(polygon)), min(_ROUNDING, 1e-3 * share) * extent
            polygon = polygon[steps > (rounding if np.count_nonzero(steps > rounding) > 2 else 0)]
            if polygon.size < 3 or all(isinstance(one, Line) for one in self._pieces) or is_simple(as_pairs(polygon)):
                break
        return polygon

    @cached_property
    def _area_and_perimeter(self) -> tuple[float, float]:
        """The perimeter leaves out the axis."""
        here = self._polygon - self._polygon[0]
        steps, middle = _following(here) - here, self._polygon + _following(self._polygon)
        return abs(float((here.conj() * steps).imag.sum())) / 2, float(np.abs(steps[middle.real > 0]).sum())

    def _check_shape(self) -> None:
        import shapely

        polygon, what = self._polygon, f"the outline of {self.name!r}" if self.name else "the outline"
        if polygon.size < 3:
            raise ValueError(f"{what} has no area: it needs three corners, or a curve")
        if polygon.real.min() < -_ROUNDING * _extent(polygon):
            raise ValueError(f"{what} crosses the axis: it reaches {place(polygon[polygon.real.argmin()])}")
        reason = shapely.is_valid_reason(shapely.polygons(self.points))
        if found := re.search(r"\[(\S+) (\S+)\]", reason):
            point = complex(*map(float, found.groups()))
            raise ValueError(f"{what} crosses or touches itself at {place(point)}")


@dataclass(frozen=True, eq=False, repr=False)
class Sheet(Part):
    """What `Part.sheet` makes. Its `outline` is an open line."""

    thickness: float = 0.0

    _shown = ("name", "index", "thickness", "bounds")

    def __post_init__(self) -> None:
        self._store(thickness=size("thickness", self.thickness, checks.non_negative))
        super().__post_init__()
        if self.index is not PEC and not self.thickness:
            raise ValueError(f"the {self.name} needs a thickness, unless it is a perfect conductor")

    @cached_property
    def points(self) -> Floats:
        """The line as rows (ρ, z), within 1e-4 of the part's size."""
        return read_only(np.stack([self._line.real, self._line.imag], axis=-1))

    @cached_property
    def _pieces(self) -> tuple[Curve, ...]:
        return OpenPath(pieces_of(self.outline)[:-1])

    @cached_property
    def _line(self) -> Complexes:
        if not self._pieces:
            return np.empty(0, complex)
        extent = _extent(np.hstack([piece(np.linspace(0, 1, 9)) for piece in self._pieces]))
        line = np.hstack([flattened(piece, _DRAWN[0] * extent or 1.0)[1] for piece in self._pieces])
        return np.asarray(line[np.append(True, np.abs(np.diff(line)) > _ROUNDING * extent)])

    @cached_property
    def _polygon(self) -> Complexes:
        """There and back."""
        return np.append(self._line, self._line[-2:0:-1])

    @cached_property
    def _area_and_perimeter(self) -> tuple[float, float]:
        return 0.0, 2 * float(np.abs(np.diff(self._line)).sum())

    @cached_property
    def _solid(self) -> Part:
        """The film with its thickness drawn."""
        outline = along(self._pieces, self.thickness / 2, 0.0)
        return Film(outline, self.index, self.name, self.thickness, self._area_and_perimeter[1])

    def _grown(self, distance: float) -> list[Any]:
        return along(self._pieces, self.thickness / 2 + distance, distance)

    def _check_shape(self) -> None:
        import shapely

        line = self._line
        if line.size < 2:
            raise ValueError("the line of a sheet has no length: it needs two corners, or a curve")
        slack = _ROUNDING * _extent(line)
        if line.real.min() < -slack:
            raise ValueError(f"the line of a sheet crosses the axis: it reaches {place(line[line.real.argmin()])}")
        if (on_axis := np.maximum(line[1:].real, line[:-1].real) <= slack).any():
            raise ValueError(f"the line of a sheet runs along the axis from {place(line[on_axis.argmax()])}")
        # Its ends may touch it.
        inner = line.copy()
        inner[[0, -1]] += 1e-3 * (line[[1, -2]] - line[[0, -1]])
        if not shapely.linestrings(inner.real, inner.imag).is_simple:
            raise ValueError("the line of a sheet crosses or runs back over itself: draw it as several sheets")


@dataclass(frozen=True, eq=False, repr=False)
class Film(Part):
    """A part that may be thinner than its `points` are exact, so that they can neither check nor measure it."""

    thickness: float = 0.0
    perimeter: float = 0.0

    @cached_property
    def _area_and_perimeter(self) -> tuple[float, float]:
        return self.thickness * self.perimeter / 2, self.perimeter + self.thickness

    def _check_shape(self) -> None:
        pass


class Coated(list[Part]):
    """Coats from the outermost inwards, and then the part that has them."""

    def coated(self, index: Any, thickness: float) -> "Coated":
        """With one more coat, on the outside."""
        return Coated([self[0].coated(index, thickness)[0], *self])


def _reflector(face: Conic, index: Any, thickness: Any, name: str) -> Part:
    if not (thickness := size("thickness", thickness, checks.non_negative)):
        return Sheet([face], index, name)
    sheet = Sheet([Parallel(face, face.behind * thickness / 2)], index, name, thickness)
    return sheet._solid if thickness > _DRAWN[0] * face.radius else sheet


@dataclass(frozen=True, eq=False, repr=False)
class Body(Record):
    """Parts around one axis, in a uniform medium. They may touch and overlap.

    Parameters
    ----------
    parts : sequence of Part
        A later part covers an earlier one.
    outer_index : float or callable, default 1
        Refractive index of the surroundings, which have no loss.
    """

    parts: Sequence[Part]
    outer_index: Any = 1.0

    def __post_init__(self) -> None:
        parts = tuple(self.parts) if isinstance(self.parts, Iterable) else (self.parts,)
        parts = tuple(one for part in parts for one in (part if isinstance(part, Coated) else [part]))
        for number, part in enumerate(parts):
            checks.instance(f"parts[{number}]", part, Part)
        self._store(parts=parts, outer_index=_single("outer_index", checked_index("outer_index", self.outer_index)))

    @cached_property
    def bounds(self) -> tuple[float, float, float]:
        """The widest radius, and the lowest and the highest z, of all parts."""
        widest, lowest, highest = zip(*[part.bounds for part in self.parts] or [(0.0, 0.0, 0.0)], strict=True)
        return max(widest), min(lowest), max(highest)

    @cached_property
    def _memo(self) -> dict[Any, Any]:
        """For what the solver finds out about the outlines, which all wavelengths share."""
        return {}

    def _thickened(self, numbers: Sequence[int]) -> "Body":
        """With the sheets among some parts drawn as the solids that they are."""
        films = {n: part for n, part in enumerate(self.parts) if n in numbers and isinstance(part, Sheet)}
        if films and (key := ("thickened", *films)) not in self._memo:
            parts = [films[n]._solid if n in films else part for n, part in enumerate(self.parts)]
            self._memo[key] = Body(parts, self.outer_index)
        return self._memo[key] if films else self

    def _called(self, number: int) -> str:
        """A part, for a message."""
        name = self.parts[number].name
        return f"parts[{number}] ({name})" if name else f"parts[{number}]"


def _following(polygon: Complexes) -> Complexes:
    """Each corner's next. `np.roll` takes five times as long."""
    return np.concatenate([polygon[1:], polygon[:1]])


def _extent(points: Complexes) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def _single(name: str, value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim:
        raise ValueError(f"{name} must be a single number: to solve several designs, give `solve` a list of bodies")
    return value.item()


def _checked_outline(outline: Any) -> tuple[Any, ...]:
    """The entries as tuples of floats, and functions."""
    if isinstance(outline, str) or not isinstance(outline, Iterable):
        raise TypeError(f"outline must be a sequence of corners (ρ, z) and curves, but is {outline!r}")
    entries: list[Any] = []
    for number, entry in enumerate(outline):
        if callable(entry):
            entries.append(entry)
            continue
        points = checks.finite(f"outline[{number}]", entry)
        if points.shape[-1:] != (2,) or points.ndim > 2 or not points.size:
            raise ValueError(f"outline[{number}] must be a corner (ρ, z) or a list of such points, but is {entry!r}")
        entries.append(tuple(points.tolist() if points.ndim == 1 else map(tuple, points.tolist())))
    if not entries:
        raise ValueError("outline is empty: it needs three corners, or a curve")
    return tuple(entries)
