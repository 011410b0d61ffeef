"""Resonances: the complex wavenumbers at which a body has a field with no source (quasinormal modes).

Read `_resonator.py`, `_pencil.py`, `_krylov.py`, `_count.py`, `_mode.py` and `_settle.py` in that order.
"""

from fastray.body.resonance._record import Resonance
from fastray.body.resonance._resonances import resonances

__all__ = ["Resonance", "resonances"]
