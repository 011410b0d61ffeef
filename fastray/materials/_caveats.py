"""What the database's entries do not say of themselves: where they are opaque, and which are relative to air."""

import re

# For a book, or one page of it: the wavelengths in µm at which the material absorbs over 1 dB/mm, and the entry whose
# κ shows that. A film's κ does not count for the bulk. With no such entry, the band is a crystal's multiphonon
# absorption past its usual transmission range, or a resonance of the formula itself.
_OPAQUE: dict[str, tuple[list[tuple[float, float]], str]] = {
    "main/SiO2": ([(4.06, 50)], "main/SiO2/Franta"),
    "main/Si": ([(11.1, 11.4), (13.2, 13.8), (15.9, 18.4)], "main/Si/Franta-20C"),
    "main/Ge": ([(17.2, 18)], "specs/CRYSTRAN-optical/Ge"),
    "main/CaF2": ([(10.2, 80)], "specs/CRYSTRAN-optical/CaF2"),
    "main/BaF2": ([(13.1, 80)], "specs/CRYSTRAN-optical/BaF2"),
    "main/NaCl": ([(17.9, 160)], "main/NaCl/Querry"),
    "main/KCl": ([(24, 200)], ""),
    "main/KBr": ([(33, 200)], ""),
    "main/LiF": ([(7.5, 100)], ""),
    "main/NaF": ([(13, 100)], ""),
    "main/SrF2": ([(12.2, 80)], ""),
    "main/Al2O3": ([(7, 50)], ""),
    "main/GaP": ([(0.2, 0.54)], "main/GaP/Aspnes"),
    "main/GaSe": ([(14.2, 141), (495, 533)], "main/GaSe/Chen-nk-o"),
    "main/ZnSe/Marple": ([(0.2, 0.5)], "main/ZnSe/Amotchkina"),
    "main/Si3N4/Luke": ([(4.5, 14)], "main/Si3N4/Kischkat"),
    "main/CS2/Chemnitz": ([(6.2, 6.9)], ""),
    "main/Xe/Bideau-Mehu": ([(0.146, 0.148)], ""),
}
# Glass makers give the index relative to air at the wavelength in air, as prism measurements do unless corrected.
_RELATIVE_TO_AIR = re.compile(
    r"specs/(SCHOTT|OHARA|HIKARI|CDGM|HOYA|SUMITA|LZOS|VITRON)-.*|(popular_glass|glass/(BK7|K108)).*|main/SiO2/Malitson"
)
_BY_PRISM = re.compile(r".*/(Malitson|Dodge|Stephens|Rodney|Salzberg|Connolly|Sultanova)(-\w+)?")


def opaque_bands(entry: str) -> tuple[list[tuple[float, float]], str]:
    """Where an entry without κ must not be taken as clear, and an entry that has the loss there, if any does."""
    return _OPAQUE.get(entry) or _OPAQUE.get(entry.rpartition("/")[0], ([], ""))


def note_on_air(entry: str) -> str:
    if _RELATIVE_TO_AIR.fullmatch(entry):
        return ". n is relative to air, at the wavelength in air: in vacuum both are about 1.00027 times as large"
    return ". n is probably relative to air: see the paper" if _BY_PRISM.fullmatch(entry) else ""
