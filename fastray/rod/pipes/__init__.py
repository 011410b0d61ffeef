"""Mode matching along a chain of round and coaxial metal pipes, each with one filling.

The unknown is the transverse E on the aperture of each step, in polynomials that are graded towards its edges
(`_radial.py`). A section's modes (`_modes.py`) make it an admittance between two apertures (`_admittance.py`), so the
equations are block-tridiagonal (`_elimination.py`, and as a kernel `_fronts.py`). Start at `_solve.py`.
"""

from fastray.rod.pipes._chain import Pipes
from fastray.rod.pipes._solve import PipeEquations, PipeSolution, pipe_equations, solve_pipes
from fastray.rod.pipes._wave import PipeWave

__all__ = ["PipeEquations", "PipeSolution", "PipeWave", "Pipes", "pipe_equations", "solve_pipes"]
