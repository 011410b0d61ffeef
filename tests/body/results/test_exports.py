import math

import numpy as np
import pytest
import skrf
from scipy.special import jnp_zeros

import fastray as fr

GIGAHERTZ = np.array([100.0, 90.0, 95.0])
WAVELENGTH = 299.792458 / GIGAHERTZ


def open_pipe(length, wavelength=WAVELENGTH):
    return fr.solve(fr.Body([fr.Part.pipe(1.2, length)]), wavelength, fr.Port(1.2), 1e-2)


def test_scikit_rf_sees_a_longer_pipe_as_a_delay(tmp_path):
    """That tells exp(+jωt) from exp(−iωt). The pipes' outsides differ too, which changes S11 a little."""
    solution = open_pipe(6.0)
    solution.write_touchstone(tmp_path / "short.s1p", "mm")
    open_pipe(6.6).write_touchstone(tmp_path / "long.s1p", "mm")
    short, long = (skrf.Network(tmp_path / name) for name in ("short.s1p", "long.s1p"))
    np.testing.assert_allclose(short.f, np.sort(GIGAHERTZ) * 1e9, rtol=1e-13)
    np.testing.assert_allclose(short.s_mag.ravel(), np.abs(solution.s11[GIGAHERTZ.argsort()]), rtol=1e-9)
    beta = np.sqrt((short.f * math.tau / 299_792_458) ** 2 - (jnp_zeros(1, 1) / 1.2e-3) ** 2)
    line = skrf.media.DefinedGammaZ0(short.frequency, gamma=1j * beta).line(0.6e-3, "m")
    np.testing.assert_allclose((line**short).s, long.s, atol=0.1 * short.s_mag.min())


def cuts(path):
    lines = path.read_text("ascii").splitlines()
    while lines:
        start, step, count, phi, *kind = map(float, lines[1].split())
        assert kind == [3, 1, 2]
        fields = np.loadtxt(lines[2 : 2 + int(count)]).view(complex)
        yield np.radians(start + step * np.arange(count)), math.radians(phi), fields
        del lines[: 2 + int(count)]


def test_a_cut_holds_gains_and_the_phase_of_a_nearer_source_leads(tmp_path):
    solution = fr.solve(fr.Body([]), [1.0, 2.0], fr.Dipole(0.3, "x"))
    solution.write_cut(tmp_path / "origin.cut")
    solution.write_cut(tmp_path / "centred.cut", z=0.3)
    found = list(zip(cuts(tmp_path / "origin.cut"), cuts(tmp_path / "centred.cut"), strict=True))
    assert len(found) == 8
    for k, ((theta, phi, field), (*_, centred)) in zip(np.repeat([math.pi, math.tau], 4), found, strict=True):
        cosine, sine = math.cos(phi), math.sin(phi)
        exact = 1.5**0.5 * np.c_[np.cos(theta) * cosine**2 + sine**2, (np.cos(theta) - 1) * sine * cosine]
        phase = centred[theta.size // 2, 0] / 1.5**0.5
        assert abs(phase) == pytest.approx(1, abs=1e-3)
        np.testing.assert_allclose(centred, phase * exact, atol=2e-3)
        np.testing.assert_allclose(field, centred * np.exp(0.3j * k * np.cos(theta))[:, None], atol=1e-9)


@pytest.mark.parametrize(("order", "count"), [(1, 4), (3, 8)])
def test_the_default_cuts_rebuild_the_radiated_power(tmp_path, order, count):
    fr.solve(fr.Body([]), 1.0, fr.RingSlot(0.5, order=order), 1e-2).write_cut(tmp_path / "a.cut")
    theta, phi, fields = map(np.array, zip(*cuts(tmp_path / "a.cut"), strict=True))
    np.testing.assert_allclose(phi, np.arange(count) * math.pi / count, atol=1e-9)
    gain = np.sum(np.abs(fields) ** 2, axis=-1)
    assert np.trapezoid(gain * np.abs(np.sin(theta)), theta).mean() / 4 == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("index", [1.0, 1.45, lambda wavelength: 1.4 + 0.02 * wavelength + 0.02j])
def test_scikit_rf_finds_the_input_impedance_of_a_shorted_line(tmp_path, index):
    line = fr.Body([fr.Part.tube(2.0, 5.6, fr.PEC, -0.3), fr.Part.tube(1.746, 5, index, inner_radius=0.5)])
    wavelength = np.array([45.0, 40.0, 35.0])
    fr.solve(line, wavelength, fr.Port(1.746, 0, "TEM", 0.5)).write_touchstone(tmp_path / "a.s1p", "mm")
    network, n = skrf.Network(tmp_path / "a.s1p"), np.conj(index(wavelength) if callable(index) else [index] * 3)
    ohms = 59.9584916 / n * math.log(1.746 / 0.5)
    np.testing.assert_allclose(network.z0, ohms[1].real, rtol=1e-7)
    np.testing.assert_allclose(network.z.ravel(), 1j * ohms * np.tan(math.tau * n * 5 / wavelength), rtol=2e-3)


def test_refusals_leave_no_file(tmp_path):
    single, several = open_pipe(2.0, 3.2), fr.solve(fr.Body([]), 1.0, fr.Dipole([0.0, 1.0]), 0.1)
    for write, error, message in [
        (lambda: single.write_touchstone(tmp_path / "a.txt", "mm"), ValueError, "end in .s1p"),
        (lambda: single.write_touchstone(tmp_path / "a.s1p", "GHz"), ValueError, "unit of length"),
        (lambda: several.write_touchstone(tmp_path / "a.s1p", "mm"), AttributeError, "only for a Port"),
        (lambda: several.write_cut(tmp_path / "a.cut"), ValueError, "one body and source"),
        (lambda: single.write_cut(tmp_path / "a.cut", [0, 0.1, 0.5]), ValueError, "evenly spaced"),
        (lambda: single.write_cut(tmp_path / "a.cut", np.arange(90)), ValueError, "in radians"),
    ]:
        with pytest.raises(error, match=message):
            write()
    assert not list(tmp_path.iterdir())
