"""The public call: checks every design, and then solves them."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Shape,
    ToleranceWarning,
    checks,
    in_processes,
    labelled,
    owned,
    require_room,
    warn_where,
)
from fastray._core.running import one_blas_thread
from fastray.body.geometry import Body, Part
from fastray.body.operator import TIGHTEST_RTOL, problem_of
from fastray.body.results import Outcome, Solution
from fastray.body.solving._methods import choose_methods, groups_of, solve_group, with_bores_joined
from fastray.body.sources import (
    SOURCES,
    Dipole,
    Feed,
    PlaneFeed,
    Port,
    RodMode,
    Source,
    as_port,
    feed_of,
    single_sources,
)
from fastray.rod import LayeredRod, Rod
from fastray.rod.basis import ALL_MODES
from fastray.rod.emission import emission

# The least that a solution keeps: for each wavelength, and for each body and source, which have their own meshes.
_BYTES_A_DESIGN, _BYTES_A_BODY = 4_000, 300_000


@labelled
def solve(
    body: Body | Sequence[Any] | Rod | LayeredRod,
    wavelength: ArrayLike,
    source: Source,
    rtol: float = 1e-3,
    *,
    receiver: Port | RodMode | None = None,
) -> Any:
    """Solve Maxwell's equations for a body of revolution and a source.

    Parameters
    ----------
    body : Body, or a list or an array of them
        Several bodies broadcast with `wavelength` and with the source's numbers. For a `Dipole`, it may also be an
        endless `Rod` or `LayeredRod`. The result then has the Purcell factor and the share that each mode takes.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. Many wavelengths for one body cost far less in one call than in many.
    source : Port, PlaneWave, GaussianBeam, Dipole, RodMode or RingSlot
        What drives the body.
    rtol : float, default 1e-3
        Error allowed in the far field relative to its peak, in S11 and in the shares of power, from 1e-6 to 0.1.
    receiver : Port or RodMode, optional
        A port that sends nothing, and takes in what reaches it: see `Solution.received`.

    Returns
    -------
    Solution
        S11, the pattern, the powers, the cross-sections and the field anywhere.

    Raises
    ------
    ValueError
        If a port is not on a metal floor or is below cut-off, if a source lies where it cannot, or if the body is too
        large. No design is solved before all have been checked.

    Warns
    -----
    ToleranceWarning
        If `Solution.error` is above `rtol`.
    """
    rtol, wavelength = checks.tolerance(rtol, TIGHTEST_RTOL), checks.positive("wavelength", wavelength)
    checks.instance("source", source, *SOURCES)
    if isinstance(body, Rod | LayeredRod):
        if not isinstance(source, Dipole) or receiver is not None:
            raise TypeError("an endless guide can be solved only for a Dipole, and with no receiver")
        return emission(body, wavelength, np.broadcast_to(source.rho, source.shape), source._unit, rtol)
    bodies = checked_bodies(body)
    if receiver is not None:
        receiver = as_port(receiver, surroundings(bodies))
        checks.instance("receiver", receiver, Port)
    for port in (source, receiver):
        if isinstance(port, Port) and port.mode == ALL_MODES:
            raise ValueError(f"solve needs a port with one named mode, but has {port}")
    shapes = {"source": source.shape, "receiver": () if receiver is None else receiver.shape}
    shape = checks.broadcast_shape(body=bodies.shape, wavelength=wavelength, **shapes)
    require_room_for(shape, bodies.size * math.prod(source.shape))
    each = (np.broadcast_to(values, shape).ravel().tolist() for values in (bodies, wavelength))
    designs = list(zip(*each, single_sources(source, shape), single_sources(receiver, shape), strict=True))
    outcomes = outcomes_of(shape, designs, rtol)
    return Solution(bodies[()], owned(wavelength), source, receiver, shape, tuple(outcomes))


def checked_bodies(body: Any) -> Any:
    bodies = np.array(body, dtype=object)
    for one in bodies.flat:
        if isinstance(one, Part):
            raise TypeError("body must be a Body, but is made of Parts: give Body([part, ...])")
        checks.instance("body", one, Body)
    return bodies


def surroundings(bodies: Any) -> Any:
    """The first body's outer index."""
    return bodies.flat[0].outer_index if bodies.size else 1.0


def require_room_for(shape: Shape, meshes: int) -> None:
    size, job = _BYTES_A_DESIGN * math.prod(shape) + _BYTES_A_BODY * meshes, f"{math.prod(shape):,} designs"
    require_room(size, f"the solutions of {job}", "solve fewer in a call, or use a sweep with a store")


def outcomes_of(
    shape: Shape,
    designs: Sequence[tuple[Body, float, Source, Port | None]],
    rtol: float,
    keep: Callable[[Outcome], Any] | None = None,
    advice: str = "",
) -> list[Any]:
    """Each design's outcome, or what to `keep` of it. It warns of a missed tolerance.

    A design is a body, a wavelength, a source and a receiver.
    """
    return solved_feeds(shape, checked_feeds(shape, designs, rtol, advice), rtol, keep)


def solved_feeds(
    shape: Shape,
    feeds: Sequence[Feed],
    rtol: float,
    keep: Callable[[Outcome], Any] | None = None,
    known: Mapping[int, Any] = {},
) -> list[Any]:
    """The outcomes of some may be `known`, by their numbers."""
    rest = [number for number in range(len(feeds)) if number not in known]
    joined = dict(zip(rest, with_bores_joined([feeds[number] for number in rest]), strict=True))
    bands = [[rest[place] for place in band] for band in groups_of(list(joined.values()))]
    # The many small matrices of a bore, or of an array of angles, only set the threads of BLAS spinning.
    has_angles = any(len(band) > 1 and isinstance(joined[band[0]], PlaneFeed) for band in bands)
    has_angles &= not any(feed.by_surfaces for feed in joined.values())
    with one_blas_thread() if has_angles or any(one.problem.joins_bores for one in joined.values()) else nullcontext():
        solved = in_processes(_solved, [([joined[number] for number in band], rtol, keep) for band in bands], "solve")
    found = {n: one for band, some in zip(bands, solved, strict=True) for n, one in zip(band, some, strict=True)}
    found |= {number: (one.verdict, one) for number, one in known.items()}
    warn_unsettled(shape, [found[number][0] for number in range(len(feeds))], rtol)
    return [found[number][1] for number in range(len(feeds))]


def _solved(band: Sequence[Feed], rtol: float, keep: Callable[[Outcome], Any] | None) -> list[tuple[Any, Any]]:
    return [(outcome.verdict, keep(outcome) if keep else outcome) for outcome in solve_group(band, rtol)]


def warn_unsettled(shape: Shape, verdicts: Sequence[tuple[float, str]], rtol: float) -> None:
    for cause in sorted({cause for error, cause in verdicts if not error <= rtol}):
        errors = np.array([error if own == cause else 0.0 for error, own in verdicts])
        warn_where(~(errors.reshape(shape) <= rtol), ToleranceWarning, cause, f"error {errors.max():.1e}")


def checked_feeds(shape: Shape, designs: Sequence[Any], rtol: float, advice: str = "") -> list[Feed]:
    """Each design's feed. The error for the first that is refused marks all that are, so that a sweep can go on."""
    feeds, refusals = {}, {}
    for number, (body, wavelength, source, receiver) in enumerate(designs):
        try:
            feeds[number] = feed_of(problem_of(body, wavelength), source, receiver)
        except ValueError as error:
            refusals[number] = error
    checks.refuse_designs(dict(sorted((refusals | choose_methods(feeds, rtol, advice)).items())), shape)
    return list(feeds.values())
