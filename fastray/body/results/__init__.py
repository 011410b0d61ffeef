"""What is read from the solution on one mesh, and the record that holds it. Start at `_reading.py`."""

from fastray.body.results._guided import RodOutgoing
from fastray.body.results._near_field import Probe, azimuth_factors
from fastray.body.results._outcome import Outcome
from fastray.body.results._outgoing import Outgoing
from fastray.body.results._reading import FAINTEST_ECHO, Blend, Reading
from fastray.body.results._scattering import NetworkReading, reading_on
from fastray.body.results._shell import Shell
from fastray.body.results._solution import Solution
from fastray.body.results._walls import (
    allowed_change,
    film_error,
    poor_walls,
    wall_departures,
    wall_errors,
    wall_shares,
)

__all__ = [
    "FAINTEST_ECHO",
    "Blend",
    "NetworkReading",
    "Outcome",
    "Outgoing",
    "Probe",
    "Reading",
    "RodOutgoing",
    "Shell",
    "Solution",
    "allowed_change",
    "azimuth_factors",
    "film_error",
    "poor_walls",
    "reading_on",
    "wall_departures",
    "wall_errors",
    "wall_shares",
]
