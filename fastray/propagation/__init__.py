"""Long devices by eigenmode expansion: tapers, gratings, multimode sections and stepped pipes.

Start at `_propagate.py`. `device/` says what a device is, and `_solve.py` chooses a `Method` for it: `guided/` modes
where they suffice, `complete/` sets of modes where radiation or a metal needs them, and `_pipes.py` for plain pipes.
`_bends.py` takes any device with a bend.
"""

from fastray.propagation._propagate import propagate
from fastray.propagation._wave import Wave
from fastray.propagation.device import Repeat, Section

__all__ = ["Repeat", "Section", "Wave", "propagate"]
