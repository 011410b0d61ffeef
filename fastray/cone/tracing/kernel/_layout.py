"""The tracer's tables. Within them, lengths are in units of a guide's widest radius, and fields start with length 1."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Floats, Ints

# The rows of a table of lanes. POSITION is that of the last reflection, and FLIGHT the distance flown since.
# LEAKED says that the wall has taken power since the budget was settled. At PAUSE bounces, a ray is looked at.
POSITION, DIRECTION, REAL, IMAGINARY = 0, 3, 6, 9
PATH, BOUNCES, FLIGHT, EVENT, LEAKED, PAUSE, RAY, AMPLITUDE, DESIGN, OPTICS = range(12, 22)
# The ray's piece of the wall reaches from z = LOW to HIGH, where its radius is the cubic WALL in z − LOW.
LOW, HIGH, WALL = 22, 23, 24
# Over the piece, (R²)″/2 lies between BEND and BEND + SPREAD, and R² is at least NARROWEST.
BEND, SPREAD, NARROWEST, PIECE, OPTICS_IMAGINARY, DECAY = range(28, 34)
# The power budget, kept if there is absorption or an end face.
# The ray has POWER × SURVIVING left: the first is from its field, and the second from the bulk.
POWER, SURVIVING, HAS_LEFT, TO_WALL, TO_TIP, TO_BASE, ABSORBED, SQUARED_SINE, SQUARED_RADIUS = range(34, 43)
RAY_ROWS = 43
# What the steps of one reflection hand on. The normal is (x, y, NORMAL_Z), ALONG is |d·N|, and FACTORS has four rows.
NORMAL_Z, ALONG, NORM, MIRROR, FACTORS = range(43, 48)
ROWS = 51
PAUSE_EVERY = 256

# What a lane's EVENT says comes next. Those above HIT are dealt with one lane at a time. Vector loops change it
# by adding: a choice between the old value and a new one compiles to a masked store, which is slow on AMD.
SEEK, HIT, PAUSED, PIECE_END, VACANT, TURNED_AWAY, OUTSIDE, NO_DIRECTION, NO_FIELD = range(9)

# The rows of `Guides.designs`. SCALE is 1/UNIT, and the two planes are in the caller's unit. FACE_RATIO is the guide's
# index over that beyond its ends, and AIM is a beam's angle.
UNIT, SCALE, BASE_PLANE, TIP_PLANE, FIRST_PIECE, WALL_OPTICS, WALL_OPTICS_IMAGINARY, BULK_DECAY = range(8)
FACE_RATIO, BASE_RADIUS, TIP_RADIUS, AIM, DESIGN_ROWS = range(8, 13)
# The kinds of wall. OPTICS holds n/n_outer for the first, (n_outer/n)² for the second, and |r| for the third.
CLEAR, LOSSY, SILVERED = range(3)

# The columns of `Reports.sums`, after the five shares of the power: wall, tip, base, remaining and absorbed.
TIP_SHARE, REMAINING_SHARE = 1, 3
SUM_BOUNCES, SUM_PATH, SUM_SINE, SUM_RADIUS = range(5, 9)
RINGS = 180
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Guides(NamedTuple):
    """`pieces` has the rows from LOW to NARROWEST, and `piece_count` columns for each profile."""

    designs: Floats
    pieces: Floats
    piece_count: int
    curved: bool
    wall: int
    absorbing: bool
    faces: bool
    # Whether this is one straight piece with a CLEAR wall, no absorption and open ends.
    plain: bool
    max_bounces: int


class Source(NamedTuple):
    """Rays from arrays if `beam_count` is 0, and else a beam of that many rays over the base.

    Each array has a row for each ray, or one for all. `fields` holds real and imaginary parts in turn, and for a beam
    those of its Jones vector. For a beam, `design` and `streams` have a row for each task.
    """

    design: Ints
    origins: Floats
    directions: Floats
    fields: Floats
    slack: float
    beam_count: int
    lambertian: bool
    unpolarized: bool
    # The upper and lower words of the states of three PCG64 generators, and then of their common increment.
    streams: NDArray[np.uint64]


class Reports(NamedTuple):
    """Where results go: to a place for each ray or, for a beam, to the sums of its task. The others are empty."""

    # A refused ray has the negative of its EVENT.
    bounces: Ints
    shares: Floats
    path_length: Floats
    position: Floats
    direction: Floats
    field: Floats
    # Each ray's first row in `hits`, whose columns are the rows up to PATH, and then NORMAL_Z and AMPLITUDE.
    first_hit: Ints
    hits: Floats
    # Σx, Σx² and Σ x × (the tip's share), and a row that keeps the tasks' cache lines apart.
    sums: Floats
    # Σx and Σx² of the power that leaves by the tip, in RINGS of angle and then in `bins` × `bins` squares.
    maps: Floats
    bins: int
