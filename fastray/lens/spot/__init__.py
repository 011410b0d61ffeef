"""Measures of a focal spot. Start at `_spot.py`.

`_search.py` finds the peak and its sizes, along `_lines.py`. Light that is not round or meets layers is first located
by `_candidates.py`, within `_windows.py` and on the planes of `_rough_field.py`.
"""

from fastray.lens.spot._lines import highest_on_line
from fastray.lens.spot._spot import FocalSpot, focal_spot
from fastray.lens.spot._windows import windows

__all__ = ["FocalSpot", "focal_spot", "highest_on_line", "windows"]
