"""One design, refined until what is read from it settles."""

import contextlib
from functools import partial
from itertools import chain

from fastray._core import DesignError, in_threads
from fastray.body.operator import Levels, System, check_size
from fastray.body.results import Outcome, Reading, allowed_change, poor_walls, reading_on, wall_errors
from fastray.body.sources import Feed, with_skins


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
        shared = float(walls.sum()) + levels.base.rounding.error + feed.error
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
