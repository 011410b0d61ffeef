"""The modes of one azimuthal order of any guide, in one form: for ports, junctions, sections and bends.

Start at `_basis.py`, which states the convention. `_pipe.py` has the modes of round and coaxial metal pipes.
"""

from fastray.rod.basis._basis import Basis, GuidedBasis, overlaps, quadrature
from fastray.rod.basis._pipe import PipeBasis, parse_pipe_mode
from fastray.rod.basis._port import ALL_MODES, Port, SourceRecord, guide_signature

__all__ = [
    "ALL_MODES",
    "Basis",
    "GuidedBasis",
    "PipeBasis",
    "Port",
    "SourceRecord",
    "guide_signature",
    "overlaps",
    "parse_pipe_mode",
    "quadrature",
]
