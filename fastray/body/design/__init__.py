"""Shape design: a measure's gradient by the adjoint method, and the optimiser. Start at `_task.py`."""

from fastray.body.design._optimize import Optimum, objective, optimize
from fastray.body.design._search import Step

__all__ = ["Optimum", "Step", "objective", "optimize"]
