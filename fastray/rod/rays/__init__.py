"""A rod's mode as skew rays, after Whitman. Start at `_picture.py`."""

from fastray.rod.rays._equation import caustic_phase, leg
from fastray.rod.rays._picture import CAUSTIC_ROUNDING, RodRays, checked_point, extended, stacked, turned

__all__ = ["CAUSTIC_ROUNDING", "RodRays", "caustic_phase", "checked_point", "extended", "leg", "stacked", "turned"]
