"""The time from Ctrl-C to the end of a call that would take a minute or more."""

import os
import signal
import threading
import time

import numpy as np
import pytest

import fastray as fr

pytestmark = pytest.mark.long
FIBRE = fr.Cone(0.1, 1e9, 1.46, 1.443, tip_radius=0.1)
OBJECTIVE = fr.AplanaticLens(1.3, 3600.0, 1.518)


def far_points(count):
    return np.random.default_rng(0).uniform(-3000, 3000, (3, count))


# Each is called with 0 to compile it, and then with 1.
CALLS = {
    "solve_modes": lambda big: fr.solve_modes(fr.Rod(1 + 599 * big, 1.6), 1.0),
    "solve_mode, layered": lambda big: fr.solve_mode(
        fr.LayeredRod(np.linspace(1, 5, 200), np.linspace(1.5, 1.45, 200)), np.linspace(1, 2, 100 + 300_000 * big)
    ),
    "launch": lambda big: fr.launch(fr.Rod(np.linspace(1, 1 + 50 * big, 2 + 50_000 * big), 1.6), 1.0, 1.0),
    "trace": lambda big: fr.trace(FIBRE, *fr.lambertian_rays(FIBRE, 1000, max_angle=0.14), max_bounces=1 + 10**8 * big),
    "sweep of rays": lambda big: fr.sweep(
        "rays", {"radius": 1.0, "length": [20.0, 30.0], "index": 1.5, "count": 1000 + 10**9 * big}
    ),
    "focal_field": lambda big: fr.focal_field(OBJECTIVE, 0.5, *far_points(10 + 10**6 * big)),
    "focal_field in layers": lambda big: fr.focal_field(
        OBJECTIVE, 0.5, *far_points(10 + 10**6 * big) / 10, layers=fr.Layers([-10.0], [1.33])
    ),
    "focal_spot": lambda big: fr.focal_spot(
        fr.HyperbolicLens(4e4, np.linspace(3.8e4, 3.9e4, 2 + 10**6 * big), 1.5, 3e4), 1
    ),
    "solve": lambda big: fr.solve(fr.Body([fr.Part.sphere(0.3 + 6 * big, 1.5)]), 1.0, fr.PlaneWave(theta=1.0)),
    "solve, by surfaces": lambda big: fr.solve(fr.Body([fr.Part.sphere(20 + 280 * big, fr.PEC)]), 1.0, fr.PlaneWave()),
    "special.jv": lambda big: fr.special.jv(3000.5, np.full(100 + 5 * 10**6 * big, 3000 + 1j)),
}


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c(target, name):
    def delay():
        sent = []

        def press():
            sent.append(time.perf_counter())
            os.kill(os.getpid(), signal.SIGINT)

        timer = threading.Timer(1.5, press)
        timer.start()
        try:
            with pytest.raises(KeyboardInterrupt):
                CALLS[name](1)
        finally:
            timer.cancel()
        return time.perf_counter() - sent[0]

    CALLS[name](0)
    target(f"from Ctrl-C to the stop of {name}", delay, "s", at_most=1)
