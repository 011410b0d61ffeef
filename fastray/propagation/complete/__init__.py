"""Mode matching in complete sets of modes, with radiation and evanescent waves, for whatever guided modes cannot do.

Start at `_complete.py`. The modes are those of spectral elements (`_elements.py`) on the meshes of `_meshes.py`.
"""

from fastray.propagation.complete._complete import Complete, exact_modes

__all__ = ["Complete", "exact_modes"]
