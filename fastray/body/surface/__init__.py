"""The surface-integral method, or method of moments, for large bodies. Start at `_equations.py`."""

from fastray.body.surface._outcome import SurfaceOutcome
from fastray.body.surface._settle import settle_surfaces
from fastray.body.surface._sizes import takes_surface

__all__ = ["SurfaceOutcome", "settle_surfaces", "takes_surface"]
