"""The public functions that take any guide, and hand it to `modes/`, `layered/` or `bend/`."""

from typing import Any

from numpy.typing import ArrayLike

from fastray._core import Values, checks, labelled
from fastray.rod import layered, modes
from fastray.rod.bend import BEND_RTOL, Bend, solve_bent_mode
from fastray.rod.layered import GradedRod, LayeredRod
from fastray.rod.modes import Mode, Rod, parse_name

_RTOL = 1e-10


def _is_plain(rod: Any, rtol: float) -> bool:
    if isinstance(rod, Rod) and rtol is _RTOL:
        return True
    if isinstance(rod, Bend):
        raise TypeError("rod must be a straight guide here, but is a Bend, whose modes solve_mode finds by name")
    checks.instance("rod", rod, Rod, LayeredRod, GradedRod)
    checks.tolerance(rtol, 1e-13, 1e-2)
    return isinstance(rod, Rod)


@labelled
def solve_mode(
    rod: Rod | LayeredRod | GradedRod | Bend,
    wavelength: ArrayLike,
    mode: str = "HE11",
    *,
    leaky: bool | None = None,
    rtol: float = _RTOL,
) -> Mode:
    """Solve the exact equation of a guide for one mode.

    Parameters
    ----------
    rod : Rod, LayeredRod, GradedRod or Bend
        A `Rod`'s V must be at least 0.01. A `Bend`'s mode has the name of the straight guide's that it comes from.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the guide.
    mode : str, default "HE11"
        Family, azimuthal order and radial rank in any letter case: "TE01", "EH21", "HE1,12". "LP11" is a mode of the
        scalar equation of a weak guide. A metal pipe also has "TE11" and "TM11", and a coaxial line "TEM".
    leaky : bool, optional
        Whether the name is that of a mode of the core, which may leak, or of a guided mode of the whole. By default it
        is the first only for a `LayeredRod` that has a hollow core or that guides nothing.
    rtol : float, default 1e-10
        The relative error of n_eff for a `GradedRod`. Other straight guides are solved to rounding. For a `Bend` the
        default is 1e-6, and the loss and the field are held to its square root.

    Returns
    -------
    Mode
        Below cut-off, its `guided` is False and its numbers are NaN. That of a `Bend` also has `loss_per_turn`, in dB,
        and `loss_error`.

    Warns
    -----
    ValidityWarning
        Where a leaky mode is mixed with a mode of the wall, so that its name is uncertain. Where a mode named HE has
        the field of an EH mode, or the reverse: the warning names the one that was probably meant.
    ToleranceWarning
        Where a lossy or leaky mode could not be told from a neighbour, or `rtol` was missed.
    """
    if isinstance(rod, Bend):
        rtol = BEND_RTOL if rtol is _RTOL else checks.tolerance(rtol, 1e-12, 1e-2)
        parse_name(mode, metal=True)
        return solve_bent_mode(
            rod, solve_mode(rod.guide, wavelength, mode, leaky=leaky, rtol=max(rtol / 100, 1e-9)), rtol
        )
    if _is_plain(rod, rtol) and not leaky:
        return modes.solve_mode(rod, wavelength, mode)  # type: ignore[arg-type]
    return layered.solve_layered_mode(rod, wavelength, mode, leaky, rtol)


@labelled
def solve_modes(
    rod: Rod | LayeredRod | GradedRod,
    wavelength: ArrayLike,
    order: int | None = None,
    *,
    limit: int | None = None,
    scalar: bool = False,
    rtol: float = _RTOL,
) -> dict[str, Mode]:
    """Find every guided mode. They are counted before they are solved. A rod has about V²/4.

    Parameters
    ----------
    rod : Rod, LayeredRod or GradedRod
        A `Rod`'s V must be at least 0.01.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the guide.
    order : int, optional
        Only modes of this azimuthal order.
    limit : int, optional
        Only so many of the highest modes, without solving the rest.
    scalar : bool, default False
        List the LP modes of a weak guide in place of the vector modes.
    rtol : float, default 1e-10
        The relative error of n_eff for a `GradedRod`. Other guides are solved to rounding.

    Returns
    -------
    dict of str to Mode
        By name, highest Re n_eff first. For an array of guides it holds every mode that any of them guides, ordered by
        its highest n_eff. Leaky modes are left to `find_modes`.

    Warns
    -----
    ToleranceWarning
        If the count could not be made sure, or `rtol` was missed.
    """
    if _is_plain(rod, rtol):
        return modes.solve_modes(rod, wavelength, order, limit=limit, scalar=scalar)  # type: ignore[arg-type]
    return layered.solve_layered_modes(rod, wavelength, order, limit, scalar, rtol)


def count_modes(
    rod: Rod | LayeredRod | GradedRod, wavelength: float, order: int | None = None, *, scalar: bool = False
) -> int:
    """How many modes `solve_modes` lists for one guide."""
    if isinstance(rod, Rod):
        return int(modes.count_modes(rod, wavelength, order, scalar=scalar))
    return layered.count_layered_modes(rod, wavelength, order, scalar, _RTOL)


@labelled
def cutoff_wavelength(rod: Rod | LayeredRod | GradedRod, mode: str, *, rtol: float = _RTOL) -> Values:
    """The vacuum wavelength above which a mode is not guided.

    Parameters
    ----------
    rod : Rod, LayeredRod or GradedRod
        An index that is a function is taken at the cut-off itself. Only real parts count, and a metal is perfect.
    mode : str
        The mode's name.
    rtol : float, default 1e-10
        The relative error for a `GradedRod`. Other guides are solved to rounding.

    Returns
    -------
    float or ndarray
        In the length unit and the shape of the guide. Infinite for a mode with no cut-off, such as a rod's HE11 or a
        TEM mode, and 0 for one that a layered guide never guides.
    """
    if _is_plain(rod, rtol):
        return modes.cutoff_wavelength(rod, mode)  # type: ignore[arg-type]
    return layered.layered_cutoff_wavelength(rod, mode, rtol)
