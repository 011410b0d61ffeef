"""A microscope's point-spread function. Start at `_psf.py`.

`_setup.py` reads the arguments, `_slide.py` and `_imaging.py` are the physics, and `_stacks.py` is the result's uses.
"""

from fastray.lens.microscope._psf import psf
from fastray.lens.microscope._stacks import save_tiff, transfer_function

__all__ = ["psf", "save_tiff", "transfer_function"]
