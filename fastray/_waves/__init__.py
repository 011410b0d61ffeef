"""What all bodies share of electromagnetism: fields, polarisation, Fresnel, surface currents and far fields.

Start at `_field.py` for near fields, and `_pattern.py` for what a body radiates.
"""

from fastray._waves import fresnel
from fastray._waves._beam import GaussianBeam
from fastray._waves._cylinder_waves import cylindrical, outgoing_ratios, plane_wave, rod_wave, standing
from fastray._waves._far_field import FarField, circular, ring_far_field
from fastray._waves._field import Field, FieldQuantities
from fastray._waves._green import RingCurrents, ring_currents, ring_field
from fastray._waves._layered_waves import layered_waves
from fastray._waves._lobes import Cut, ludwig, polarized_peak
from fastray._waves._pattern import Pattern
from fastray._waves._polarization import circular_amplitudes
from fastray._waves._radiation import Beam, Radiation, lobe_breaks

__all__ = [
    "Beam",
    "Cut",
    "FarField",
    "Field",
    "FieldQuantities",
    "GaussianBeam",
    "Pattern",
    "Radiation",
    "RingCurrents",
    "circular",
    "circular_amplitudes",
    "cylindrical",
    "fresnel",
    "layered_waves",
    "lobe_breaks",
    "ludwig",
    "outgoing_ratios",
    "plane_wave",
    "polarized_peak",
    "ring_currents",
    "ring_far_field",
    "ring_field",
    "rod_wave",
    "standing",
]
