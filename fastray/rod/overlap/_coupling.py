"""The share of a mode's or a Gaussian beam's power that enters a mode."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import ValidityWarning, Values, checks, labelled, warn_where
from fastray._waves import GaussianBeam, circular_amplitudes
from fastray.rod.modes import LP, Mode
from fastray.rod.overlap._bent import bends_polarization, straight_of
from fastray.rod.overlap._overlap import EVEN, ODD, Orientation, both_overlaps

# Between guides that are much alike, the overlap passes 1 by less than this.
_MOST_SHARE = 1.01


@labelled
def coupling(
    mode: Mode,
    other: Mode | GaussianBeam,
    offset: ArrayLike = 0.0,
    tilt: ArrayLike = 0.0,
    *,
    index: Any = None,
    polarization: Any = None,
) -> Values:
    """The share of the power of another mode, or of a Gaussian beam, that enters a mode at the end of its guide.

    It is the overlap |∫E₂ × H₁* dA ∫E₁* × H₂ dA| over the two powers, summed over the polarisations of `mode`. It
    leaves out reflection at the end face. The numbers of all the arguments broadcast.

    Parameters
    ----------
    mode : Mode
        The mode that takes the power, whose guide starts at z = 0.
    other : Mode or GaussianBeam
        A mode of a guide that ends there, at the same wavelength, or a beam in its paraxial form.
    offset : float or array_like, default 0
        How far along x the axis of `other` meets the plane z = 0, in the length unit.
    tilt : float or array_like, default 0
        The angle of that axis from z towards x, in radians.
    index : float, array_like or callable, optional
        The medium in which the tilt is measured and the beam travels: 1 for a fibre in air. By default it is the
        medium around the guide, or within it if it is hollow or has a metal wall.
    polarization : {"x", "y", "left", "right"} or Jones vector, optional
        That of `other` if it is a mode, and by default "x", or that of a bent `mode`. A bent `other` has its own.

    Returns
    -------
    float or ndarray
        From 0 to 1, and NaN where a mode is not guided.

    Warns
    -----
    ValidityWarning
        Where the tilt is above 0.3, a beam's divergence above 0.5, or the overlap so far above 1 that it is no share.
    """
    checks.instance("mode", mode, Mode)
    checks.instance("other", other, Mode, GaussianBeam)
    if isinstance(other, GaussianBeam):
        if polarization is not None:
            raise ValueError("polarization is for another mode: give a beam's to GaussianBeam")
        polarization = other.polarization
    left, right = circular_amplitudes(bends_polarization([mode]) if polarization is None else polarization)
    weights = {EVEN: abs(left + right) ** 2 / 2, ODD: abs(left - right) ** 2 / 2}
    if isinstance(other, Mode) and other._label.family != LP and (not other.order or other is not straight_of(other)):
        weights = {EVEN: 1.0, ODD: 1.0}
    states = [
        Orientation(parity, turned) for parity in weights for turned in (False, True)[: 1 + (mode._label.family == LP)]
    ]
    both = both_overlaps([mode], [other], offset, tilt, index, states, ("mode", "other"))[..., 0, 0, :]
    shares = np.abs((both[..., 0] * both[..., 1].conj()) @ np.array([weights[state.parity] for state in states]))
    reason = "the two fields' wave impedances differ too much for their overlap, which passes 1 and is given as 1"
    warn_where(shares > _MOST_SHARE, ValidityWarning, reason)
    return np.minimum(shares, 1.0)[()]
