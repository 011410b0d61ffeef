"""The modes of a bent guide, by finite elements along the radius and a Fourier series round the guide.

Start at `_solve.py`. The equations are in `_operator.py`, on the rings of `_mesh.py`. `_eigenmode.py` follows a mode
from the straight guide and refines it, and `_loss.py` gives a loss that is too small for the eigenvalue to hold.
"""

from fastray.rod.bend._field import BentField
from fastray.rod.bend._geometry import Bend
from fastray.rod.bend._mode import BentMode
from fastray.rod.bend._solve import BEND_RTOL, solve_bent_mode

__all__ = ["BEND_RTOL", "Bend", "BentField", "BentMode", "solve_bent_mode"]
