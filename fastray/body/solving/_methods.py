"""Elements or surface integrals: the choice for each design of a call, and the groups that are solved together."""

import contextlib
from collections import Counter
from collections.abc import Hashable, Sequence

from fastray._core import DesignError
from fastray.body.operator import check_size
from fastray.body.ports import has_steps
from fastray.body.results import Outcome
from fastray.body.solving._angles import sharing_angles
from fastray.body.solving._band import solve_band, split_bands
from fastray.body.sources import BeamFeed, Feed, PlaneFeed
from fastray.body.surface import settle_surfaces, takes_surface

# A wavelength that is nearly that of one before fits as that did.
_NEARLY = 0.95


def _band(feed: Feed) -> Hashable:
    return id(feed.problem.body), id(feed.source), id(feed.receiver)


def _matrix(feed: Feed) -> Hashable:
    """The same for designs that share their surface equations."""
    source = None if isinstance(feed, PlaneFeed | BeamFeed) else id(feed.source)
    return id(feed.problem.body), feed.problem.wavelength, source, id(feed.receiver)


def choose_methods(feeds: dict[int, Feed], rtol: float, advice: str = "") -> dict[int, ValueError]:
    """Set each feed's `by_surfaces`, and return the refusals of those that are too large for both methods."""
    bands, matrices = Counter(map(_band, feeds.values())), Counter(map(_matrix, feeds.values()))
    refusals, chosen, fitting = dict[int, ValueError](), dict[Hashable, bool](), dict[Hashable, float]()
    for number, feed in feeds.items():
        band, matrix, wavelength = _band(feed), _matrix(feed), feed.problem.wavelength
        if matrix not in chosen and feed.is_guided and _NEARLY <= wavelength / fitting.get(band, 1e300) <= 1 / _NEARLY:
            continue
        try:
            if matrix not in chosen:
                chosen[matrix] = takes_surface(feed, rtol, matrices[matrix], bands[band], advice)
        except ValueError as error:
            refusals[number] = error
        else:
            feed.by_surfaces = chosen[matrix]
            fitting |= {} if feed.by_surfaces else {band: wavelength}
    return refusals


def with_bores_joined(feeds: Sequence[Feed]) -> list[Feed]:
    """Where the elements are used, and all waves come in by pipes, mode matching takes those pipes' stepped bores."""
    bands = Counter(map(_band, feeds))
    return [
        feed.on(feed.problem._replace(joins_bores=True))
        if feed.is_guided and not (feed.by_surfaces or feed.guides) and has_steps(feed.problem.body, bands[_band(feed)])
        else feed
        for feed in feeds
    ]


def groups_of(feeds: Sequence[Feed]) -> list[list[int]]:
    """Bands or angles for the elements, and for surface integrals the designs that share their matrices."""
    alike: dict[Hashable, list[int]] = {}
    for number, feed in enumerate(feeds):
        alike.setdefault(_matrix(feed) if feed.by_surfaces else _band(feed), []).append(number)
    groups = []
    for numbers in alike.values():
        own = [feeds[number] for number in numbers]
        groups += [numbers] if own[0].by_surfaces else [[numbers[n] for n in band] for band in split_bands(own)]
    return sharing_angles(feeds, groups)


def solve_group(feeds: Sequence[Feed], rtol: float) -> Sequence[Outcome]:
    """What the surface method cannot take, or leaves unsettled, goes to the elements if they have room for it."""
    if not feeds[0].by_surfaces:
        return solve_band(feeds, rtol)
    try:
        outcomes: list[Outcome] = list(settle_surfaces(feeds, rtol))
    except (DesignError, MemoryError) as refusal:
        try:
            check_size(feeds[0].scene, rtol)
        except (DesignError, MemoryError):
            raise refusal from None
        return [solve_band([feed], rtol)[0] for feed in feeds]
    with contextlib.suppress(DesignError, MemoryError):
        for number in [number for number, one in enumerate(outcomes) if not one.error <= rtol]:
            check_size(feeds[number].scene, rtol)
            (other,) = solve_band([feeds[number]], rtol)
            if outcomes[number].error <= other.error:
                break
            outcomes[number] = other
    return outcomes
