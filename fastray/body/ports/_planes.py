"""Sorts a design's ports into their planes, and adds to the problem what lies behind each."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fastray._core import DesignError
from fastray.body.geometry import VOID, place
from fastray.body.mesh import OUTER, ROD, Endless
from fastray.body.operator import Problem
from fastray.body.ports._guide import GuideEnd
from fastray.body.ports._joint import JointTerminal, joint_of
from fastray.body.ports._layers import Layers, layers_of
from fastray.body.ports._seat import Seat, seat_of
from fastray.body.ports._terminal import Terminal
from fastray.rod.basis import Port


def seated(
    problem: Problem, ports: Sequence[Port], lossy: bool = True
) -> tuple[Problem, tuple[Terminal | GuideEnd, ...]]:
    """The problem with the regions that single ports add to it, and each of their planes, in order.

    Unless `lossy`, a dielectric guide has the real parts of its indices.
    """
    problem, slack = problem._replace(guides=(), graded=()), 8 * problem.scene.tolerance
    planes: dict[Seat | int, list[Port]] = {}
    for port in ports:
        planes.setdefault(port._sense if port._is_guide else seat_of(problem, port), []).append(port)
    seats = [key for key in planes if isinstance(key, Seat)]
    for one, other in combinations(seats, 2):
        shared = min(one.end.real, other.end.real) - max(one.start.real, other.start.real)
        if abs(one.end.imag - other.end.imag) <= slack < shared:
            detail = f", as at {place(min(one.end, other.end, key=abs))}: those in one plane need the same radii and z"
            raise DesignError("two ports overlap", detail)
    layers = {key: _shared_layers(problem, own, lossy) for key, own in planes.items() if isinstance(key, int)}
    if len(layers) == 2 and planes[1][0].z > planes[-1][0].z + slack:
        detail = f": that which faces +z ends at z = {planes[1][0].z:.6g}, above the other at {planes[-1][0].z:.6g}"
        raise DesignError("two ports' guides overlap", detail)

    first, count = problem.scene.parts.stop, sum(one.radii.size for one in layers.values())
    problem = problem.with_regions([one for seat in seats for one in (seat.over[0], VOID)] + [OUTER] * (count - 1))
    regions, index, found = iter([ROD, *range(first + 2 * len(seats), problem.index.size)]), problem.index.copy(), {}
    for sense, own in layers.items():
        numbers = tuple(next(regions) for _ in own.radii)
        index[list(numbers)] = own.indices
        found[sense] = Endless(tuple(own.radii.tolist()), numbers, float(planes[sense][0].z), sense)
        graded = [(number, own.permittivity) for number, varies in zip(numbers, own.graded, strict=True) if varies]
        problem = problem._replace(index=index, guides=tuple(found.values()), graded=(*problem.graded, *graded))

    def terminal(seat: Seat, own: Sequence[Port]) -> Terminal:
        pit = first + 2 * seats.index(seat)
        if problem.joins_bores and not layers and (joint := joint_of(problem, seat, seats)):
            return JointTerminal(problem, seat, own, pit, joint)
        return Terminal(problem, _facing_guides(seat, problem.guides, slack), own, pit)

    return problem, tuple(
        GuideEnd(problem, layers[key], found[key], own) if isinstance(key, int) else terminal(key, own)
        for key, own in planes.items()
    )


def _shared_layers(problem: Problem, ports: Sequence[Port], lossy: bool) -> Layers:
    first = ports[0]
    for port in ports[1:]:
        if port.z != first.z or not (port.radius is first.radius or port.radius == first.radius):
            raise DesignError(
                f"two dielectric guides face {first.facing}, and so overlap",
                f": such ports need the same guide and z, but are {first} and {port}",
            )
    return layers_of(first.radius, problem, lossy)


def _facing_guides(seat: Seat, guides: Sequence[Endless], slack: float) -> Seat:
    """The plain pipe in front of a port also ends where a guide begins. A part may cover that guide."""
    for guide in guides:
        if guide.radii[-1] > seat.start.real + slack and OUTER in seat.over:
            # The stretch of z in front of the port that the guide fills.
            near, far = np.sort(seat.sense * (np.array([guide.z, -guide.sense * math.inf]) - seat.end.imag))
            if near <= slack < far:
                detail = f" at {place(seat.end)}: a pipe must have one medium on its port"
                raise DesignError("a dielectric guide lies on a pipe's port", detail)
            seat = seat._replace(clearance=min(seat.clearance, float(near))) if far > slack else seat
    return seat
