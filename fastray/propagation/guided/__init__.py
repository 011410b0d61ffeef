"""Expansion in the exact guided modes of open guides, with a bound on what the modes that are left out could change.

Start at `_guided.py`. `_modes.py` has the modes and their overlaps, `_steps.py` the abrupt steps and the gratings, and
`_smooth.py` the pieces that change smoothly.
"""

from fastray.propagation.guided._guided import Guided
from fastray.propagation.guided._modes import Modes, label_at, place_of

__all__ = ["Guided", "Modes", "label_at", "place_of"]
