"""Materials by name, against published values and the package's own evaluation."""

import pickle

import numpy as np
import pytest
import refractiveindex

import fastray as fr
from fastray._core import holding_warnings
from fastray.materials import _caveats, _library, index_at, log_index_rates, material, search


@pytest.mark.parametrize(
    ("name", "microns", "index", "tolerance"),
    [
        ("fused silica", 0.5876, 1.45846234, 1e-8),
        ("N-BK7", 0.5875618, 1.5168, 1e-5),
        ("n sf11", 0.5875618, 1.78472, 1e-5),
        ("Water", 0.5893, 1.3333, 1e-4),
        ("silicon", 1.55, 3.477, 2e-3),
        # The usual figure joins the rows by straight lines.
        ("gold", 0.633, 0.183 + 3.433j, 0.012),
        ("main/Au/Johnson", 0.6595, 0.14 + 3.697j, 1e-12),
        ("https://refractiveindex.info/?shelf=main&book=Au&page=Johnson", 0.6595, 0.14 + 3.697j, 1e-12),
        ("ice", 0.589, 1.31, 1e-3),
        ("GaAs", 0.6199, 3.878 + 0.211j, 1e-3),
        ("GaAs", 1.55, 3.37, 1e-2),
        ("ZnSe", 10.6, 2.403, 1e-3),
        ("PTFE", 3000, 1.439 * (1 + 2.5e-4j), 5e-4),
        ("high-resistivity silicon", 3000, 3.417, 2e-3),
    ],
)
def test_published_values(name, microns, index, tolerance):
    assert material(name, length_unit="um")(microns) == pytest.approx(index, abs=tolerance)


@pytest.mark.parametrize(("unit", "microns"), [("nm", 1e-3), ("µm", 1), ("mm", 1e3), ("m", 1e6), ("in", 25_400)])
def test_the_unit_only_scales_the_wavelength(unit, microns):
    glass = material("N-BK7", unit)
    assert glass.range == pytest.approx((0.3 / microns, 2.5 / microns))
    np.testing.assert_allclose(glass(glass.range), material("N-BK7")([0.3, 2.5]), rtol=1e-13)


def test_copper_has_its_textbook_skin_depth():
    wavelength = 299.792458 / 10
    assert wavelength / (2 * np.pi * material("copper", "mm")(wavelength).imag) == pytest.approx(6.61e-4, rel=1e-3)


@pytest.mark.parametrize(("name", "millimetres"), [("fused silica", 3.19), ("PTFE", 1.55e-3), ("silicon", 0.1)])
def test_a_wavelength_outside_the_data_is_refused(name, millimetres):
    with pytest.raises(ValueError, match=f"within the data of {name}, .* mm, but is {millimetres}"):
        material(name, "mm")(millimetres)


def test_loss_that_is_not_known_is_not_taken_for_none():
    silicon = material("main/Si/Chandler-Horowitz")
    with pytest.warns(fr.ValidityWarning, match="no data on loss"):
        assert silicon(3.0) == index_at("index", silicon, 3.0)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("PTEF", "Did you mean 'PTFE'"),
        ("fused silca", "Did you mean 'fused silica'"),
        ("main/Au/Jonson", "Did you mean 'main/Au/Johnson'"),
        ("LiNbO3", "Zelmon-o, main/LiNbO3/Zelmon-e"),
        ("F2", "SCHOTT-optical/F2.*CDGM-optical/F2"),
        ("C", "several entries"),
        ("SF6", "main/SF6/Vukovic.*SCHOTT-optical/SF6"),
        ("BN", "Grudinin-o, main/BN/Grudinin-e"),
        ("Bi4Ti3O12", "Simon-a, .*Simon-b"),
        ("AlGaAs", "Aspnes-0, .*Aspnes-9.9"),
        ("main/Si/Daub", "only the extinction"),
        ("../../LICENSE", "unknown material"),
    ],
)
def test_a_name_is_never_guessed(name, message):
    with pytest.raises(ValueError, match=message):
        material(name)


@pytest.mark.parametrize(
    ("name", "kind"), [("MoS2", "crystal axes"), ("carbon", "forms"), ("xylene", "isomers"), ("SiGe", "compositions")]
)
def test_a_usual_variety_is_taken_with_a_warning(name, kind):
    with pytest.warns(fr.ValidityWarning, match=f"different {kind}") as caught:
        taken = material(name)
    assert f"{taken.name} was taken" in str(caught[0].message)
    assert material(taken.name).source == taken.source


def test_the_lists_of_caveats_name_real_entries():
    books = {page.book for page in _library.pages().values()}
    assert set(" ".join(_library._VARIETIES.values()).split()) <= books
    for key, (_, measured) in _caveats._OPAQUE.items():
        assert any(f"{entry}/".startswith(f"{key}/") for entry in _library.pages())
        assert not measured or material(measured)._bands[0].extinction


def test_a_crystal_keeps_its_formula_beside_a_glass_spelt_otherwise():
    assert material("BaF2").name == "main/BaF2/Li"


def test_a_gas_outside_its_entry_names_those_that_cover_it():
    with pytest.raises(ValueError, match=r"800.0 at index 1. These entries cover it: main/Ar/Borzsonyi, .*Peck-15C$"):
        material("argon", "nm")([500, 800])


@pytest.mark.parametrize("name", ["LuAG", "main/Y3Al5O12/Hrabovsky", "main/LiIO3/Umegaki-e", "main/BeAl2O4/Walling-β"])
def test_unused_terms_do_no_harm_at_one_micron(name):
    below, at, above = material(name)([1 - 1e-6, 1, 1 + 1e-6])
    assert at == pytest.approx((below + above) / 2, abs=1e-12)
    assert material(name, "nm")(1000) == pytest.approx(at, abs=1e-14)
    assert fr.solve_mode(fr.Rod(1.0, material(name)), 1.0).group_index > at


def test_a_negative_index_is_kept_but_not_solved():
    fishnet = material("other/metamaterials/Valentine")
    assert fishnet(1.7) == pytest.approx(-0.63, abs=0.005)
    with pytest.raises(ValueError, match="positive"):
        fr.solve_mode(fr.LayeredRod([1.0], [1.5], fishnet), 1.7)


def test_the_source_says_where_the_index_is_relative_to_air():
    for name in ("N-BK7", "S-LAH64", "fused silica"):
        assert "relative to air" in material(name).source
    assert "probably relative to air" in material("CaF2").source
    for name in ("argon", "air", "gold", "PTFE"):
        assert "relative to air" not in material(name).source


@pytest.mark.parametrize(
    ("name", "clear", "opaque", "measured"),
    [("fused silica", 3.5, 5.0, "main/SiO2/Franta"), ("main/Si/Edwards", 10, 16.4, "main/Si/Franta-20C")],
)
def test_a_lossless_formula_warns_where_the_material_is_opaque(name, clear, opaque, measured):
    material(name)(clear)
    with pytest.warns(fr.ValidityWarning, match=f"opaque.*1 of 2 cases.*{measured}"):
        material(name, "mm")([clear / 1000, opaque / 1000])
    wavelength = np.array([clear, opaque])
    decibels = 4343 * 4 * np.pi * material(measured)(wavelength).imag / wavelength
    assert decibels[0] < 1 < decibels[1]


def test_a_search_for_a_cut_off_may_pass_through_an_opaque_band():
    silica = material("fused silica")
    for fibre in (fr.Rod(0.5, silica), fr.LayeredRod([0.5], [silica])):
        assert fr.cutoff_wavelength(fibre, "TE01") == pytest.approx(1.36, abs=0.01)


def test_every_common_name_is_credited_and_can_be_sent_to_a_worker():
    for name, _ in search("")[:-1]:
        one = material(name)
        assert all(len(line.partition(": ")[2]) > 20 for line in one.source.splitlines())
        wavelengths = np.concatenate([np.geomspace(*ends, 50) for ends in one.ranges])
        with holding_warnings():
            index = one(wavelengths)
            np.testing.assert_array_equal(pickle.loads(pickle.dumps(one))(wavelengths), index)
        assert (index.real > 0).all()
        assert (index.imag >= 0).all()
    assert "Malitson" in material("silica").source


def test_entries_agree_with_the_package_and_do_not_overshoot_its_rows():
    pages = list(_library.pages().items())[::40]
    for entry, page in [*pages, ("main/MgO/Synowicki", refractiveindex.search("MgO Synowicki")[0])]:
        if ": k " in page.name or "; k " in page.name:
            continue
        ours, theirs = material(entry), page.material()
        assert ours.range == pytest.approx(theirs.get_wl_range("um", "n"))
        rows = getattr(ours._bands[0].curve, "wavelength", np.linspace(*ours.range, 9))
        with holding_warnings():
            at_rows, between = ours(rows).real, ours((rows[1:] + rows[:-1]) / 2).real
        # Rows that repeat a wavelength are averaged.
        assert np.mean(np.isclose(at_rows, theirs.get_refractive_index(rows, "um"), rtol=1e-9)) > 0.9, entry
        if hasattr(ours._bands[0].curve, "wavelength"):
            assert ((between - at_rows[1:]) * (between - at_rows[:-1]) <= 1e-20).all(), entry


def test_a_material_pickles_alike_before_and_after_use():
    """A store's fingerprint is a digest of the pickle."""
    gold = material("main/Au/Babar")
    before = pickle.dumps(gold)
    with holding_warnings():
        log_index_rates("index", gold, 1.0, lossy=True)
    assert pickle.dumps(gold) == before
