"""What enters a mode from other modes, a Gaussian beam or any sampled field: the amplitude, and the share of power.

Start at `_overlap.py`. Both sides become the `_profiles.py` whose overlap `_rings.py` integrates. On a shared axis
`_coaxial.py` has it in closed form. `_bent.py` takes the modes of bends.
"""

from fastray.rod.overlap._coaxial import Traces, coaxial_norms, coaxial_overlaps, unit_scales
from fastray.rod.overlap._coupling import coupling
from fastray.rod.overlap._overlap import joint_overlaps, overlap
from fastray.rod.overlap._sampled import entering_power

__all__ = [
    "Traces",
    "coaxial_norms",
    "coaxial_overlaps",
    "coupling",
    "entering_power",
    "joint_overlaps",
    "overlap",
    "unit_scales",
]
