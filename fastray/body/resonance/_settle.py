"""Counts on a coarse mesh, and then takes each resonance to finer ones until its wavenumber and its q settle."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastray._core import DesignError, Floats, in_threads
from fastray.body.operator import Levels, check_size
from fastray.body.resonance._count import MOST_RESONANCES, Cell, counted, modes_with_cutoff, too_many
from fastray.body.resonance._krylov import Tangent
from fastray.body.resonance._mode import SLOW_DECAY, Mode
from fastray.body.resonance._pencil import Pencil, is_physical
from fastray.body.resonance._resonator import Resonator
from fastray.body.resonance._ring import barrier

TIGHTEST_RTOL, LOOSEST_RTOL = 1e-9, 1e-2
# The first mesh aims at so many times the tolerance. The window is widened by so many times that aim.
_AIM, _PADDING = 35.0, 2.0
_LOOSEST_AIM = 2e-3
_RESIDUAL, _MOST_STEPS, _MOST_TOGETHER = 1e-10, 120, 10
# An eigenvalue that drifts with the matched layer by this share of its decay is the layer's own.
_DRIFT = 0.05
_ROUGH = 0.02
# Through a barrier of so many nepers, a body is as good as closed.
_SHUT = 20.0
_LAST_COUNT = 2
# A loss below this may be left unresolved, and is then given as none.
_FAINTEST_LOSS = 1e-14
# The share of a tolerance that surface impedances may take.
_WALLS = 0.4


class Settled(NamedTuple):
    """A resonance on that `level` of its `levels`, with `Mode.losses`, and the relative errors of κ and of q."""

    mode: Mode
    losses: Floats
    error: float
    q_error: float
    levels: Levels
    level: int


class Survey(NamedTuple):
    """`doubt` says why the count is unsure, if it is."""

    found: list[Settled]
    doubt: str


def _refound(pencil: Pencil, places: np.ndarray, reach: float) -> list[Mode | None]:
    """The root that is nearest to each of some places that lie together, if there is one within reach."""
    from scipy.optimize import linear_sum_assignment

    centre = complex(places.mean())
    spread, apart = float(np.abs(places - centre).max()), np.abs(pencil.branch_points - centre)
    exact = np.zeros(0, np.int64)
    if apart.min(initial=1) < 0.01 + 10 * spread:
        exact = modes_with_cutoff(pencil, pencil.branch_points[apart.argmin()])
    # A shift off the real axis keeps any one root from swamping the others.
    tangent = Tangent(pencil, centre + 1j * (1e-6 + 0.3 * spread), spread + 1e-5, exact)
    ritz = tangent.advance(2 * places.size + 2 * exact.size + 1)
    while True:
        distances = np.abs(places[:, None] - tangent.places_of(ritz.roots))
        distances += ~is_physical(ritz.roots) if exact.size else 0
        chosen = linear_sum_assignment(distances)[1]
        is_near = distances[np.arange(places.size), chosen] <= reach
        is_done = (ritz.residuals[chosen] < _RESIDUAL).all()
        if (is_done and is_near.all()) or tangent.steps >= _MOST_STEPS or (is_done and tangent.steps > 30):
            break
        if is_done and places.size > 1:
            tangent.add_start()
        ritz = tangent.advance(1 + tangent.steps // 5)
    is_near &= ritz.residuals[chosen] < 1e-6
    return [
        Mode(tangent, ritz.roots[one], ritz.vectors[:, one]) if near else None
        for one, near in zip(chosen, is_near, strict=True)
    ]


def refound(pencil: Pencil, places: Sequence[complex], reach: float) -> list[Mode | None]:
    """The resonances of another mesh, from their ln κ. Those that could be mistaken for each other go together."""
    from scipy.sparse.csgraph import connected_components

    points = np.array(places)
    for link in 2 * reach * 0.5 ** np.arange(40):
        count, labels = connected_components(np.abs(points[:, None] - points) <= link)
        if np.bincount(labels).max() <= _MOST_TOGETHER:
            break
    groups = [np.flatnonzero(labels == label) for label in range(count)]
    _ = pencil.mass
    each = in_threads(lambda group: _refound(pencil, points[group], reach), groups, "resonances")
    found = {int(n): one for group, some in zip(groups, each, strict=True) for n, one in zip(group, some, strict=True)}
    return [found[number] for number in range(points.size)]


def _compared(fine: Mode, coarse: Mode, levels: Levels, level: int) -> Settled:
    losses, regions = fine.losses.copy(), fine.pencil.regions
    change = np.abs(losses[:regions] - coarse.losses[:regions]).sum()
    # What leaves by the ports or radiates may be only rounding, as where a symmetry forbids it.
    for way in (slice(regions, -1), slice(-1, None)):
        own, moved = losses[way].sum(), abs(losses[way].sum() - coarse.losses[way].sum())
        if own < _FAINTEST_LOSS and moved >= min(math.sqrt(levels.rtol), 1e-2) * own:
            losses[way] = 0.0
        else:
            change += moved
    loss, walls = float(losses.sum()), float(fine.wall_errors.sum())
    shared = walls * loss / 2 + levels.base.rounding.error + fine.material_error
    # Two meshes can agree by chance, so the change is no less than a share of the mesh's aim.
    error = max(abs(fine.place - coarse.place), fine.pencil.mesh.resolution.accuracy / _AIM) + shared
    q_error = (change + 2 * fine.material_error) / loss + walls if loss else 0.0
    # The powers are those of a real wavenumber.
    q_error += decay if (decay := loss * fine.crossing) < SLOW_DECAY else 0.0
    return Settled(fine, losses, float(error), float(q_error), levels, level)


def _is_settled(one: Settled, rtol: float) -> bool:
    """What all meshes share, a finer one cannot mend."""
    mode = one.mode
    walls, material = float(mode.wall_errors.sum()), mode.material_error
    shared = walls * mode.loss / 2 + one.levels.base.rounding.error + material, walls + 2 * material / (mode.loss or 1)
    pairs = zip((one.error, one.q_error), shared, (rtol, math.sqrt(rtol)), strict=True)
    return all(error - (common if common > 0.9 * allowed else 0) <= allowed for error, common, allowed in pairs)


def _poor_walls(modes: Sequence[Mode], rtol: float) -> list[int]:
    """The regions whose metal must be meshed."""
    errors = np.max([one.wall_errors * max(one.loss / (2 * rtol), rtol**-0.5) for one in modes], axis=0)
    rising = np.argsort(errors)
    return rising[np.cumsum(errors[rising]) > _WALLS].tolist()


def _window(resonator: Resonator, pencil: Pencil, min_q: float, padding: float) -> Cell:
    depth, scene = math.atan(0.5 / min_q) * 1.03, pencil.mesh.base.scene
    # Far below the outer caustic the radiation is too faint to matter, and the outer medium's own poles lie deep.
    reach = scene.wavenumbers[1] * scene.held.radius / max(resonator.order, 1e-9)
    is_held = bool(resonator.order) and reach < barrier(resonator.order, _SHUT) and depth < (1 - reach) / 3
    if (pencil.mesh.base.is_closed or is_held) and not pencil.ends:
        depth = min(depth, resonator.deepest())
    first, last = np.log(resonator.span)
    return Cell(complex(first - padding, -depth - padding), complex(last + padding, padding))


def survey(
    resonator: Resonator, min_q: float, rtol: float, choose: Callable[[list[Mode]], list[Mode]] = list
) -> Survey:
    """Every resonance in the window, or those that one would `choose` of them. Some may lie just outside it."""
    if not resonator.problem.body.parts:
        return Survey([], "")
    density, scene = resonator.density(), resonator.scene
    if (expected := density * math.log(resonator.high / resonator.low)) > MOST_RESONANCES:
        raise too_many(expected)
    aim = min(_AIM * rtol, _LOOSEST_AIM, 0.2 / (density + 1))
    check_size(scene, aim)
    levels = Levels(scene, resonator.problem.perfect, (resonator.order,), rtol, aim)
    padding, doubt = _PADDING * aim, ""
    modes: list[Mode] | None = None
    done, unsettled = list[Settled](), list[Settled]()
    for level in range(len(levels.resolutions)):
        if (space := levels.space(level)) is None:
            break
        pencil = Pencil(resonator, space)
        if modes:
            finer = refound(pencil, [one.place for one in modes], padding)
            pairs = [(one, other) for one, other in zip(finer, modes, strict=True) if one is not None]
            if len(pairs) < len(modes) and level + 1 < len(levels.resolutions) and levels.space(level + 1):
                # The count is worth nothing if a resonance moves by more than the window was widened.
                modes, done, padding = None, [], 2 * padding
            else:
                doubt = doubt if len(pairs) == len(modes) else "a resonance was lost between two meshes"
                unsettled = in_threads(lambda pair: _compared(*pair, levels, level), pairs)  # noqa: B023
                if pairs and (poor := _poor_walls([one for one, _ in pairs], rtol)):
                    with contextlib.suppress(DesignError, MemoryError):
                        return survey(resonator.with_skins(poor), min_q, rtol, choose)
                unsettled = [one for one in unsettled if _may_be_wanted(one, min_q)]
                done += [one for one in unsettled if _is_settled(one, rtol)]
                unsettled = [one for one in unsettled if not _is_settled(one, rtol)]
                modes = [one.mode for one in unsettled]
        if modes is None:
            every, agrees = counted(pencil, _window(resonator, pencil, min_q, padding), density, rtol)
            false = [one for one in every if one.drift > max(_DRIFT * -one.place.imag, aim)]
            doubt, unsettled = "" if agrees else "a contour integral does not agree with the list", []
            if false:
                doubt = "the matched layer has eigenvalues of its own at such a low q: raise min_q"
                if level < _LAST_COUNT and levels.space(level + 2):
                    continue
            if rough := [one for one in every if one.roughness > _ROUGH]:
                doubt = "a metal has surface plasmons in the window that are finer than the mesh, and are left out"
            modes = choose([one for one in every if one not in false + rough])
        if not modes:
            break
    return Survey(done + unsettled, doubt)


def _may_be_wanted(one: Settled, min_q: float) -> bool:
    first, last = one.mode.pencil.resonator.span
    kappa, slack = one.mode.kappa.real, 1 + 3 * one.error
    return first / slack <= kappa <= last * slack and one.losses.sum() * min_q <= 1 + 3 * one.q_error
