"""Polarised rays through a cone or a taper, one bounce after another.

Start at `_trace.py` for single rays, and at `_beam.py` for means over a beam. Both run `kernel/`.
"""

from fastray.cone.tracing._beam import Throughput, trace_beam
from fastray.cone.tracing._launchers import Rays, collimated_rays, lambertian_rays, mode_rays
from fastray.cone.tracing._paths import Hits, Paths
from fastray.cone.tracing._trace import trace

__all__ = [
    "Hits",
    "Paths",
    "Rays",
    "Throughput",
    "collimated_rays",
    "lambertian_rays",
    "mode_rays",
    "trace",
    "trace_beam",
]
