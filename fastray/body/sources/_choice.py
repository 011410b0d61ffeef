"""From a user's source to the feed of each design."""

import dataclasses
import math
from functools import singledispatch
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from fastray._core import Ints, Shape, checks
from fastray._waves import GaussianBeam
from fastray.body.geometry import Body
from fastray.body.operator import Problem
from fastray.body.sources._feed import Feed
from fastray.body.sources._incident import BeamFeed, DipoleFeed, PlaneFeed
from fastray.body.sources._off_axis import OffAxisFeed
from fastray.body.sources._ports import PortFeed, RodFeed
from fastray.body.sources._records import Dipole, PlaneWave, RingSlot, RodMode
from fastray.body.sources._ring import RingFeed
from fastray.rod.basis import Port

Source: TypeAlias = Port | PlaneWave | GaussianBeam | Dipole | RodMode | RingSlot

_FEEDS: dict[type, type[Feed]] = {
    Port: PortFeed,
    PlaneWave: PlaneFeed,
    GaussianBeam: BeamFeed,
    Dipole: DipoleFeed,
    RodMode: RodFeed,
    RingSlot: RingFeed,
}
SOURCES = tuple(_FEEDS)


def feed_of(problem: Problem, source: Source, receiver: Port | None) -> Feed:
    kind = next(kind for record, kind in _FEEDS.items() if isinstance(source, record))
    kind = OffAxisFeed if isinstance(source, Dipole) and source.rho else kind
    return kind.of(problem, source, receiver)


def single_sources(source: Any, shape: Shape) -> list[Any]:
    """A source with no arrays for each design, in C order. Designs that have the same one share it."""
    own = () if source is None else source.shape
    if not own:
        return [source] * math.prod(shape)
    if isinstance(source, Port):
        each = [source._taken(own, itemgetter(at)) for at in np.ndindex(own)]
    else:
        values = {field.name: getattr(source, field.name) for field in dataclasses.fields(source)}
        arrays = {name: np.broadcast_to(one, own) for name, one in values.items() if isinstance(one, np.ndarray)}
        each = [type(source)(**values | {name: one[at] for name, one in arrays.items()}) for at in np.ndindex(own)]
    return [each[number] for number in np.broadcast_to(np.arange(len(each)).reshape(own), shape).flat]


@singledispatch
def fed_body(built: Any, source: Any) -> tuple[Body, Any]:
    """The single body and source that a user's pair stands for. Tapers register theirs, since they lie above this."""
    checks.instance("what build returns", built, Body)
    checks.instance("source", source, *SOURCES)
    if source.shape:
        raise ValueError(f"source must be a single one, but has the shape {source.shape}")
    return built, source


def with_skins(feed: Feed, regions: Ints) -> Feed:
    """The same design, with the metal or the film of some regions meshed and no longer an impedance."""
    return feed.on(feed.problem.opened(regions))
