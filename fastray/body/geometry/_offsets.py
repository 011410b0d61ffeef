"""The outline at a distance from another, or from a line: that of a coat, or of a film.

Each piece is moved along its normal, and the pieces are joined into one loop, which crosses itself at hollows. The
outline is the loop's outer boundary, less what lies beyond the axis. Its curves stay exact.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats
from fastray.body.geometry._crossings import as_pairs
from fastray.body.geometry._curves import Curve, Line, Spline, Traced, curve_of, flattened, place

_STEP, _STENCIL = 1e-4, np.arange(-2.0, 3.0)
_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL, increasing=True))
# A joint that turns by fewer radians than these is smooth, or has its crossing too near its ends to be searched for.
_SMOOTH, _SLIGHT = 1e-7, 1e-4
# A mitre ends at so many distances from its corner.
_LONGEST_MITRE = 2.0
# Crossings may lie this near the ends of a curve.
_NEAR_ENDS = np.concatenate([10.0 ** np.arange(-9, -1), 1 - 10.0 ** np.arange(-9, -1)])
_ENDS = np.array([0.0, 1.0])


def _tangents(curve: Curve, t: Floats) -> Complexes:
    """From five points within the curve's range."""
    middle = np.clip(t, 2 * _STEP, 1 - 2 * _STEP)[..., None]
    points = curve((middle + _STEP * _STENCIL).ravel()).reshape(*t.shape, 5)
    terms, x = (points - points[..., 2:3]) @ _POLYNOMIAL.T, (t[..., None] - middle) / _STEP
    slope = np.sum(terms[..., 1:] * np.arange(1, 5) * x ** np.arange(4), axis=-1)
    chord = points[..., -1] - points[..., 0]
    # A curve may come to rest at an end.
    return np.exp(1j * np.angle(np.where(np.abs(slope) > 1e-4 * np.abs(chord), slope, chord)))


@dataclass(frozen=True)
class Parallel:
    """An entry of an outline: a `distance` to the right of another `entry`, from its t of `start` to that of `end`."""

    entry: Any
    distance: float
    start: float = 0.0
    end: float = 1.0

    @cached_property
    def _curve(self) -> Any:
        return curve_of(self.entry)

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        t = self.start + np.asarray(t) * (self.end - self.start)
        points = self._curve(t) - 1j * self.distance * _tangents(self._curve, t)
        return points.real, points.imag


class _Run(NamedTuple):
    """A curve between two values of t."""

    curve: Line | Traced
    start: float = 0.0
    end: float = 1.0

    def __call__(self, share: Any) -> Any:
        return self.curve(self.start + np.atleast_1d(share) * (self.end - self.start))

    def between(self, first: float, last: float) -> "_Run":
        return _Run(self.curve, *(self.start + share * (self.end - self.start) for share in (first, last)))

    @property
    def entries(self) -> list[Any]:
        if isinstance(self.curve, Line):
            return as_pairs(self(_ENDS)).tolist()
        own: Any = self.curve.function
        return [Parallel(own.entry, own.distance, *(own.start + t * (own.end - own.start) for t in self[1:]))]


class _Side(NamedTuple):
    """A piece that has been moved, with the ends that it had, and its directions there."""

    run: _Run
    ends: list[complex]
    tangents: list[complex]


def around(pieces: Sequence[Curve], distance: float, clockwise: bool) -> list[Any]:
    """The entries of the outline around a closed one."""
    sides = _sides(pieces, distance, clockwise)
    return _outline(_loop(sides, distance, {}), distance)


def along(pieces: Sequence[Curve], distance: float, overhang: float) -> list[Any]:
    """Those of the outline on both sides of a line, which reaches `overhang` beyond its ends."""
    there, back = _sides(pieces, distance, False), _sides(pieces, distance, True)
    first, last, middle = there[0].ends[0], back[0].ends[0], there[0].run(0.5)[0]
    if abs(first - last) < 2 * distance < min(first.real, abs(middle - first) / 2):
        if overhang or abs(first - last) > 1e-9 * abs(middle - first):
            raise _sealed(first)
        # The two faces of a closed film are joined by a cut of no width, which a drawing leaves out.
        faces = [_outline(_loop(sides, distance, {}), distance, is_face=True) for sides in (there, back)]
        ends = [np.ravel(one[-1](np.ones(1))).tolist() if callable(one[-1]) else one[-1] for one in faces]
        return [ends[0], *faces[0], (first.real, first.imag), ends[1], *faces[1], (first.real, first.imag)]
    caps = {}
    for number, side in (len(there) - 1, there[-1]), (2 * len(there) - 1, back[-1]):
        end, tangent = side.ends[1], side.tangents[1]
        # A line that ends on the axis goes on through it, so that no pinhole is left.
        on_axis = end.real < 1e-6 * distance + 1e-12 * abs(end)
        caps[number] = overhang + on_axis * distance * (1 + abs(tangent.imag) / max(-tangent.real, 1e-3))
    return _outline(_loop(there + back, distance, caps), distance)


def _sides(pieces: Sequence[Curve], distance: float, backwards: bool) -> list[_Side]:
    sides, probes = [], np.linspace(0, 1, 5)
    lengths = np.array([np.abs(np.diff(piece(probes))).sum() for piece in pieces])
    for piece, length in list(zip(pieces, lengths, strict=True))[:: -1 if backwards else 1]:
        if length <= 1e-9 * lengths.sum():
            continue
        t, sign = (_ENDS[::-1], -1) if backwards else (_ENDS, 1)
        ends = piece(t)
        if isinstance(piece, Line):
            tangents = np.full(2, (ends[1] - ends[0]) / abs(ends[1] - ends[0]))
            curve: Line | Traced = Line(*(ends - 1j * distance * tangents).tolist())
        else:
            entry = tuple(map(tuple, as_pairs(piece.points).tolist())) if isinstance(piece, Spline) else piece.function
            tangents, curve = sign * _tangents(piece, t), Traced(Parallel(entry, sign * distance, *t.tolist()))
        sides.append(_Side(_Run(curve), ends.tolist(), tangents.tolist()))
    return sides


def _loop(sides: Sequence[_Side], distance: float, caps: dict[int, float]) -> list[_Run]:
    """`caps` has the sides after which a line turns back, and how far beyond its end."""
    runs, joints = [side.run for side in sides], []
    for number, side in enumerate(sides):
        following = (number + 1) % len(sides)
        corner, before, after = side.ends[1], side.tangents[1], sides[following].tangents[0]
        turn = cmath.phase(after / before)
        start, end = corner - 1j * distance * before, corner - 1j * distance * after
        reach, between = distance * math.tan(turn / 2), []
        if number in caps:
            reach = caps[number]
        elif math.cos(turn / 2) < 1 / _LONGEST_MITRE and turn > 0:
            reach = distance * (_LONGEST_MITRE - math.cos(turn / 2)) / math.sin(turn / 2)
        elif abs(turn) < _SMOOTH:
            reach = 0.0
        elif turn < -_SLIGHT:
            reach, between = 0.0, [start, corner, end]
        if reach or number in caps:
            between = [start, start + reach * before, end - reach * after, end]
            for own, at, sign in (number, 1.0, 1), (following, 0.0, -1):
                if reach < 0 or isinstance(runs[own].curve, Line):
                    speed = abs(np.diff(runs[own].curve(np.abs(at - np.array([0, 1e-6]))))[0]) * 1e6
                    speed = abs(np.diff(runs[own].curve(_ENDS))[0]) if isinstance(runs[own].curve, Line) else speed
                    runs[own] = runs[own]._replace(**{"end" if at else "start": at + sign * reach / speed})
                    between.pop(0 if at else -1)
        steps = pairwise(between)
        joints.append([_Run(Line(*step)) for step in steps if abs(step[1] - step[0]) > _SMOOTH * distance / 4])
    return [one for run, joint in zip(runs, joints, strict=True) for one in (run, *joint)]


def _outline(loop: Sequence[_Run], distance: float, is_face: bool = False) -> list[Any]:
    entries: list[Any] = []
    for run in _boundary(loop, distance, is_face):
        for kept in _off_axis(run, distance):
            entries += kept.entries
    # Lines share their corners.
    corners = [math.nan if callable(entry) else complex(*entry) for entry in entries]
    steps = np.abs(np.diff(corners, prepend=corners[-1]))
    return [entry for entry, step in zip(entries, steps, strict=True) if not step < _SMOOTH * distance]


def _boundary(loop: Sequence[_Run], distance: float, is_face: bool) -> list[_Run]:
    """From the loop's widest point, changing to the other branch at each crossing.

    One face of a closed film may be the inner one, so its walk starts in the middle of its longest run.
    """
    places, points = _polygon(loop, distance)
    leave, join = _exits(places, points, distance)
    start = at = places[points.real.argmax()]
    if is_face:
        start = at = 0.5 + np.argmax([np.abs(np.diff(run(np.linspace(0, 1, 5)))).sum() for run in loop])
    stretches, left = [], float(len(loop))
    while (ahead := (leave - at - 1e-12) % len(loop)).size and ahead.min() < left - 1e-11:
        # Of several at one point, the branch that skips most is outermost.
        first = max(np.flatnonzero(ahead < ahead.min() + 1e-11), key=lambda n: (join[n] - at) % len(loop))
        stretches.append((at, at + (leave[first] - at) % len(loop)))
        at, leave, join = join[first], np.delete(leave, first), np.delete(join, first)
        left = (start - at) % len(loop)
    # The first stretch continues the last.
    stretches = [(at, at + left + stretches[0][1] - start), *stretches[1:]] if stretches else [(0.0, left)]
    twice = np.append(places[:-1], places + len(loop))
    walked = np.concatenate([[low, *twice[(twice > low) & (twice < high)], high] for low, high in stretches])
    boundary = np.interp(walked % len(loop), places, np.append(points, points[0]))
    if not is_face:
        _check(points, boundary, distance)
    elif distance > np.abs(np.diff(boundary)).sum() / 100 or len(stretches) > len(loop):
        # A face that is short, or that often meets itself, may have turned inside out.
        raise _sealed(points[0])
    numbered: list[list[Any]] = [
        [number % len(loop), max(low - number, 0.0), min(high - number, 1.0)]
        for low, high in stretches
        for number in range(math.floor(low + 1e-11), math.ceil(high - 1e-11))
    ]
    for one, other in zip(numbered, numbered[1:] + numbered[:1], strict=True):
        if other[1] > 0 and one[2] < 1:
            one[2], other[1] = _crossing(loop[one[0]], loop[other[0]], np.array([one[2], other[1]]))
    # A shape that has changed a little starts at the same piece.
    turn = numbered.index(min(numbered))
    return [loop[number].between(*ends) for number, *ends in numbered[turn:] + numbered[:turn]]


def _polygon(loop: Sequence[_Run], distance: float) -> tuple[Floats, Complexes]:
    """The loop's points, and their places: the number of a run plus a share of it. The last place closes the loop."""
    shares = []
    for run in loop:
        steps = flattened(Traced(lambda t, run=run: as_pairs(run(t)).T), distance / 8)[0].size  # type: ignore[misc]
        # Both faces of a thin film have their points side by side, or their chords would cross.
        even = np.linspace(0, 1, 2 ** min(max(steps.bit_length(), 10), 14) + 1)
        shares.append((_ENDS if isinstance(run.curve, Line) else np.union1d(even, _NEAR_ENDS))[:-1])
    places = np.concatenate([*(number + own for number, own in enumerate(shares)), [len(loop)]])
    return places, np.concatenate([run(own) for run, own in zip(loop, shares, strict=True)])


def _exits(places: Floats, points: Complexes, distance: float) -> tuple[Floats, Floats]:
    """The places at which another branch leads outwards, and the same points' places on that."""
    import shapely

    steps = np.roll(points, -1) - points
    lines = shapely.linestrings(as_pairs(np.stack([points, points + steps], axis=-1)))
    one, other = shapely.STRtree(lines).query(lines, "dwithin", 1e-9 * distance)
    across, offset = (steps[one].conj() * steps[other]).imag, points[other] - points[one]
    with np.errstate(all="ignore"):
        here, there = ((offset.conj() * steps[step]).imag / across for step in (other, one))
    found = (here > -1e-9) & (here < 1 + 1e-9) & (there > -1e-9) & (there < 1 - 1e-9)
    found &= (across < -1e-9 * np.abs(steps[one] * steps[other])) & ((other - one + 1) % points.size > 2)
    leave, join = (
        places[chord[found]] + np.clip(share[found], 0, 1) * np.diff(places)[chord[found]]
        for chord, share in ((one, here), (other, there))
    )
    return leave, join


def _check(loop: Complexes, boundary: Complexes, distance: float) -> None:
    """The boundary must hold all faces of the loop. One round which that does not wind is a hole."""
    import shapely

    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.node(shapely.linearrings(as_pairs(loop))))))
    length, areas = np.abs(np.diff(boundary)).sum(), shapely.area(faces)
    for face in faces[areas > max(1e-6 * distance**2, 1e-12 * length**2)]:
        inside = complex(*shapely.point_on_surface(face).coords[0])
        if inside.real > 0 and abs(np.angle((np.roll(loop, -1) - inside) / (loop - inside)).sum()) < 1:
            raise _sealed(inside)
    if abs(shapely.polygons(as_pairs(boundary)).area - areas.sum()) > length * (1e-6 * distance + 1e-9 * length):
        raise DesignError("the coat only just touches itself", ": change its thickness a little")


def _sealed(point: complex) -> DesignError:
    return DesignError("the coat would close around a ring-shaped pocket", f" at {place(point)}: draw it as two parts")


def _crossing(one: _Run, other: _Run, shares: Floats) -> Floats:
    """Shares of two runs that are nearly at one point, made so by Newton's method."""
    for _ in range(5):
        steps = np.where(shares < 0.5, 1e-7, -1e-7)
        here, ahead = np.array([run([t, t + h]) for run, t, h in zip((one, other), shares, steps, strict=True)]).T
        slopes = (ahead - here) / steps
        if abs(across := (slopes[0].conj() * slopes[1]).imag) < _SLIGHT / 2 * abs(slopes.prod()):
            break
        shares = np.clip(shares + ((here[1] - here[0]).conj() * slopes[::-1]).imag / across, 0, 1)
    return shares


def _off_axis(run: _Run, distance: float) -> list[_Run]:
    from scipy.optimize import brentq

    shares = _ENDS if isinstance(run.curve, Line) else np.linspace(0, 1, 257)
    rho = run(shares).real
    signs = np.sign(rho) * (np.abs(rho) > _SMOOTH * distance)
    cuts = [0.0, *shares[1:-1][signs[1:-1] == 0], 1.0]
    for step in np.flatnonzero(signs[1:] * signs[:-1] < 0):
        cuts.append(brentq(lambda share: run(share)[0].real, *shares[step : step + 2], xtol=1e-15))
    cuts.sort()
    stretches = (run.between(*ends) for ends in pairwise(cuts))
    return [one for one in stretches if one(0.5)[0].real > _SMOOTH * distance]
