import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray import Body, Part, Port, cascade, s_matrix, solve
from tests.body.support import bore, cup, ends_of, index_of
from tests.tables import read_cases

K, A = 2 * np.pi, 0.36
CUTOFF = 1.8411837813406593 / A
IRIS = [(A, 0.4), (0.2, 0.1), (A, 0.4)]


def network_of(steps, wavelength=1.0, mode="TE11", rtol=1e-3, more=()):
    return s_matrix(bore(steps, more=more), wavelength, ends_of(steps, mode), rtol)


# A ball makes the body no stepped bore, though it has the index of the air.
def by_elements(steps):
    return [Part.sphere(0.05, 1 + 1e-9, steps[0][1] / 2)] if steps[0][1] > 0.2 else []


@pytest.mark.parametrize("case", read_cases("networks.json"), ids=lambda case: case["what"])
def test_networks_have_the_matrices_of_the_table(case):
    body = Body([Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
    network = s_matrix(body, case["wavelength"], [Port(**port) for port in case["ports"]])
    np.testing.assert_allclose(network.s, np.array(case["s"]) @ [1, 1j], atol=5e-4)


def window(wavelength, index, thickness=0.3, lead=0.5):
    """S11 and S21 of a plug in a pipe, by its transmission line."""
    k = K / wavelength
    outer, inner = np.sqrt(k**2 - CUTOFF**2 + 0j), np.sqrt((k * index) ** 2 - CUTOFF**2 + 0j)
    r, passage = (outer - inner) / (outer + inner), np.exp(1j * inner * thickness)
    return np.array([r * (1 - passage**2), (1 - r**2) * passage]) / (1 - (r * passage) ** 2) * np.exp(2j * outer * lead)


@pytest.mark.parametrize("elements", [False, True])
@pytest.mark.parametrize("band", [np.array([1.0]), np.linspace(0.85, 1.1, 40), np.linspace(1.15, 1.3, 30)], ids=len)
def test_a_window_has_its_closed_form_and_its_delay_also_below_cut_off(band, elements):
    def index(wavelength):
        return 1.5 + 0.1 / wavelength + 0.01j

    network = network_of(
        [(A, 1.3)], band, more=[Part.tube(A, 0.3, index, 0.5), *by_elements([(A, 0.5)] if elements else [(A, 0)])]
    )
    np.testing.assert_allclose(network.s[:, :, 0].T, window(band, index(band)), atol=5e-4)
    ahead, behind = (window(one, index(one))[1] for one in K / (K / band + [[1e-6], [-1e-6]]))
    delay, clear = np.angle(ahead / behind) / 2e-6, np.abs(K / band / CUTOFF - 1) > 0.01
    np.testing.assert_allclose(network.group_delay()[clear, 1, 0], delay[clear], rtol=1e-2, atol=1e-2)
    np.testing.assert_allclose(network.group_delay("mm"), network.group_delay() * 1e-3 / 299792458)
    np.testing.assert_allclose(network.insertion_loss, -20 * np.log10(abs(network.s)))


@settings(max_examples=6)
@given(st.lists(st.tuples(st.floats(0.15, 0.9), st.floats(0.05, 0.5)), min_size=2, max_size=3), st.floats(0.02, 0.3))
def test_any_bore_is_reciprocal_and_keeps_its_power(steps, bead):
    steps = [(0.7, 0.4), *steps, (0.4, 0.4)]
    network = network_of(steps, mode="all", more=[Part.sphere(0.1, 1 + bead, 0.7)])
    np.testing.assert_allclose(network.s, network.s.T, atol=1e-6)
    travelling = np.concatenate([plane.travelling for plane in network._planes])
    carried = network.s[np.ix_(travelling, travelling)]
    np.testing.assert_allclose(carried.conj().T @ carried, np.eye(3), atol=1e-6)


def test_a_closed_body_meshes_nothing_outside_and_a_port_may_face_down():
    steps, more = IRIS, by_elements(IRIS)
    network, (up, down) = network_of(steps, more=more), ends_of(steps)
    fed = solve(Body([*bore(steps, more=more).parts, Part.sphere(3.0, 2.0, 8.0)]), 1.0, up)
    assert fed.mesh_lines()[..., 0].max() == pytest.approx(A)
    assert not fed.field(2.0, 0.0, [0.5, 30.0]).E.any()
    horn, flipped = (cup([(A, 0.0), (A, 0.5), (0.8, 1.5)]) for _ in range(2))
    flipped = Part([(rho, -z) for rho, z in flipped.outline], fr.PEC)
    one, other = solve(Body([horn]), 1.0, up), solve(Body([flipped]), 1.0, Port(A, facing="-z"))
    assert other.s11 == pytest.approx(one.s11, abs=1e-3)
    assert other.pattern.gain(np.pi) == pytest.approx(one.pattern.gain(0.0), rel=2e-3)
    assert s_matrix(Body([flipped]), 1.0, [Port(A, facing="-z")]).s[0, 0] == pytest.approx(one.s11, abs=1e-3)
    assert (network.ports, network.shape) == ((up, down), ())


def test_a_poor_metal_bears_ports_and_has_the_textbook_loss():
    index, length = 100 + 100j, 2.0
    network = s_matrix(bore([(0.5, length)], index), 1.0, ends_of([(0.5, length)]))
    ratio = 1.8411837813406593 / 0.5 / K
    nepers = (1 / index).real / (0.5 * np.sqrt(1 - ratio**2)) * (ratio**2 + 1 / (1.8411837813406593**2 - 1)) * length
    assert -np.log(abs(network.s[1, 0])) == pytest.approx(nepers, rel=0.03)


def test_a_reflection_reverses_the_hand_and_a_passage_keeps_it():
    linear = network_of(IRIS)
    ports = [
        Port(A, z, facing=way, polarization=hand) for z, way in ((0, "+z"), (0.9, "-z")) for hand in ("left", "right")
    ]
    (reflected, passed), swap = linear.s[:, 0], np.eye(2)[::-1]
    exact = np.block([[reflected * swap, passed * np.eye(2)], [passed * np.eye(2), linear.s[1, 1] * swap]])
    np.testing.assert_allclose(s_matrix(bore(IRIS), 1.0, ports).s, exact, atol=1e-9)
    pipe = Body([cup([(A, 0.0), (A, 0.6)])])
    left, along_y = (solve(pipe, 1.0, Port(A, polarization=one)) for one in ("left", "y"))
    x, y, _ = left.field(0.0, 0.0, 3.0).E
    assert y / x == pytest.approx(1j)
    assert left.s11 == pytest.approx(along_y.s11)
    taken = [
        abs(solve(pipe, 1.0, fr.PlaneWave(np.pi, "y"), receiver=Port(A, polarization=one)).received)
        for one in ("x", "y", "left")
    ]
    np.testing.assert_allclose(taken, np.array([0, 1, 0.5**0.5]) * taken[1], atol=1e-9)


@pytest.mark.parametrize("bead", [False, True])
@pytest.mark.parametrize("gaps", [(0.5, 0.4), (0.03, 0.2), (0.004, 0.004), (0.05, 0.0005)], ids=str)
def test_a_cascade_of_all_modes_is_the_joined_body_however_close_the_parts_lie(gaps, bead):
    first, second = [(A, 0.4), (0.2, 0.1), (A, gaps[0])], [(A, gaps[1]), (0.25, 0.05), (0.45, 0.4)]
    more = by_elements(first) if bead else []
    last = [Part.sphere(0.05, 1 + 1e-9, gaps[1] + 0.25)] if bead else []
    one = s_matrix(bore(first, more=more), 1.0, [ends_of(first)[0], ends_of(first, "all")[1]])
    other = s_matrix(bore(second, more=last), 1.0, [ends_of(second, "all")[0], ends_of(second)[1]])
    joined = cascade(one, other)
    np.testing.assert_allclose(joined.s, network_of(first + second, rtol=1e-4).s, atol=joined.error)


def test_a_cascade_warns_of_missing_modes_only_if_they_matter():
    near = [(A, 0.4), (0.2, 0.1), (A, 0.03)]
    with pytest.warns(fr.ToleranceWarning, match='"all"'):
        joined = cascade(network_of(near), network_of(near[::-1]))
    assert 0.01 < np.abs(joined.s - network_of(near + near[::-1]).s).max() < joined.error
    left = [Port(A, polarization="left"), Port(A, 0.9, facing="-z", polarization="left")]
    with pytest.warns(fr.ToleranceWarning, match='"all"'):
        cascade(*[s_matrix(bore(IRIS), 1.0, left)] * 2)


def test_irises_in_a_row_are_solved_again_until_their_filter_meets_the_tolerance():
    outer, inner, band = (
        [(A, 0.39), (0.2, 0.03), (A, 0.39)],
        [(A, 0.39), (0.14, 0.03), (A, 0.39)],
        np.linspace(0.99, 1.02, 31),
    )
    parts = [network_of(steps, band, "all", more=by_elements(steps)) for steps in (outer, inner)]
    joined, whole = cascade(parts[0], parts[1], parts[0]), network_of(outer + inner + outer, band, "all", 1e-4)
    at = [0, len(parts[0]._planes[0].ports)], [0, len(whole._planes[0].ports)]
    np.testing.assert_allclose(joined.s[:, at[0], 0], whole.s[:, at[1], 0], atol=1e-3)
    np.testing.assert_allclose(joined.group_delay()[:, at[0][1], 0], whole.group_delay()[:, at[1][1], 0], rtol=0.02)
    assert abs(joined.s[:, at[0][1], 0]).max() > 0.99


def test_a_section_in_front_of_an_antenna_and_one_wavelength_of_its_band():
    band, horn = np.linspace(0.95, 1.05, 11), [(A, 0.0), (A, 0.3), (0.8, 1.5)]
    joined = cascade(network_of(IRIS, band), s_matrix(Body([cup(horn)]), band, [Port(A, mode="all")]))
    whole = Body([cup([(A, 0.0), (A, 1.2), (0.8, 2.4)]), Part.tube(A, 0.1, fr.PEC, 0.4, 0.2)])
    one = pickle.loads(pickle.dumps(joined)).at(1.0)
    assert one.s[0, 0] == pytest.approx(solve(whole, 1.0, Port(A)).s11, abs=1e-3)
    assert (one.shape, one.wavelength, one.return_loss[0]) == ((), 1.0, joined.return_loss[5, 0])
    assert one.group_delay() == joined.group_delay()[5]
    with pytest.raises(ValueError, match="nearest is 1"):
        joined.at(1.001)


def test_bodies_wavelengths_and_ports_broadcast_also_by_name():
    lengths = np.array([[0.5], [0.7]])
    bodies = [[bore([(A, length)])] for length in lengths[:, 0]]
    network = s_matrix(bodies, [0.9, 1.0, 1.1], [Port(A), Port(A, lengths, facing="-z")])
    exact = np.exp(1j * np.sqrt((K / network.wavelength) ** 2 - CUTOFF**2) * lengths)
    np.testing.assert_allclose(network.s[..., 1, 0], exact, atol=1e-4)
    assert (network[1].ports[1].z == 0.7).all()
    np.testing.assert_allclose(cascade(network, network[0, :]).s[..., 1, 0], exact * exact[0], atol=1e-4)
    assert network_of(IRIS, xr.DataArray([1.0, 1.1], dims="wavelength")).dims == ("wavelength",)


def coaxial(outer, filling=1.0):
    """A step in the outer conductor."""
    steps = [(0.1, 0.3), (outer, 0.2)]
    body = bore(steps, more=[Part.tube(0.1, 0.3, filling), Part.tube(0.04, 0.7, fr.PEC, -0.1)])
    return body, [Port(0.1, 0, "TEM", 0.04), Port(outer, 0.5, "TEM", 0.04, "-z")]


@pytest.mark.parametrize("filling", [1.0, 1.4 + 0.02j])
def test_a_tem_port_sees_the_other_lines_impedance_and_scikit_rf_agrees(tmp_path, filling):
    skrf = pytest.importorskip("skrf")
    body, ports = coaxial(0.2, filling)
    network = s_matrix(body, [3000.0, 2.0, 5.0], ports)
    assert network.input_impedance(0)[0] == pytest.approx(59.9585 * np.log(5), rel=5e-3)
    network.write_touchstone(tmp_path / "step.s2p", "mm")
    for read in (skrf.Network(str(tmp_path / "step.s2p")), network.to_skrf("mm")):
        np.testing.assert_allclose(read.f, 299792458e3 / np.array([3000, 5, 2]))
        np.testing.assert_allclose(read.z0[0], 59.9585 * np.log([2.5, 5]) * [(1 / filling).real, 1], rtol=1e-5)
        seen = read.z0[:, 0] * (1 + read.s[:, 0, 0]) / (1 - read.s[:, 0, 0])
        np.testing.assert_allclose(seen, network.input_impedance(0)[[0, 2, 1]].conj(), rtol=1e-7)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 11])
def test_scikit_rf_reads_any_number_of_ports_in_their_order(tmp_path, count):
    skrf = pytest.importorskip("skrf")
    ports = [Port(A, mode=f"TE1,{rank}") for rank in range(1, count)] + [Port(A, 0.9, facing="-z")]
    network = s_matrix(bore(IRIS), [1.0, 1.1], ports, 0.1)
    # Symmetry would hide a transposition.
    network = network._with(s=network.s + np.triu(np.ones((count, count))))
    with pytest.warns(fr.ValidityWarning, match="mm"):
        network.write_touchstone(tmp_path / f"iris.s{count}p")
    np.testing.assert_allclose(skrf.Network(str(tmp_path / f"iris.s{count}p")).s, network.s[::-1].conj(), atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A, 0.2)]), "flat metal floor"),
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A, 0.7, facing="-z")]), "flat metal ceiling"),
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A, 0.9)]), "other `facing`"),
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A), Port(0.3)]), "overlap"),
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A), Port(A)]), "overlap"),
        (lambda: s_matrix(bore(IRIS), 1.0, [Port(A), Port(A, polarization="left")]), "overlap"),
        (lambda: s_matrix(bore(IRIS), 1.0, []), "number of ports"),
        (lambda: Port(A, facing="up"), "facing"),
        (lambda: solve(bore(IRIS), 1.0, Port(A, mode="all")), "named mode"),
        (lambda: cascade(network_of(IRIS), network_of([(0.4, 0.5)])), "do not fit.*radius or an index"),
        (lambda: cascade(network_of(IRIS), network_of([(A, 0.5)], more=[Part.tube(A, 0.5, 1.2)])), "do not fit"),
        (lambda: cascade(network_of(IRIS), s_matrix(bore(IRIS), 1.0, ends_of(IRIS)[::-1])), "both face"),
        (lambda: cascade(network_of(IRIS), network_of(IRIS, mode="TM01")), "no mode in common"),
        (lambda: cascade(network_of(IRIS), network_of(IRIS, 1.1)), "same wavelengths"),
        (lambda: network_of(IRIS).input_impedance(), "only a TEM"),
        (lambda: network_of(IRIS).write_touchstone("iris.s1p", "mm"), r"\.s2p"),
    ],
)
def test_what_makes_no_network_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_sweep_and_the_picture_have_the_networks_numbers():
    parts = [
        {"outline": part.points.tolist(), "index": "PEC" if part.index is fr.PEC else 1.0} for part in bore(IRIS).parts
    ]
    ports, band = [{"radius": A}, {"radius": A, "z": 0.9, "facing": "-z"}], [0.95, 1.0, 1.05]
    data = fr.sweep(
        "network", {"parts": parts, "ports": ports, "wavelength": band}, outputs=["s21", "s11_db", "group_delay"]
    )
    network = network_of(IRIS, band)
    np.testing.assert_allclose(data.s21, network.s[:, 1, 0], atol=1e-3)
    np.testing.assert_allclose(data.group_delay, network.group_delay()[:, 1, 0], rtol=1e-2)
    reflection, _ = fr.plot.s_parameters(network, length_unit="mm").lines
    np.testing.assert_allclose(reflection.get_xydata()[::-1].T, [299.792458 / np.array(band), data.s11_db], atol=1e-2)
