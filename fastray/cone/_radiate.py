"""The radiation of a rod-fed cone, by either method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastray import _checks
from fastray._types import Shape
from fastray._warnings import ToleranceWarning, warn_where
from fastray.cone._designs import Design, checked_designs
from fastray.cone._geometry import Cone
from fastray.cone._pattern import Pattern

__all__ = ["Pattern", "radiate"]

TIGHTEST_RTOL = 1e-6


def radiate(
    cone: Cone, wavelength: ArrayLike, mode: str = "HE11", method: str = "full-wave", rtol: float = 1e-3
) -> Pattern:
    """The pattern of a cone that ends an endless rod, when 1 W arrives in one of the rod's modes.

    Parameters
    ----------
    cone : Cone
        The cone. The rod has the radius and the indices of its base, and fills z < 0.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the cone's fields.
    mode : str, default "HE11"
        The mode that feeds the cone, in linear polarisation. The rod must guide it.
    method : {"full-wave", "rays"}
        "full-wave" solves Maxwell's equations. "rays" is an approximation for rods many wavelengths wide.
    rtol : float, default 1e-3
        Numerical error allowed in the far field, relative to its peak, from 1e-6 to 0.1.

    Returns
    -------
    Pattern
        The gain in any direction, and the radiated and reflected powers.

    Raises
    ------
    ValueError
        If the rod does not guide `mode`, or if a design is too large for the full-wave method.

    Warns
    -----
    ToleranceWarning
        If `Pattern.error` is above `rtol`.
    ValidityWarning
        If rays are used on a cone for which they are poor.
    """
    method = _checks.choice("method", method, ("full-wave", "rays"))
    rtol = _checks.tolerance(rtol, TIGHTEST_RTOL)
    if method == "rays":
        from fastray.cone._ray_pattern import radiate_by_rays

        return radiate_by_rays(cone, wavelength, mode, rtol)
    shape, designs = checked_designs(cone, wavelength, mode)
    return _radiate_full_wave(shape, designs, rtol)


def _radiate_full_wave(shape: Shape, designs: Sequence[Design], rtol: float) -> Pattern:
    # The solver brings in SciPy's sparse matrices, which would slow every import of fastray.
    from fastray.cone._full_wave._radiate import radiations

    return Pattern("full-wave", shape, radiations(shape, designs, rtol))
