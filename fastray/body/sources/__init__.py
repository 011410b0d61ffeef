"""What drives the equations. `_records.py` has the sources as users give them, and each has a `Feed`.

Start at `_feed.py`.
"""

from fastray.body.ports import check_guiding
from fastray.body.sources._choice import SOURCES, Source, fed_body, feed_of, single_sources, with_skins
from fastray.body.sources._feed import HALF, Channel, Drive, Feed, crossed, crossed_transposed, linear_channel, no_loads
from fastray.body.sources._incident import BeamFeed, DipoleFeed, PlaneFeed
from fastray.body.sources._off_axis import OffAxisFeed
from fastray.body.sources._ports import NetworkFeed, PortFeed, as_port, network_units
from fastray.body.sources._records import HIGHEST_RING_ORDER, Dipole, PlaneWave, RingSlot, RodMode
from fastray.body.sources._ring import SMALLEST_RING, RingFeed
from fastray.body.sources._state import State, solve_on, state_of
from fastray.rod.basis import Port

__all__ = [
    "HALF",
    "HIGHEST_RING_ORDER",
    "SMALLEST_RING",
    "SOURCES",
    "BeamFeed",
    "Channel",
    "Dipole",
    "DipoleFeed",
    "Drive",
    "Feed",
    "NetworkFeed",
    "OffAxisFeed",
    "PlaneFeed",
    "PlaneWave",
    "Port",
    "PortFeed",
    "RingFeed",
    "RingSlot",
    "RodMode",
    "Source",
    "State",
    "as_port",
    "check_guiding",
    "crossed",
    "crossed_transposed",
    "fed_body",
    "feed_of",
    "linear_channel",
    "network_units",
    "no_loads",
    "single_sources",
    "solve_on",
    "state_of",
    "with_skins",
]
