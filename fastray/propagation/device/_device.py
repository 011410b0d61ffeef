"""One design of a device, as pieces that are straight, smooth or repeated."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Floats, Shape
from fastray.cone import Cone, Taper
from fastray.propagation.device._cross_section import CrossSection, kept
from fastray.propagation.device._sections import Repeat, Section
from fastray.propagation.device._shape import Survey

# The tip of a cone keeps this share of its widest radius, which guides nothing.
_TIP = 1e-7


class Straight(NamedTuple):
    guide: CrossSection
    length: float


class Smooth(NamedTuple):
    """`at(z)` is smooth on each cell between the `edges`, which run from 0. `change` is how much it changes there."""

    at: Callable[[float], CrossSection]
    edges: Floats
    change: Floats

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    def mirrors(self, other: "Smooth") -> bool:
        """Whether the other is this one backwards, to rounding."""
        edges = np.union1d(self.edges, self.length - other.edges).clip(0, self.length)
        for z in np.append(edges, edges[:-1] + 0.382 * np.diff(edges)).tolist() if self.length == other.length else ():
            own, given = self.at(z), other.at(self.length - z)
            if own[1:] != given[1:] or any(abs(a - b) > 1e-12 * a for a, b in zip(own.radii, given.radii, strict=True)):
                return False
        return self.length == other.length

    def stairs(self, count: int) -> list[Straight]:
        """Shorter where it changes faster."""
        measure = np.r_[0, np.cumsum(self.change / self.change.sum() + 0.5 * np.diff(self.edges) / self.length)]
        edges = np.interp(np.linspace(0, measure[-1], count + 1), measure, self.edges).tolist()
        return [Straight(self.at(0.5 * (low + high)), high - low) for low, high in pairwise(edges)]


class Repeated(NamedTuple):
    period: "Device"
    count: int  # type: ignore[assignment]

    @property
    def length(self) -> float:
        return self.count * self.period.length


Piece: TypeAlias = Straight | Smooth | Repeated


class Device:
    """`first` and `last` are the guides at its two ends."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, self.length = tuple(pieces), math.fsum(piece.length for piece in pieces)
        self.first, self.last = ends_of(pieces[0])[0], ends_of(pieces[-1])[1]

    def leaves(self) -> Iterator[Straight | Smooth]:
        """With each period once."""
        for piece in self.pieces:
            yield from piece.period.leaves() if isinstance(piece, Repeated) else [piece]

    def periods(self) -> Iterator[Repeated]:
        for piece in self.pieces:
            if isinstance(piece, Repeated):
                yield from (piece, *piece.period.periods())

    def corners(self) -> list[CrossSection]:
        """The distinct guides at the ends of all pieces."""
        return list(dict.fromkeys(guide for piece in self.leaves() for guide in ends_of(piece)))

    def samples(self) -> list[CrossSection]:
        """Those, and guides along the smooth pieces."""
        along = [one.at(z) for one in self.leaves() if isinstance(one, Smooth) for z in one.edges.tolist()]
        return list(dict.fromkeys(self.corners() + along))

    def mirrored(self) -> "Device":
        return Device([_mirrored(piece) for piece in reversed(self.pieces)])

    def stepped(self, counts: Callable[[Smooth], int]) -> "Device":
        """With a staircase for each smooth piece, between the same two endless guides."""
        return Device([Straight(self.first, 0.0), *self._stairs(counts), Straight(self.last, 0.0)])

    def _stairs(self, counts: Callable[[Smooth], int]) -> Iterator[Piece]:
        for piece in self.pieces:
            if isinstance(piece, Repeated):
                yield Repeated(Device(list(piece.period._stairs(counts))), piece.count)
            else:
                yield from piece.stairs(counts(piece)) if isinstance(piece, Smooth) else [piece]

    def guide_at(self, z: float) -> CrossSection:
        if z <= 0:
            return self.first
        for piece in self.pieces:
            if z < piece.length:
                if isinstance(piece, Repeated):
                    return piece.period.guide_at(z % piece.period.length)
                return piece.at(z) if isinstance(piece, Smooth) else piece.guide
            z -= piece.length
        return self.last


def ends_of(piece: Piece) -> tuple[CrossSection, CrossSection]:
    if isinstance(piece, Repeated):
        return piece.period.first, piece.period.last
    return (piece.at(0.0), piece.at(piece.length)) if isinstance(piece, Smooth) else (piece.guide, piece.guide)


def _mirrored(piece: Piece) -> Piece:
    if isinstance(piece, Smooth):
        return Smooth(lambda z: piece.at(piece.length - z), piece.length - piece.edges[::-1], piece.change[::-1])
    return Repeated(piece.period.mirrored(), piece.count) if isinstance(piece, Repeated) else piece


class Design(NamedTuple):
    """One place in an array of devices. Materials are taken at `wavelength` to judge where a section changes."""

    shape: Shape
    place: tuple[int, ...]
    wavelength: float

    def pick(self, values: Any) -> Any:
        if isinstance(values, np.ndarray) and values.ndim:
            values = np.broadcast_to(values, self.shape)[self.place]
        return values.item() if isinstance(values, np.generic | np.ndarray) else values

    def device(self, sections: Sequence[Any]) -> Device:
        pieces = self._pieces(sections)
        if not pieces:
            raise ValueError("the device has no guide, since every Repeat in it has a count of 0")
        return Device(pieces)

    def _pieces(self, sections: Sequence[Any]) -> list[Piece]:
        pieces: list[Piece] = []
        made: dict[int, list[Piece]] = {}
        for section in sections:
            if id(section) not in made:
                made[id(section)] = self._of_one(section)
            pieces += made[id(section)]
        return pieces

    def _of_one(self, section: Any) -> list[Piece]:
        if isinstance(section, Repeat):
            count = self.pick(section.count)
            period = self._pieces(section.sections) if count else []
            return [Repeated(Device(period), count)] if period and count > 1 and Device(period).length else period
        length = self.pick(section.length)
        if isinstance(section, Section) and not callable(section.guide) and section.scale is None:
            return [Straight(CrossSection.of(section.guide, self.pick), length)]
        at, knots = self._drawn(section, length) if isinstance(section, Section) else self._walled(section, length)
        return self._followed(cache(at), knots) if length else [Straight(at(0.0), 0.0)]

    def _drawn(self, section: Section, length: float) -> tuple[Callable[[float], CrossSection], Floats]:
        fixed = None if callable(section.guide) else CrossSection.of(section.guide, self.pick)
        factors = [] if section.scale is None or callable(section.scale) else list(map(self.pick, section.scale))
        knots = np.linspace(0, length, max(len(factors), 2))

        def at(z: float) -> CrossSection:
            guide = fixed or CrossSection.of(section._guide_at(z), self.pick)
            if factors:
                return guide.scaled(float(np.interp(z, knots, factors)) if length else factors[0])
            return guide if section.scale is None else guide.scaled(self.pick(section._factor_at(z)))

        return at, knots

    def _walled(self, wall: Cone | Taper, length: float) -> tuple[Callable[[float], CrossSection], Floats]:
        indices = kept(wall.index, self.pick), kept(wall.outer_index, self.pick)
        if isinstance(wall, Cone):
            knots, radii = np.array([0.0, length]), np.array([self.pick(wall.radius), self.pick(wall.tip_radius)])
        else:
            knots, radii = (np.array(list(map(self.pick, points))) for points in (wall.z, wall.radius))
            knots = knots - knots[0]
        spline = Taper(knots, radii, 2.0, smooth=True) if getattr(wall, "smooth", False) else None

        def at(z: float) -> CrossSection:
            radius = spline.radius_at(z) if spline and 0 < z < knots[-1] else np.interp(z, knots, radii)
            return CrossSection((float(max(radius, _TIP * radii.max())),), indices)

        return at, knots[[0, -1]] if spline else knots

    def _followed(self, at: Callable[[float], CrossSection], knots: Floats) -> list[Piece]:
        survey, pieces = Survey(at, knots, self.wavelength), list[Piece]()
        edges, length = survey.edges, knots[-1]
        for before, after in pairwise([-1, *survey.steps, edges.size - 1]):
            own = edges[before + 1 : after + 1]
            # A step's own cell goes to the piece before it.
            span = edges[min(after + 1, edges.size - 1)] - own[0]
            if own.size < 2 or not survey.change(own).any():
                pieces.append(Straight(at(float(own[0])), float(span)))
                continue
            # The cells shrink towards a step only to find it.
            margin = min(np.ptp(own) / 64, length / 1024)
            low, high = own[0] + margin * (before >= 0), own[-1] - margin * (after < edges.size - 1)
            own = np.r_[own[0], own[(own > low) & (own < high)], own[-1]]
            pieces.append(
                Smooth(_within(at, float(own[0]), float(own[-1])), np.r_[own[:-1] - own[0], span], survey.change(own))
            )
        return pieces


def _within(at: Callable[[float], CrossSection], low: float, high: float) -> Callable[[float], CrossSection]:
    return lambda z: at(min(low + max(z, 0.0), high))
