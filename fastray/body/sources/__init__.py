"""What drives the equations. `_records.py` has the sources as users give them, and each has a `Feed`.

Start at `_feed.py`.
"""

from fastray.body.sources._choice import SOURCES, Source, fed_body, feed_of, single_sources, with_skins
from fastray.body.sources._feed import Channel, Drive, Feed, crossed, crossed_transposed, linear_channel, no_loads
from fastray.body.sources._incident import BeamFeed, DipoleFeed, PlaneFeed
from fastray.body.sources._port import PortFeed, PortModes, Terminal
from fastray.body.sources._problem import Problem, problem_of
from fastray.body.sources._records import HIGHEST_RING_ORDER, Dipole, PlaneWave, RingSlot, RodMode
from fastray.body.sources._rod import SMALLEST_RING, RingFeed, RodFeed, check_guiding
from fastray.rod.basis import Port

__all__ = [
    "HIGHEST_RING_ORDER",
    "SMALLEST_RING",
    "SOURCES",
    "BeamFeed",
    "Channel",
    "Dipole",
    "DipoleFeed",
    "Drive",
    "Feed",
    "PlaneFeed",
    "PlaneWave",
    "Port",
    "PortFeed",
    "PortModes",
    "Problem",
    "RingFeed",
    "RingSlot",
    "RodFeed",
    "RodMode",
    "Source",
    "Terminal",
    "check_guiding",
    "crossed",
    "crossed_transposed",
    "fed_body",
    "feed_of",
    "linear_channel",
    "no_loads",
    "problem_of",
    "single_sources",
    "with_skins",
]
