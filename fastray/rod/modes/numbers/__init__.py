"""What follows from a rod's root, in closed form: fields, shares of power, dispersion and effective area.

Start at `_wall.py`, which has the field's coefficients and their integrals, for real and complex roots alike.
"""

from fastray.rod.modes.numbers._area import effective_areas
from fastray.rod.modes.numbers._dispersion import rates
from fastray.rod.modes.numbers._lossy import lossy_parts, lossy_shares
from fastray.rod.modes.numbers._profile import Points, Profile, fields, mode_profile, parts_at
from fastray.rod.modes.numbers._shares import shares
from fastray.rod.modes.numbers._wall import Root, RootArrays

__all__ = [
    "Points",
    "Profile",
    "Root",
    "RootArrays",
    "effective_areas",
    "fields",
    "lossy_parts",
    "lossy_shares",
    "mode_profile",
    "parts_at",
    "rates",
    "shares",
]
