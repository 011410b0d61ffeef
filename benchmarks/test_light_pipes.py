"""What a bounce costs in each kind of guide, and what a beam's means cost."""

from functools import partial

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_in_turns, on_threads

COUNT = 100_000
CONE = fr.Cone(1.0, 20.0, 1.6, tip_radius=0.2)
Z = np.linspace(0, 20, 11)
RADIUS = CONE.radius_at(Z) + 0.05 * np.sin(np.pi * Z / 10)
# Each with its options, and the most that a bounce may cost against one in a cone.
GUIDES = {
    "ten straight pieces": (fr.Taper(Z, RADIUS, 1.6), {}, 3),
    "smooth, through 11 points": (fr.Taper(Z, RADIUS, 1.6, smooth=True), {}, 8),
    "absorbing cone": (fr.Cone(1.0, 20.0, 1.6 + 1e-3j, tip_radius=0.2), {"wavelength": 1.0}, None),
    "aluminium cone": (fr.Cone(1.0, 20.0, 1.0, 0.96 + 6.69j, tip_radius=0.2), {}, None),
}
RAYS = fr.lambertian_rays(CONE, COUNT, max_angle=0.5)


@pytest.mark.parametrize("name", GUIDES)
def test_a_bounce(report, target, name):
    guide, options, most = GUIDES[name]
    calls = partial(fr.trace, CONE, *RAYS), partial(fr.trace, guide, *RAYS, **options)
    in_cone, paths = (call() for call in calls)

    def relative_cost():
        times = best_in_turns(*(on_threads(1, call) for call in calls), turns=2)
        plain, own = times[0] / in_cone.bounces.sum(), times[1] / paths.bounces.sum()
        row = {"guide": name, "bounces a ray": f"{paths.bounces.mean():.1f}", "a bounce": f"{1e9 * own:.1f} ns"}
        report("A bounce, on one thread", row | {"against a cone's": f"{own / plain:.1f}×"})
        return own / plain

    if most:
        target(f"a bounce, {name}", relative_cost, "× a cone's", at_most=most)
    else:
        relative_cost()
    assert np.abs(paths.wall_power + paths.tip_power + paths.base_power + paths.absorbed_power - 1).max() < 1e-12


@pytest.mark.long
def test_a_beam(report):
    def kept():
        return fr.trace(CONE, *fr.lambertian_rays(CONE, COUNT, max_angle=0.5)).tip_power.mean()

    def summed():
        return fr.trace_beam(CONE, COUNT, max_angle=0.5).tip_power

    assert summed() == pytest.approx(kept(), abs=1e-12)
    times = best_in_turns(on_threads(1, kept), on_threads(1, summed))
    for name, time in zip(("lambertian_rays and trace", "trace_beam"), times, strict=True):
        report("The mean over a beam, on one thread", {"by": name, "a ray": f"{1e9 * time / COUNT:.0f} ns"})
