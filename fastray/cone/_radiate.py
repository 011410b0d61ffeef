"""The radiation of a rod-fed cone, by either method."""

from operator import attrgetter

from numpy.typing import ArrayLike

from fastray._core import checks, labelled
from fastray._waves import Pattern
from fastray.body.operator import TIGHTEST_RTOL
from fastray.body.solving import outcomes_of
from fastray.cone._bodies import feeding_mode, single_tapers, taper_body
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper
from fastray.cone.modal_rays import radiate_by_rays, warn_if_poor


@labelled
def radiate(
    cone: Cone | Taper, wavelength: ArrayLike, mode: str = "HE11", method: str = "full-wave", rtol: float = 1e-3
) -> Pattern:
    """The pattern of a cone that ends an endless rod, when 1 W arrives in one of the rod's modes.

    Parameters
    ----------
    cone : Cone or Taper
        The rod has the radius and the indices of its base, and fills all z below that. Any loss starts at the base.
        The ray method takes only a `Cone` without loss.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the cone's fields.
    mode : str, default "HE11"
        The mode that feeds the cone, in linear polarisation. The rod must guide it.
    method : {"full-wave", "rays"}
        "full-wave" solves Maxwell's equations. "rays" is an approximation for rods many wavelengths wide.
    rtol : float, default 1e-3
        Numerical error allowed in the far field, relative to its peak, from 1e-6 (1e-5 for rays) to 0.1.

    Returns
    -------
    Pattern
        The gain in any direction, and the radiated, reflected and absorbed powers.

    Raises
    ------
    ValueError
        If the rod does not guide `mode`, or if a design is too large for the full-wave method.

    Warns
    -----
    ToleranceWarning
        If `Pattern.error` is above `rtol`.
    ValidityWarning
        If rays are used where they may be off by more than 3 dB: on a thin rod, on a very slender cone, on one that
        radiates little of the power, or where the rod leaks a lobe backwards. A small cone that is in doubt is checked
        by the full-wave method first.
    """
    method = checks.choice("method", method, ("full-wave", "rays"))
    if method == "rays":
        if isinstance(cone, Taper):
            raise TypeError('the ray method needs a Cone: radiate a Taper with method="full-wave"')
        pattern = radiate_by_rays(cone, wavelength, mode, rtol)
        warn_if_poor(pattern, cone, wavelength, mode, _radiate_by_full_wave)
        return pattern
    return _radiate_by_full_wave(cone, wavelength, mode, rtol)


def _radiate_by_full_wave(cone: Cone | Taper, wavelength: ArrayLike, mode: str, rtol: float) -> Pattern:
    rtol = checks.tolerance(rtol, TIGHTEST_RTOL)
    shape, tapers = single_tapers(cone, wavelength)
    designs = [(taper_body(one), wave, feeding_mode(one, mode), None) for one, wave in tapers]
    advice = ', or radiate a cone with method="rays"'
    return Pattern("full-wave", shape, tuple(outcomes_of(shape, designs, rtol, attrgetter("radiation"), advice)))
