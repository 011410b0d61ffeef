"""Pictures. Each function but `result` draws on matplotlib axes, new ones by default, and returns them.

There is a file for each kind of body. Start at `_result.py` for the picture of a sweep.
"""

from fastray.plot._body import body_section, frequency_response, near_field
from fastray.plot._cone import polar_pattern, rays_3d, rays_from_base, wall_field
from fastray.plot._guide import index_profile, mode_field
from fastray.plot._lens import focal_contours, focal_cut, three_cuts
from fastray.plot._network import s_parameters
from fastray.plot._resonance import resonance
from fastray.plot._result import result
from fastray.plot._taper import exit_intensity, exit_irradiance, rays_in_section, transmission
from fastray.plot._wave import mode_powers, wave_field

__all__ = [
    "body_section",
    "exit_intensity",
    "exit_irradiance",
    "focal_contours",
    "focal_cut",
    "frequency_response",
    "index_profile",
    "mode_field",
    "mode_powers",
    "near_field",
    "polar_pattern",
    "rays_3d",
    "rays_from_base",
    "rays_in_section",
    "resonance",
    "result",
    "s_parameters",
    "three_cuts",
    "transmission",
    "wall_field",
    "wave_field",
]
