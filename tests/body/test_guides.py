"""Ports on endless dielectric guides, and receivers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray._waves import layered_waves
from fastray.body import Body, Part
from fastray.body.results._guided import _rod_waves
from tests.body.support import THETA, balance, cup

ROD = fr.Rod(0.3, 1.5)
THICK = fr.Rod(0.75, 1.5)
TUBE = fr.LayeredRod([0.1, 0.3, 0.4], [1.0, 1.7, 1.3])
GRADED = fr.GradedRod(0.5, lambda rho: 1.7 - 1.6 * rho**2)
NOTHING = Body([])
HORN = cup([(0.35, -1.0), (0.35, -0.3), (0.5, 0.0)])


def disc(radius, low, high, index):
    return Part([(0, low), (radius, low), (radius, high), (0, high)], index)


def drawn(guide, low, high):
    layers = zip(guide.radii, guide.indices, strict=True) if hasattr(guide, "radii") else [(guide.radius, guide.index)]
    return Body([disc(radius, low, high, index) for radius, index in list(layers)[::-1]])


def ends(guide, low, high, mode="HE11", other=None):
    return [fr.Port(guide, low, mode), fr.Port(other or guide, high, mode, facing="-z")]


def far(solution, theta=THETA):
    return solution.pattern.far_field(theta, 0.6)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 6), st.floats(0.3, 20), st.floats(1.01, 6), st.floats(0.05, 0.9))
def test_layers_of_one_index_scatter_as_a_rod(order, radius, permittivity, share):
    theta, rho = np.array([1e-9, 1e-3, 0.4, 1.6, 3.0]), radius * np.array([0.01, 0.5, 0.95, 1.1, 2.0])
    exact = _rod_waves(order, radius, permittivity, np.sin(theta), np.cos(theta), rho)
    layers = radius * np.array([share, 1, 1.5]), np.array([permittivity, permittivity, 1], complex)
    found = layered_waves(order, *layers, np.sin(theta), np.cos(theta), rho)
    assert np.abs(found - exact).max() < 1e-7 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("guide", "mode"),
    [
        (ROD, "HE11"),
        (THICK, "all"),
        (THICK, "TE01"),
        (THICK, "TM01"),
        (TUBE, "HE11"),
        (fr.Rod(0.3, 1.5 + 0.02j), "HE11"),
    ],
)
def test_a_uniform_guide_only_delays(guide, mode):
    network = fr.s_matrix(drawn(guide, 0, 0.7), 1.0, ends(guide, 0, 0.7, mode))
    count = len(network.ports) // 2
    delay = np.diag([np.exp(0.7j * fr.solve_mode(guide, 1.0, port.mode).beta) for port in network.ports[:count]])
    assert count == (3 if mode == "all" else 1)
    assert np.abs(network.s - np.block([[0 * delay, delay], [delay, 0 * delay]])).max() < network.error < 1e-3


@pytest.mark.parametrize(
    "guide",
    [
        GRADED,
        fr.GradedRod(0.5, lambda rho: np.where(rho < 0.2137, 1.8 - rho, 1.3 + 0.01j * rho)),
        fr.GradedRod.table([0, 0.2, 0.2, 0.3, 0.5], [1.4, 1.8, 1.5, 1.5, 1.0]),
    ],
)
def test_a_graded_guide_passes_its_own_mode(guide):
    network = fr.s_matrix(NOTHING, 1.0, ends(guide, 0, 0), 2e-4)
    assert np.abs(network.s - [[0, 1], [1, 0]]).max() < network.error < 2e-4


def test_a_graded_guide_is_the_limit_of_its_steps():
    def stepped(count):
        radii = np.linspace(0, 0.5, count + 1)[1:]
        return fr.LayeredRod(list(radii), list(GRADED.index(radii - 0.25 / count)))

    exact, coarse, fine = (fr.solve(NOTHING, 1.0, fr.Port(one)) for one in (GRADED, stepped(6), stepped(12)))
    assert abs((4 * fine.s11 - coarse.s11) / 3 - exact.s11) < 1e-4
    assert np.abs((4 * far(fine) - far(coarse)) / 3 - far(exact)).max() < 1e-3 * np.abs(far(exact)).max()
    assert balance(exact) == pytest.approx(1, abs=2e-4)


def test_a_rod_is_the_same_however_it_is_given():
    body, points = Body([Part.sphere(0.4, 1.4 + 0.01j, 0.5)]), ([0.1, 0.9], 0.2, [-2.0, 1.2])
    first = fr.solve(body, 1.0, fr.RodMode(0.75, 1.5))
    for guide in (THICK, fr.LayeredRod([0.3, 0.3, 0.75, 0.9], [1.5, 3, 1.5, 1]), fr.GradedRod(0.75, lambda rho: 1.5)):
        solution = fr.solve(body, 1.0, fr.Port(guide))
        assert abs(solution.s11 - first.s11) < 2e-4
        assert abs(solution.reflected_power - first.reflected_power) < 2e-4
        assert np.abs(np.abs(far(solution)) - np.abs(far(first))).max() < 1e-3 * np.abs(far(first)).max()
    assert np.abs(solution.field(*points).E) == pytest.approx(np.abs(first.field(*points).E), abs=0.03)
    network = fr.s_matrix(body, 1.0, [fr.RodMode(0.75, 1.5), fr.Port(THICK, 0, "EH11")])
    assert network.s[:, 0] == pytest.approx([solution.s11, solution.returning_modes["EH11"]], abs=2e-4)


def test_a_wide_guide_ends_as_fresnel_says():
    assert fr.solve(NOTHING, 1.0, fr.Port(fr.Rod(4.0, 1.5)), 1e-2).s11 == pytest.approx(0.2, abs=4e-3)


@pytest.mark.parametrize("mode", ["HE11", "TM01"])
def test_facing_down_is_the_mirror_image(mode):
    guide = fr.LayeredRod([0.2, 0.5], [1.3, 1.6])
    up, down = (
        fr.solve(Body([Part.sphere(0.3, 1.4, 0.5 * sense)]), 1.0, fr.Port(guide, 0.1 * sense, mode, facing=facing))
        for sense, facing in ((1, "+z"), (-1, "-z"))
    )
    assert abs(up.s11 - down.s11) < 2e-4
    assert down.pattern.gain(np.pi - THETA) == pytest.approx(up.pattern.gain(THETA), abs=2e-3 * up.pattern.peak_gain)
    assert pytest.approx(up.field(0.1, 0, 0.3).E, abs=0.05) == down.field(0.1, 0, -0.3).E * [1, 1, -1]
    assert balance(down) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(
    ("parts", "ports"),
    [
        ([Part.sphere(0.3, 1.6 + 0.02j, 0.4)], ends(TUBE, 0, 0.9, other=THICK)),
        ([], ends(fr.Rod(0.15, 1.5), 0, 0.3, other=GRADED)),
        ([HORN], [fr.Port(0.35, -1.0), fr.Port(fr.Rod(0.25, 1.5), -0.5, facing="-z")]),
        ([cup([(0.7, -1.0), (0.7, 0.0)])], [fr.Port(0.7, -1.0, "TM01"), fr.Port(THICK, 0.2, "TM01", facing="-z")]),
        ([cup([(0.7, -1.0), (0.7, 0.0)])], [fr.Port(0.7, -1.0, "TE01"), fr.Port(THICK, 0.2, "TE01", facing="-z")]),
        ([HORN, disc(0.5, 1, 1.3, fr.PEC)], [fr.Port(0.35, -1.0), fr.Port(0.4, 1.0, facing="-z")]),
    ],
)
def test_a_link_is_reciprocal_and_keeps_its_power(parts, ports):
    network = fr.s_matrix(Body(parts), 1.0, ports)
    assert abs(network.s[0, 1]) > 0.1
    assert abs(network.s[0, 1] - network.s[1, 0]) < 1e-4
    for sender in (0, 1):
        solution = fr.solve(Body(parts), 1.0, ports[sender], receiver=ports[1 - sender])
        assert [solution.s11, solution.received] == pytest.approx(network.s[[sender, 1 - sender], sender], abs=3e-4)
        assert balance(solution) + solution.received_power == pytest.approx(1, abs=3e-4)


def test_polarisations_are_those_of_the_network():
    ports = [fr.Port(ROD, 0, polarization=hand) for hand in ("left", "right")]
    ports += [fr.Port(ROD, 0.3, facing="-z", polarization=hand) for hand in ("left", "right")]
    s = fr.s_matrix(NOTHING, 1.0, ports).s
    assert (np.abs(s[:, 0]) > 0.01).tolist() == [False, True, True, False]
    received = [fr.solve(NOTHING, 1.0, ports[0], receiver=port).received for port in ports]
    assert np.array(received) == pytest.approx([*fr.s_matrix(NOTHING, 1.0, ports[:2]).s[:, 0], *s[2:, 0]], abs=2e-4)


@pytest.mark.parametrize("z", [-0.6, 0.3])
def test_a_dipole_feeds_a_guide_as_the_guide_lights_its_place(z):
    port = fr.Port(THICK, 0.0)
    solution, medium = fr.solve(NOTHING, 1.0, fr.Dipole(z, "x"), receiver=port), 1.5 if z < 0 else 1.0
    moment = np.sqrt(12 * np.pi / (376.730313 * medium * solution.purcell_factor)) / (2 * np.pi)
    assert solution.received == pytest.approx(-moment * fr.solve(NOTHING, 1.0, port).field(0, 0, z).E[0] / 4, abs=1e-3)
    assert balance(solution) == pytest.approx(1, abs=3e-4)
    assert solution.pattern.radiated_power == pytest.approx(solution.radiated_power)


@pytest.mark.parametrize(("guide", "theta"), [(ROD, 0.0), (TUBE, 0.5), (GRADED, 1.1)])
def test_a_guide_receives_a_plane_wave_by_its_gain(guide, theta):
    port, body = fr.Port(guide, 0.0, facing="-z"), Body([Part.sphere(0.3, 1.4, -0.2)])
    solution = fr.solve(body, 1.0, fr.PlaneWave(theta), receiver=port)
    area = abs(solution.received) ** 2 * 2 * 376.730313
    assert area == pytest.approx(fr.solve(body, 1.0, port).pattern.gain(np.pi - theta, np.pi) / (4 * np.pi), rel=2e-3)
    with pytest.raises(ValueError, match="infinite power"):
        _ = solution.scattering_cross_section


def test_a_beam_into_a_guide_keeps_its_power():
    solution = fr.solve(NOTHING, 1.0, fr.GaussianBeam(1.0), receiver=fr.Port(TUBE, 0.2, facing="-z"))
    assert abs(solution.received) > 0.4
    assert balance(solution) == pytest.approx(1, abs=1e-4)
    with pytest.warns(fr.ToleranceWarning, match="tight beam"):
        fr.solve(NOTHING, 1.0, fr.GaussianBeam(0.5), receiver=fr.Port(ROD, facing="-z"))


def test_a_weak_guide_takes_a_beam_by_their_overlap():
    fibre, beam = fr.Rod(4.1, 1.4504, 1.4447), fr.GaussianBeam(4.0)
    solution = fr.solve(Body([], 1.4447), 1.55, beam, receiver=fr.Port(fibre, facing="-z"))
    assert abs(solution.received) ** 2 == pytest.approx(fr.coupling(fr.solve_mode(fibre, 1.55), beam), abs=1e-4)


def test_a_slot_launches_on_an_endless_rod():
    solution = fr.solve(NOTHING, 1.0, fr.RingSlot(0.2), receiver=fr.Port(ROD, 0.0, facing="-z"))
    assert abs(solution.received) ** 2 == pytest.approx(fr.launch(ROD, 1.0, 0.2).efficiency, abs=1e-3)


def test_guides_broadcast_and_delay_by_their_group_index():
    guide, wavelength = fr.LayeredRod([np.array([0.2, 0.25]), 0.35], [1.6, 1.3]), np.array([[1.0], [1.1]])
    network = fr.s_matrix(
        [drawn(fr.LayeredRod([r, 0.35], [1.6, 1.3]), 0, 0.5) for r in (0.2, 0.25)], wavelength, ends(guide, 0, 0.5)
    )
    mode = fr.solve_mode(guide, wavelength)
    assert network.s[..., 1, 0] == pytest.approx(np.exp(0.5j * mode.beta), abs=2e-4)
    assert network.group_delay()[..., 1, 0] == pytest.approx(0.5 * mode.group_index, abs=2e-3)
    assert network[1, 1].ports[0].radius == fr.LayeredRod([0.25, 0.35], [1.6, 1.3])


def test_a_cascade_counts_what_its_planes_omit():
    line = fr.s_matrix(drawn(ROD, 0, 0.5), 1.0, ends(ROD, 0, 0.5, "all"))
    assert fr.cascade(line, line).s[1, 0] == pytest.approx(np.exp(1j * fr.solve_mode(ROD, 1.0).beta), abs=2e-4)
    rings = [Part([(0.3, z), (0.5, z), (0.5, z + 0.2), (0.3, z + 0.2)], 2.0) for z in (0.15, 0.65)]
    one = fr.s_matrix(Body([disc(0.3, 0, 0.5, 1.5), rings[0]]), 1.0, ends(ROD, 0, 0.5, "all"))
    whole = fr.s_matrix(Body([disc(0.3, 0, 1, 1.5), *rings]), 1.0, ends(ROD, 0, 1))
    with pytest.warns(fr.ToleranceWarning, match="radiation"):
        joined = fr.cascade(one, one)
    assert 1e-2 < np.abs(joined.s - whole.s).max() < joined.error
    with pytest.raises(ValueError, match="do not fit"):
        fr.cascade(line, fr.s_matrix(NOTHING, 1.0, [fr.Port(TUBE)], 0.1))


@pytest.mark.parametrize("guide", [THICK, TUBE, GRADED])
def test_planes_fit_those_of_propagate(guide):
    line = fr.propagate([fr.Section(guide, 0.4)], 1.0).network
    end = fr.s_matrix(NOTHING, 1.0, ends(guide, 0, 0, "all"))
    delay = np.exp(0.4j * fr.solve_mode(guide, 1.0).beta)
    joined = fr.cascade(line, end)
    assert joined.s[joined.ports.index(end.ports[len(end.ports) // 2]), 0] == pytest.approx(delay, abs=2e-4)


def test_a_step_has_the_signs_of_propagate():
    other = fr.LayeredRod([0.3, 0.8], [1.55, 1.45])
    wave = fr.propagate([fr.Section(THICK, 0), fr.Section(other, 0)], 1.0)
    network = fr.s_matrix(NOTHING, 1.0, ends(THICK, 0, 0, "all", other))
    found = [(wave.reflected if port.facing == "+z" else wave.transmitted)[port.mode] for port in network.ports]
    assert network.s[:, 0] == pytest.approx(found, abs=1e-3)


def test_solve_counts_the_loss_that_it_leaves_out():
    with pytest.warns(fr.ToleranceWarning, match="leaves out its loss"):
        assert fr.solve(NOTHING, 1.0, fr.Port(fr.Rod(0.3, 1.5 + 0.01j))).error > 6e-3


@pytest.mark.parametrize("guide", [TUBE, GRADED])
def test_gradients_are_those_of_differences(guide):
    def build(p):
        return Body([Part.sphere(p[0], p[1], 0.6)])

    def measure(solution):
        return abs(solution.s11) + solution.pattern.gain(0.0) / 100

    start, step = np.array([0.4, 1.5]), np.array([3e-3, 2e-3])
    gradient = fr.objective(build, measure, 1.0, fr.Port(guide))(start)[1]
    ahead, behind = (measure(fr.solve(build(start + side * step), 1.0, fr.Port(guide), 2e-4)) for side in (1, -1))
    assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=0.02)


def test_a_network_of_guides_has_a_gradient():
    def build(p):
        return Body([disc(0.3, 0, 0.5, p[0])])

    def measure(network):
        return abs(network.s[1, 0])

    ports = [fr.RodMode(0.3, 1.5), fr.Port(TUBE, 0.5, facing="-z")]
    ahead, behind = (measure(fr.s_matrix(build([index]), 1.0, ports)) for index in (1.21, 1.19))
    assert fr.objective(build, measure, 1.0, ports)([1.2])[1][0] == pytest.approx((ahead - behind) / 0.02, rel=0.02)


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ([fr.Port(fr.Rod(0.3, 1.5, 1.4))], "body's outer_index"),
        ([fr.Port(ROD, 0, "HE12")], "does not guide HE12"),
        (ends(ROD, 1, 0), "guides overlap"),
        ([fr.Port(ROD), fr.Port(ROD, 1)], "overlap"),
        ([fr.Port(ROD), fr.Port(ROD)], "overlap"),
        ([fr.Port(fr.LayeredRod([0.1, 0.3], [fr.PEC, 1.5]), 0, "TM01")], "must be a dielectric"),
        ([fr.Port(fr.LayeredRod([0.3], [0.9]), 0, "all")], "has no mode"),
        ([fr.Port(0.35, -1.0), fr.Port(ROD, 0.5)], "lies on a pipe's port"),
    ],
)
def test_bad_ports_are_refused(ports, message):
    with pytest.raises(ValueError, match=message):
        fr.s_matrix(Body([HORN]), 1.0, ports)


def test_a_wave_along_the_guide_is_refused():
    with pytest.raises(ValueError, match="from the front"):
        fr.solve(NOTHING, 1.0, fr.GaussianBeam(1.0), receiver=fr.Port(ROD))
