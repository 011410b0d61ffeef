"""Resonances: the complex wavenumbers at which a body has a field with no source (quasinormal modes).

Read `_resonator.py`, `_pencil.py`, `_krylov.py`, `_count.py`, `_mode.py` and `_settle.py` in that order.
"""

from fastray.body.resonance._follow import LostError
from fastray.body.resonance._record import Resonance, on_moved_mesh
from fastray.body.resonance._resonances import resonances

__all__ = ["LostError", "Resonance", "on_moved_mesh", "resonances"]
