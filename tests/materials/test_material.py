"""A user's own materials, and the derivatives of any index."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray._core import holding_warnings
from fastray.materials import Material, index_at, log_index_rates, material

B, C = [0.6961663, 0.4079426, 0.8974794], np.square([0.0684043, 0.1162414, 9.896161])
SILICA = Material.sellmeier(B, C)
KNOTS, BETWEEN = np.linspace(1, 2, 21), np.linspace(1.1, 1.9, 397)


def exact_silica(microns):
    return mpmath.sqrt(1 + sum(b * microns**2 / (microns**2 - c) for b, c in zip(B, C, strict=True)))


def exact_rates(index, wavelengths):
    with mpmath.workdps(30):
        series = [mpmath.taylor(lambda x, w=w: mpmath.log(index(w * mpmath.exp(-x))), 0, 2) for w in wavelengths]
    return np.array(series, complex).T[1:] * [[1], [2]]


def rates_and_doubt(index, wavelengths, **options):
    with holding_warnings() as concerns:
        rates = log_index_rates("index", index, wavelengths, **options)
    return np.array(rates), concerns[0].where if concerns else np.zeros(len(wavelengths), bool)


def test_a_formula_has_its_rates_up_to_the_ends_of_its_range():
    wavelengths = np.array([0.21, 1.2727, 1.55, 6.7])
    rates = log_index_rates("index", material("fused silica"), wavelengths)
    assert rates[0].dtype == float
    np.testing.assert_allclose(rates, exact_rates(exact_silica, wavelengths).real, rtol=1e-7)


def test_a_function_of_a_material_has_its_rates_near_those_ends():
    silica, wavelengths = material("fused silica"), np.array([0.2101, 1.55, 6.69])
    with pytest.warns(fr.ValidityWarning, match="opaque"):
        rates = log_index_rates("index", lambda microns: 1.0036 * silica(microns), wavelengths)
    np.testing.assert_allclose(rates, exact_rates(exact_silica, wavelengths).real, rtol=1e-5)


def test_complex_indices_have_complex_rates():
    def drude(microns):
        return (1 - 50 * microns**2 / (1 + 0.05j * microns)) ** 0.5

    wavelengths, fine = np.array([1.234, 1.55]), np.linspace(1, 2, 101)
    for index in (drude, Material.table(fine, drude(fine))):
        rates = log_index_rates("index", index, wavelengths, lossy=True)
        np.testing.assert_allclose(rates, exact_rates(drude, wavelengths), atol=1e-6)
    copper = log_index_rates("index", Material.conductor(5.8e7, "mm"), 3.0, lossy=True)
    assert copper == pytest.approx((-0.5, 0), abs=1e-6)


def test_a_table_of_exact_values_gives_the_dispersion():
    first, second = log_index_rates("index", Material.table(KNOTS[::-1], SILICA(KNOTS[::-1])), BETWEEN)
    exact = log_index_rates("index", SILICA, BETWEEN)
    np.testing.assert_allclose(first, exact[0], atol=1e-7)
    np.testing.assert_allclose(second, exact[1], atol=1e-6)


@pytest.mark.parametrize("step", [0.01, 0.05, 0.1, 0.2])
@pytest.mark.parametrize("digits", [4, 5, 6, 16])
@pytest.mark.parametrize(
    "join",
    [
        Material.table,
        lambda x, y: lambda w: np.interp(w, x, y),
        lambda x, y: lambda w: np.sqrt(np.interp(-1 / w, -1 / x, y**2)),
    ],
    ids=["table", "lines", "lines of ε over f"],
)
def test_a_dispersion_from_rows_is_right_or_warned_of(join, digits, step):
    knots = np.arange(0.7, 2.6, step)
    rates, doubt = rates_and_doubt(join(knots, SILICA(knots).round(digits)), BETWEEN)
    # This is 1 ps/(nm km).
    wrong = np.abs(rates[1] - log_index_rates("index", SILICA, BETWEEN)[1]) > 3.2e-4
    assert not np.any(wrong & ~doubt), BETWEEN[wrong & ~doubt]


@given(st.floats(-4, -1), st.floats(-4, 0))
def test_a_smooth_function_is_not_taken_for_a_table(width, strength):
    def lorentz(microns):
        return np.sqrt(2 + 10**strength / (1 - microns**-2 - 1j * 10**width / microns))

    wavelengths = np.r_[np.linspace(0.5, 0.6, 50), np.linspace(1.06, 2, 200)]
    assert not rates_and_doubt(lorentz, wavelengths)[1].any()


def test_silica_and_a_line_are_not_taken_for_tables():
    for index in (SILICA.__call__, lambda w: 1.5 - 0.01 * w, lambda w: 1.5):
        assert not np.any(rates_and_doubt(index, np.r_[1.2727 + np.linspace(-1e-4, 1e-4, 999), 0.3, 6])[1])


def test_a_function_without_loss_takes_a_nearly_clear_material():
    assert index_at("index", material("N-BK7"), 0.5875618) == material("N-BK7")(0.5875618).real
    assert index_at("index", material("PTFE", "mm"), 3.0).dtype == float
    with pytest.warns(fr.ValidityWarning, match="leaves out that of permittivity 4"):
        assert index_at("index", Material.dielectric(4, 0.02), 1.0) == pytest.approx(2, rel=1e-4)
    with pytest.raises(ValueError, match="cannot take loss: for gold"):
        index_at("index", material("gold"), 0.633)


def test_each_kind_has_its_definition():
    assert Material.dielectric(2.1, 1e-3)(7.0) ** 2 == pytest.approx(2.1 + 2.1e-3j, rel=1e-14)
    assert Material.dielectric(4)([1, 2]).tolist() == [2, 2]
    assert Material.conductor(1.0, "m")(299.792458) ** 2 == pytest.approx(1 + 1j / (2e6 * np.pi * 8.8541878e-12))
    assert Material.table([1, 2], [1.5, 1.4 + 0.2j])(1.5) == pytest.approx(1.45 + 0.1j)
    assert Material.sellmeier(B, C, "um").in_unit("nm")(587.6) == pytest.approx(1.45846234, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Material.table([1, 2, 1], [1.5, 1.4, 1.3]), "different in every row"),
        (lambda: Material.table([1, 2], [1.5]), "of one length"),
        (lambda: Material.table([1, 2], [1.5, 1.5 - 0.1j]), "κ ≥ 0"),
        (lambda: Material.table([1, 2], [1.5, 1.4])(2.1), "within the data of table of 2 rows, 1 to 2"),
        (lambda: SILICA(9.0), "has a real index"),
        (lambda: Material.dielectric(2, -1), "loss_tangent must be zero or positive"),
        (lambda: Material.conductor(1e7, "GHz"), "unit of length"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
