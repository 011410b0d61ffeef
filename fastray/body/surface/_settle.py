"""Designs that share a body and a wavelength, refined until what is read from each settles."""

import contextlib
from collections.abc import Sequence

from fastray._core import DesignError
from fastray.body.results import allowed_change, poor_walls
from fastray.body.sources import Feed, with_skins
from fastray.body.surface._equations import Equations
from fastray.body.surface._outcome import SurfaceOutcome
from fastray.body.surface._reading import equations_of, readings_on
from fastray.body.surface._sizes import finer, first_digits, require_fit

# Two solutions can agree by chance, so their change is taken as no less than this share of the finer one's aim.
_LEAST_CHANGE = 0.1


def settle_surfaces(feeds: Sequence[Feed], rtol: float) -> list[SurfaceOutcome]:
    """Solve on at least two sets of panels. Each has higher degrees, smaller corners and finer quadrature."""
    equations: Equations | None = equations_of(feeds, rtol, first_digits(rtol) + 1)
    assert equations is not None
    if equations.boundaries.is_closed:
        raise DesignError("the body is closed, and its inside is too large to mesh", ": check the length unit")
    require_fit(equations)
    coarse = dict(enumerate(readings_on(Equations(equations.boundaries, first_digits(rtol)), feeds, rtol)))
    found: dict[int, SurfaceOutcome] = {}
    while coarse and equations is not None:
        geometry = equations.boundaries.rounding.error + equations.panels.misfit
        for number, fine in zip(list(coarse), readings_on(equations, [feeds[n] for n in coarse], rtol), strict=True):
            walls, last = fine.wall_errors, coarse.pop(number)
            if (poor := poor_walls(walls, rtol)).size:
                with contextlib.suppress(DesignError, MemoryError):
                    return settle_surfaces([with_skins(feed, poor) for feed in feeds], rtol)
            change = max(fine.change_from(last), _LEAST_CHANGE * 0.1**equations.digits)
            shared = float(walls.sum()) + geometry
            found[number] = SurfaceOutcome(fine, last, change + shared, float(walls.sum()))
            if not change <= allowed_change(rtol, shared):
                coarse[number] = fine
        equations = finer(equations, 1.0, rtol) if coarse else None
    return [found[number] for number in range(len(feeds))]
