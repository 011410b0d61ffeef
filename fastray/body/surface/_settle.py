"""Designs that share a body and a wavelength, refined until what is read from each settles."""

import contextlib
from collections.abc import Sequence

import numpy as np

from fastray._core import DesignError, Floats
from fastray.body.results import allowed_change, poor_walls
from fastray.body.sources import Feed, with_skins
from fastray.body.surface._boundaries import Boundaries
from fastray.body.surface._equations import Equations
from fastray.body.surface._outcome import SurfaceOutcome
from fastray.body.surface._reading import readings_on
from fastray.body.surface._sizes import finer, first_digits, require_fit

# Two solutions can agree by chance, so their change is taken as no less than this share of the finer one's aim.
_LEAST_CHANGE = 0.1
# A film's error is the largest for so many of the sources.
_PROBED = 5


def settle_surfaces(feeds: Sequence[Feed], rtol: float) -> list[SurfaceOutcome]:
    """Solve on at least two sets of panels. Each has higher degrees, smaller corners and finer quadrature."""
    boundaries, digits = Boundaries(feeds[0], rtol), first_digits(rtol)
    if boundaries.is_closed or not boundaries.ends.size:
        raise DesignError(
            "the body is too large to mesh, and it is closed or has no surface", ": check the length unit"
        )
    require_fit(second := Equations(boundaries, digits + 1))
    first, films = Equations(boundaries, digits), np.zeros(boundaries.index.size)
    has_films = any(sheet.thickness for sheet in feeds[0].problem.sheets.values())
    coarse = dict(enumerate(readings_on(first, feeds, rtol, keep=has_films)))
    for number in np.unique(np.linspace(0, len(feeds) - 1, _PROBED * has_films).round().astype(int)).tolist():
        films = np.maximum(films, coarse[number].film_errors)
    if opened := _opened(feeds, films + np.max([one.wall_errors for one in coarse.values()], axis=0), rtol):
        return opened
    equations: Equations | None = second
    found: dict[int, SurfaceOutcome] = {}
    while coarse and equations is not None:
        geometry = equations.boundaries.rounding.error + equations.panels.misfit
        for number, fine in zip(list(coarse), readings_on(equations, [feeds[n] for n in coarse], rtol), strict=True):
            walls, last = films + fine.wall_errors, coarse.pop(number)
            change = max(fine.change_from(last), _LEAST_CHANGE * 0.1**equations.digits)
            shared = float(walls.sum()) + geometry
            found[number] = SurfaceOutcome(fine, last, change + shared, float(walls.sum()))
            if not change <= allowed_change(rtol, shared):
                coarse[number] = fine
        equations = finer(equations, 1.0, rtol) if coarse else None
    return [found[number] for number in range(len(feeds))]


def _opened(feeds: Sequence[Feed], errors: Floats, rtol: float) -> list[SurfaceOutcome] | None:
    """The outcomes with poor walls taken as lossy media, and poor sheets as thin parts, if that does better."""
    if (poor := poor_walls(errors, rtol)).size:
        with contextlib.suppress(DesignError, MemoryError):
            outcomes = settle_surfaces([with_skins(feed, poor) for feed in feeds], rtol)
            # A sheet's contact with a lossy medium, for one, does not settle.
            return outcomes if max(one.error for one in outcomes) < max(errors.sum(), rtol) else None
    return None
