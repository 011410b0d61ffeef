"""Finds a material by its common name, its entry, its formula or its name in a glass catalogue."""

import difflib
import re
import unicodedata
from functools import cache
from typing import Any

from fastray._core import ValidityWarning, checks, warn_where
from fastray.materials._band import Band
from fastray.materials._curves import Constant
from fastray.materials._database import entry_of, matching_pages, pages, read_entry
from fastray.materials._material import Material
from fastray.materials._millimetre_waves import own_entries

# Each material's names, and its entries in the order of preference. Formulas come before tables, since they give the
# dispersion. "A + B" takes n from A and κ from B.
_COMMON = {
    ("fused silica", "silica", "SiO2", "silica glass"): ["main/SiO2/Malitson"],
    ("fused quartz", "quartz"): ["main/SiO2/Malitson", "millimetre-wave/fused quartz"],
    ("N-BK7", "BK7"): ["specs/SCHOTT-optical/N-BK7"],
    ("water", "H2O"): ["main/H2O/Daimon-20.0C + main/H2O/Segelstein", "main/H2O/Kedenburg", "main/H2O/Segelstein"],
    ("air",): ["other/air/Ciddor"],
    ("silicon", "Si"): ["main/Si/Salzberg", "main/Si/Green-2008", "millimetre-wave/silicon"],
    ("high-resistivity silicon", "HR silicon", "HR-Si", "HRFZ-Si"): ["millimetre-wave/silicon"],
    ("germanium", "Ge"): ["main/Ge/Burnett", "main/Ge/Nunley"],
    ("gallium arsenide", "GaAs"): ["main/GaAs/Skauli", "main/GaAs/Aspnes", "main/GaAs/Papatryfonos"],
    ("zinc selenide", "ZnSe"): ["main/ZnSe/Connolly", "main/ZnSe/Marple"],
    ("silicon nitride", "Si3N4"): ["main/Si3N4/Luke"],
    ("calcium fluoride", "CaF2"): ["main/CaF2/Malitson"],
    ("diamond",): ["main/C/Peter", "main/C/Phillip"],
    ("alumina",): ["millimetre-wave/alumina"],
    ("PTFE", "Teflon", "polytetrafluoroethylene"): ["millimetre-wave/PTFE"],
    ("polyethylene", "PE", "HDPE"): ["millimetre-wave/polyethylene", "organic/polyethylene/Smith"],
    ("polypropylene", "PP"): ["millimetre-wave/polypropylene"],
    ("TPX", "polymethylpentene"): ["millimetre-wave/TPX"],
    ("polystyrene", "PS"): ["organic/polystyrene/Sultanova", "millimetre-wave/polystyrene"],
    ("PMMA", "acrylic"): ["organic/poly_methyl_methacrylate/Sultanova"],
    ("gold", "Au"): ["main/Au/Johnson", "main/Au/Ordal", "conductor/gold"],
    ("silver", "Ag"): ["main/Ag/Johnson", "main/Ag/Yang", "conductor/silver"],
    ("copper", "Cu"): ["main/Cu/Johnson", "main/Cu/Ordal", "conductor/copper"],
    ("aluminium", "aluminum", "Al"): ["main/Al/Rakic", "conductor/aluminium"],
    ("tungsten", "W"): ["main/W/Rakic-BB", "conductor/tungsten"],
    ("brass",): ["conductor/brass"],
    ("stainless steel",): ["conductor/stainless steel"],
    ("vacuum",): ["vacuum"],
}
# These shelves only repeat entries of the others.
_SELECTIONS = ("3d", "popular_glass")
_ONE_AXIS = re.compile(r".*-(o|e|α|β|γ|alpha|beta|gamma|x|y|z)(-.*)?|.*\bn(,k)?\((o|e|a|b|c|α|β|γ)\).*")
# The first page of a mixture's book may be one of its pure ends.
_UNMIXED = re.compile(r"; (0|100) ?(wt)?% ")
# Books whose pages are different materials, of which the first is still a fair reading of the name.
_VARIETIES = {
    "forms": "C Ta2O5 Ge2Sb2Te5 VO2 CR-39 Nanoscribe_IP-S Nanoscribe_IP-Dip HAC diesel_soot Bombyx_mori colon",
    "isomers": "xylene propanol butanol pentanol",
    "compositions": "Cu-Zn Nb-Sn AlN-Al2O3 GaAs-InAs GaP-InP Si-Ge ZnO-CdO Si-O 2D_HOIP",
    "thicknesses": "Bi2Se3 PtSe2 WSe2",
    "temperatures": "CdF2",
}


def material(name: str, length_unit: str = "um") -> Material:
    """A real material, with its loss, by name.

    `fastray materials WORD` searches for names.

    Parameters
    ----------
    name : str
        A common name such as "fused silica", "water", "gold" or "PTFE"; a catalogue's glass such as "N-SF11"; a
        formula such as "KBr"; or an entry of refractiveindex.info as shelf/book/page, such as "main/Au/Johnson".
    length_unit : str, default "um"
        The unit of the wavelengths that it will be called with, and so of all lengths in your problem.

    Returns
    -------
    Material
        A function of the vacuum wavelength. Its `source` names the entries and credits their data.

    Raises
    ------
    ValueError
        If the name is unknown, or fits entries of which none stands for the rest. The message lists the choices.

    Warns
    -----
    ValidityWarning
        If the name fits several forms, compositions or axes of a substance, and the usual one was taken.

    Examples
    --------
    >>> round(float(material("fused silica", length_unit="um")(0.5876)), 8)
    1.45846234
    """
    checks.instance("name", name, str)
    checks.instance("length_unit", length_unit, str)
    proper, bands, choice = _find(name.strip())
    warn_where(bool(choice), ValidityWarning, choice)
    return Material(proper, length_unit, bands)


def _key(name: str) -> str:
    return re.sub(r"[\s_()-]", "", unicodedata.normalize("NFKC", name).replace("–", "-").replace("\\", "/")).casefold()


@cache
def _find(name: str) -> tuple[str, tuple[Band, ...], str]:
    """The proper name, the bands, and a warning if the name fits other materials too."""
    for names, entries in _COMMON.items():
        if _key(name) in map(_key, names):
            return names[0], tuple(map(_band, entries)), ""
    own = [entry for entry in own_entries() if _key(entry) == _key(name)]
    entry, choice = (own[0], "") if own else _database_entry(name)
    return entry, (_band(entry),), choice


def _band(entry: str) -> Band:
    if entry == "vacuum":
        return Band(entry, "", Constant(1.0))
    if entry in (own := own_entries()):
        return own[entry]
    if entry in pages():
        return read_entry(entry)
    index, loss = map(read_entry, entry.split(" + "))
    return index._replace(entry=entry, credit=f"n: {index.credit}; κ: {loss.credit}", extinction=loss.extinction)


def _names_of(page: Any) -> list[str]:
    names = [entry_of(page), f"{page.book}/{page.page}"]
    if page.shelf == "specs":
        return [*names, page.page, f"{page.book.partition('-')[0]} {page.page}"]
    if page.shelf in _SELECTIONS:
        return names[:1]
    return [*names, page.book, page.book_name.partition(" (")[0], *_substances(page)]


def _substances(page: Any) -> list[str]:
    """The names in a book's title, such as "H2O, D2O (Water, heavy water, ice)"."""
    return list(filter(None, page.book_name.partition(" (")[2].removesuffix(")").split(", ")))


def _mentions(page: Any, name: str) -> bool:
    return bool(re.search(rf"\b{re.escape(name)}\b", f"{page.name} {page.divider}", re.IGNORECASE))


@cache
def _pages_by_name() -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for page in pages().values():
        for key in dict.fromkeys(map(_key, _names_of(page))):
            found.setdefault(key, []).append(page)
    return found


def _database_entry(name: str) -> tuple[str, str]:
    if address := re.search(r"shelf=([^&]+)&book=([^&]+)&page=([^&#]+)", name):
        name = "/".join(address.groups())
    found = _pages_by_name().get(_key(name), [])
    # Co is cobalt, and CO a gas. SF6 is a gas and a glass.
    if any(name == page.book for page in found):
        found = [page for page in found if name == page.book or (name == page.page and _is_glass(page))]
    if not found:
        raise _unknown(name)
    found = [page for page in found if not re.search(r"[:;] k ", page.name)] or found
    several = len(found) > 1
    meant = [page for page in found if _mentions(page, name) and _key(name) in map(_key, _substances(page))]
    found = meant or found
    if len(found) > 1 and not _first_stands_for_all(found, bool(meant)):
        raise ValueError(f"the material {name!r} has several entries that differ: choose one of {_listed(found)}")
    entry, differing = entry_of(found[0]), _what_differs(found, name if meant else "") if several else ""
    choice = f"the material {name!r} has entries for different {differing}, and {entry} was taken: name one of "
    return entry, differing and choice + _listed(found)


def _listed(found: list[Any]) -> str:
    return ", ".join(map(entry_of, found[:12])) + ", ..." * (len(found) > 12)


def _is_glass(page: Any) -> bool:
    """Crystran's catalogue repeats the crystals of the main shelf."""
    return bool(page.shelf == "specs" and not page.book.startswith("CRYSTRAN"))


def _is_one_axis(page: Any) -> bool:
    return bool(_ONE_AXIS.fullmatch(page.page) or _ONE_AXIS.fullmatch(page.name))


def _what_differs(found: list[Any], substance: str) -> str:
    """Among the pages of one book, or those of one `substance` in it."""
    # Graphene is one form of carbon already.
    one_form = found[0].book == "C" and _key(substance) not in ("", "carbon")
    kinds = [kind for kind, books in _VARIETIES.items() if found[0].book in books.split() and not one_form]
    return " and ".join(kinds + ["crystal axes"] * any(map(_is_one_axis, found[1:])))


def _first_stands_for_all(found: list[Any], one_substance: bool) -> bool:
    """A book's first page is the database's own choice, but not between a crystal's axes, or diamond and graphite."""
    first, substances = found[0], _substances(found[0])
    if first.shelf == "specs" or any(page.book != first.book for page in found):
        return False
    if _is_one_axis(first) or _UNMIXED.search(first.name):
        return False
    return one_substance or len(substances) < 2 or not any(_mentions(page, one) for page in found for one in substances)


def _nearest(name: str) -> list[str]:
    common = {_key(one): one for names in _COMMON for one in names}
    others = {_key(one): one for page in pages().values() for one in _names_of(page) if ("/" in one) == ("/" in name)}
    key = _key(name)[:100]
    close = [*difflib.get_close_matches(key, common, 2, 0.7), *difflib.get_close_matches(key, others, 3, 0.7)]
    return [(others | common)[one] for one in dict.fromkeys(close)]


def _unknown(name: str) -> ValueError:
    nearest = _nearest(name) or [entry_of(page) for page in matching_pages(name)[:3] if name]
    advice = f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
    return ValueError(f"unknown material {name!r}.{advice} `fastray materials WORD` searches for names")


def search(words: str) -> list[tuple[str, str]]:
    """The names that match all these words, with a description of each. With no words, the common names."""
    parts = words.casefold().split()
    found = [
        (names[0], "; ".join([*(f"also {', '.join(names[1:])}",) * (len(names) > 1), ", ".join(entries)]))
        for names, entries in _COMMON.items()
        if all(part in " ".join(names).casefold() for part in parts)
    ]
    if parts:
        own = own_entries().items()
        found += [(entry, band.credit) for entry, band in own if all(part in entry.casefold() for part in parts)]
        listed = [page for page in matching_pages(words.replace("/", " ")) if page.shelf not in _SELECTIONS]
        found += [(entry_of(page), f"{page.book_name}: {page.name}") for page in listed]
    return found
