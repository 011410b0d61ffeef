"""Light along a chain of sections."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import checks, labelled, owned, paced
from fastray.propagation._designs import cases_of, leaving, spread, warn_of_misses
from fastray.propagation._method import Task
from fastray.propagation._solve import solved
from fastray.propagation._wave import Amplitudes, Wave
from fastray.propagation.device import checked_sections
from fastray.rod.modes import parse_name


@labelled
def propagate(sections: Any, wavelength: ArrayLike, mode: str = "HE11", rtol: float = 1e-3) -> Wave:
    """Send 1 W in one mode along a long device, by eigenmode expansion in vector modes and in both directions.

    The steps and the number of modes follow from `rtol`. Radiation modes are added where they matter.

    Parameters
    ----------
    sections : list of Section, Repeat, Cone or Taper
        One after another on one axis, from z = 0. The first and the last guide go on for ever.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. It broadcasts with the sections.
    mode : str, default "HE11"
        A vector mode of the first guide. In a plain metal pipe, "HE11" means "TE11".
    rtol : float, default 1e-3
        The error of the amplitudes in √W, from 1e-6 to 0.1.

    Returns
    -------
    Wave

    Raises
    ------
    ValueError
        If the first guide does not carry the mode.

    Warns
    -----
    ToleranceWarning
        Where `rtol` was missed, as when light radiates from one place of a wide device and could return at another.
    """
    listed, label = checked_sections(sections), parse_name(mode, metal=True)
    wavelength, rtol = owned(checks.positive("wavelength", wavelength)), checks.tolerance(rtol, 1e-6)
    cases, shape = cases_of(listed, wavelength, mode)
    solutions = [
        solved(Task(case.device, (case.label,), None, rtol), case.wavelength, case.index)
        for some in paced("devices", len(cases), 1)
        for case in cases[some]
    ]
    warn_of_misses(cases, solutions, shape, rtol)
    reflected, transmitted = (
        Amplitudes(leaving(cases, [one.ends[end] for one in solutions], shape), cases, end, shape) for end in (0, 1)
    )
    kept = sum((np.abs(values) ** 2 for end in (reflected, transmitted) for values in end.values()), np.zeros(shape))
    error, length = spread(cases, [one.error for one in solutions], shape), sum(one.length for one in listed)
    name = str(cases[0].label if cases else label)
    lost = owned(np.asarray(1 - kept))
    return Wave(transmitted, reflected, lost, owned(error), name, wavelength, length, listed, cases, solutions, rtol)
