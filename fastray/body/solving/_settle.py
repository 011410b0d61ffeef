"""One design, refined until what is read from it settles."""

import contextlib
from functools import partial
from itertools import chain

import numpy as np

from fastray._core import DesignError, Floats, Ints, in_threads
from fastray.body.operator import Levels, System, check_size
from fastray.body.results import Outcome, Reading, reading_on, wall_errors
from fastray.body.sources import Feed

# The share of the tolerance that surface impedances may take.
_WALLS = 0.4


def settle(feed: Feed, rtol: float, systems: dict[int, System] | None = None, levels: Levels | None = None) -> Outcome:
    """Solve on at least two meshes. `systems` gets the factors on the last.

    The outcome may have another feed and other levels: those with a metal's skin meshed, or with smaller triangles.
    """
    is_first, levels = levels is None, levels or feed.levels(rtol)
    solve = partial(reading_on, feed, channels=levels.channels, rtol=rtol, systems=systems)

    def first_two(level: int) -> Reading:
        space = levels.space(level)
        assert space is not None
        reading = solve(space, systems=systems if level else None)
        reading.prepare(heat=True)
        return reading

    second, first = in_threads(first_two, (1, 0), worthwhile=len(levels.channels) < 3)
    changes, steps = [], chain([(1, second, first)], levels.refinements(solve, 1, second))
    del first, second
    for level, fine, coarse in steps:
        walls = wall_errors(fine)
        if (poor := poor_walls(walls, rtol)).size:
            with contextlib.suppress(DesignError, MemoryError):
                check_size((meshed := with_skins(feed, poor)).scene, rtol)
                return settle(meshed, rtol, systems)
        # Two meshes can agree by chance, so the change is no less than the mesh's aim.
        changes.append(max(fine.change_from(coarse), fine.state.mesh.resolution.accuracy))
        shared = float(walls.sum()) + levels.base.rounding.error
        outcome = Outcome(fine, changes[-1] + shared, levels, level, float(walls.sum()))
        if changes[-1] <= allowed_change(rtol, shared):
            return outcome
    # What still converges lacks only triangles. A corner with no finite solution does not, and is left after one try.
    hopeful = is_first or changes[-1] < min(changes[:-1], default=0) / 2
    if outcome.level + 1 < len(levels.resolutions) or not hopeful or (tighter := levels.tighter()) is None:
        return outcome
    with contextlib.suppress(DesignError, MemoryError):
        if (found := settle(feed, rtol, systems, tighter)).error < outcome.error:
            return found
    if systems is not None:
        systems.clear()
    return outcome


def allowed_change(rtol: float, shared: float) -> float:
    """What is left for the meshes by the error that they share. If that is too large anyway, they get all."""
    return rtol - shared if shared < 0.9 * rtol else rtol


def poor_walls(errors: Floats, rtol: float) -> Ints:
    """The regions whose metal must be meshed."""
    rising = np.argsort(errors)
    return rising[np.cumsum(errors[rising]) > _WALLS * rtol]


def with_skins(feed: Feed, regions: Ints) -> Feed:
    """The same design, with the metal of some regions meshed and no longer a surface impedance."""
    solid = feed.problem.solid.copy()
    solid[regions] = False
    return feed.on(feed.problem._replace(solid=solid))
