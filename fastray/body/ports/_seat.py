"""Where a port lies on its metal, and what is in front of it. None of this depends on the wavelength.

"Under" and "over" are as seen from a floor. For a port that faces −z, the body is upside down.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, DesignError
from fastray.body.geometry import Body, place
from fastray.body.mesh import FIRST_PART, is_metal
from fastray.body.operator import Problem
from fastray.rod.basis import Port

_PROBES = (np.arange(64) + 0.5) / 64
# As shares of the port's width: the depths of a pit, and the least length of straight pipe that needs none.
_PITS, LEAST_CLEARANCE = 0.5 ** np.arange(1, 9), 0.02


class Seat(NamedTuple):
    """A port from `start` to `end`, which sends along `sense` × z, with the regions that are `under` and `over` it.

    `clearance` is the length of plain pipe in front of it, and `depth` how far it may be sunk into its floor, or 0.
    """

    start: complex
    end: complex
    sense: int
    under: tuple[int, ...]
    over: tuple[int, ...]
    clearance: float
    depth: float

    @property
    def width(self) -> float:
        return (self.end - self.start).real

    @property
    def needs_pit(self) -> bool:
        """The modes of a port beside a corner would never end. Those at the bottom of a pit soon do."""
        return self.clearance < LEAST_CLEARANCE * self.width


def seat_of(problem: Problem, port: Port) -> Seat:
    metal = (problem.solid | is_metal(problem.index))[: FIRST_PART + len(problem.body.parts)]
    key = (port.inner_radius, port.radius, port.z, port.facing, metal.tobytes())
    if key not in problem.body._memo:
        problem.body._memo[key] = _seat(problem, port, metal)
    return problem.body._memo[key]


def _seat(problem: Problem, port: Port, metal: Bools) -> Seat:
    start, end, up = complex(port.inner_radius, port.z), complex(port.radius, port.z), 1j * port._sense
    slack, width, points = 8 * problem.scene.tolerance, (end - start).real, start + _PROBES * (end - start)
    under, over = problem.region_at(points + up * slack / 2 * np.array([[-1], [1]]))
    floor, sides = ("floor", ("under", "over")) if port._sense > 0 else ("ceiling", ("over", "under"))
    if sheet := problem.sheet_across(start + slack, end - slack, slack):
        what = f"the port must lie on a solid metal {floor}, but has {problem.called(sheet)} in its plane"
        raise DesignError(what, f" at {place(end)}: make its pipe a `Part.pipe`, which sheets may touch")
    if metal[over].all() and not metal[under].any():
        raise DesignError("the port faces into its metal", f" at {place(end)}: give it the other `facing`")
    for fault, regions, what in (
        (~metal[under], under, f"must lie on a flat metal {floor}, but has {{}} {sides[0]} it"),
        (metal[over], over, f"must face {port.facing} on a metal {floor}, but has the metal of {{}} {sides[1]} it"),
    ):
        if fault.any():
            first = fault.argmax()
            raise DesignError(f"the port {what.format(problem.called(regions[first]))}", f" at {place(points[first])}")

    clearance = _clearance(problem.body, start, end, port._sense, slack)
    rims = np.array([[end + slack, end - slack], [start - slack, start + slack]][: 2 if start.real else 1])
    if (metal[problem.region_at(rims + up * min(clearance / 2, LEAST_CLEARANCE * width))] != [True, False]).any():
        clearance = 0.0
    radii = np.linspace(max(start.real - slack, slack), end.real + slack, 16) + 1j * port.z
    probes = radii - up * (width * _PITS)[:, None, None] * np.linspace(0.1, 1.5, 8)[:, None]
    depth = float(np.max(width * _PITS * metal[problem.region_at(probes)].all(axis=(1, 2))))
    behind, ahead = (tuple(np.unique(one).tolist()) for one in (under, over))
    return Seat(start, end, port._sense, behind, ahead, clearance, depth)


def _clearance(body: Body, start: complex, end: complex, sense: int, slack: float) -> float:
    """How far in front of a port the first outline is that is not a straight wall of its pipe, or the axis."""
    one: Complexes = np.concatenate([part._polygon for part in body.parts])
    other = np.concatenate([np.roll(part._polygon, -1) for part in body.parts])
    rho, ahead = np.array([one.real, other.real]), sense * (np.array([one.imag, other.imag]) - start.imag)
    along_wall = (np.abs(rho - start.real) <= slack).all(axis=0) | (np.abs(rho - end.real) <= slack).all(axis=0)
    reaching = (rho.max(axis=0) > start.real - slack) & (rho.min(axis=0) < end.real + slack) & ~along_wall
    rho, ahead = rho[:, reaching], ahead[:, reaching]
    # The heights of each side's ends, once it is cut down to the pipe's width.
    step = rho[1] - rho[0]
    shares = (np.clip(rho, start.real - slack, end.real + slack) - rho[0]) / np.where(step == 0, 1, step)
    heights = np.where(step == 0, ahead, ahead[0] + shares * (ahead[1] - ahead[0]))
    in_front = (heights.max(axis=0) > -slack) & (ahead.max(axis=0) > slack)
    return max(float(heights[:, in_front].min(initial=math.inf)), 0.0)
