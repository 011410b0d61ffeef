"""What every part shares: checks of arguments, array layouts, records, warnings, constants and quadrature.

Importing it needs only NumPy. Start at `checks.py` and `_arrays.py`, through which every public call goes.
"""

from fastray._core import checks
from fastray._core._arrays import (
    Split,
    collapsed,
    flat,
    flat_or_single,
    joint_shape,
    own_shape,
    owned,
    read_only,
    shaped,
    stretched,
)
from fastray._core._constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from fastray._core._files import rename, replacing, replacing_shared
from fastray._core._labels import labelled
from fastray._core._messages import byte_size, naming, unknown
from fastray._core._peaks import climb, local_maxima
from fastray._core._quadrature import (
    Panel,
    PanelEstimate,
    composite_gauss,
    even_gauss,
    gauss_legendre,
    refine_panels,
    tail_rules,
)
from fastray._core._record import Geometry, Record, added_field
from fastray._core._room import collection_paused, keep_freed_memory, memory_room, require_room
from fastray._core._types import Bools, Complexes, Floats, Ints, Shape, Values
from fastray._core._warnings import (
    Concern,
    FastrayWarning,
    ToleranceWarning,
    ValidityWarning,
    holding_warnings,
    warn_where,
)
from fastray._core.checks import ArgumentError, DesignError
from fastray._core.running import (
    copied,
    in_parts,
    in_processes,
    in_threads,
    interruptibly,
    is_within,
    keep_from_workers,
    paced,
    progress,
    progress_bar,
    stop_if_given_up,
    thread_count,
    thread_pool,
    threading_layer,
)

__all__ = [
    "SPEED_OF_LIGHT",
    "VACUUM_IMPEDANCE",
    "ArgumentError",
    "Bools",
    "Complexes",
    "Concern",
    "DesignError",
    "FastrayWarning",
    "Floats",
    "Geometry",
    "Ints",
    "Panel",
    "PanelEstimate",
    "Record",
    "Shape",
    "Split",
    "ToleranceWarning",
    "ValidityWarning",
    "Values",
    "added_field",
    "byte_size",
    "checks",
    "climb",
    "collapsed",
    "collection_paused",
    "composite_gauss",
    "copied",
    "even_gauss",
    "flat",
    "flat_or_single",
    "gauss_legendre",
    "holding_warnings",
    "in_parts",
    "in_processes",
    "in_threads",
    "interruptibly",
    "is_within",
    "joint_shape",
    "keep_freed_memory",
    "keep_from_workers",
    "labelled",
    "local_maxima",
    "memory_room",
    "naming",
    "own_shape",
    "owned",
    "paced",
    "progress",
    "progress_bar",
    "read_only",
    "refine_panels",
    "rename",
    "replacing",
    "replacing_shared",
    "require_room",
    "shaped",
    "stop_if_given_up",
    "stretched",
    "tail_rules",
    "thread_count",
    "thread_pool",
    "threading_layer",
    "unknown",
    "warn_where",
]
