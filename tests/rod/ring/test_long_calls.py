"""A long call is cut into parts, or handed to a thread that can be told to stop."""

import _thread
import threading

import numpy as np
import pytest

import fastray as fr
from fastray.rod.ring import _kernels


@pytest.mark.parametrize("steps", [1, 100_000], ids=["in a thread", "in parts"])
def test_the_way_of_running_changes_no_digit(monkeypatch, steps):
    def results():
        source = fr.launch(fr.Rod(np.linspace(0.2, 0.9, 20)[:, None], 1.6), 1.0, np.linspace(0.1, 2, 600))
        pattern = fr.launch(source.rod, 1.0, 0.5).intensity(np.linspace(0.1, 1.5, 600))
        return np.array([source.efficiency, source.error, source.mode_amplitude["HE12"], *pattern])

    whole = results()
    monkeypatch.setattr(_kernels, "_STEPS_A_CALL", steps)
    assert (results() == whole).all()


@pytest.mark.parametrize(
    "function", [lambda rod: fr.launch(rod, 1.0, 9000.0, 3000), lambda rod: fr.best_ring_radius(rod, 1.0)]
)
def test_ctrl_c_abandons_one_long_rod(monkeypatch, function):
    flags, powers, ended = [], _kernels.powers, threading.Event()

    def interrupted(*arguments):
        *_, count, stop = arguments
        if count and not flags:
            flags.append(stop)
            _thread.interrupt_main()
        powers(*arguments)
        if count:
            ended.set()

    monkeypatch.setattr(_kernels, "powers", interrupted)
    with pytest.raises(KeyboardInterrupt):
        function(fr.Rod(600.0, 1.6))
    assert flags[0][0] == 1
    assert ended.wait(30)


def test_too_many_rings_are_refused():
    with pytest.raises(MemoryError, match="rings would need"):
        fr.launch(fr.Rod(np.ones((10**6, 1)), 1.6), 1.0, np.ones(10**6))
