"""Reads a column's title, such as "Core radius (µm)", as a parameter and a unit."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs._text import key_of

WITH_UNITS = ("length", "frequency", "angle")
_LONGEST = 100
_TITLE = re.compile(r"(?P<name>.*?)\s*(?:\((?P<a>[^()]*)\)|\[(?P<b>[^][]*)\]|(?:[/,]|\bin\b)\s*(?P<c>\S+))?", re.DOTALL)
_NO_UNIT = re.compile(
    r"""[^\w°%‰"”'′]*|_+|1|n|ø|ε_?r?|riu|none|nil|n(\. ?|/)a\.?|a\. ?u\.?|arb\.?( ?u(\.|nits?))?|not applicable"""
    r"|(no|without)[ _-](units?|dim\w*\.?)|(dim\w*|unit)[ -]?less|non[ -]?dim\w*|ratio|(pure )?number",
    re.IGNORECASE,
)
# Rewritten in this order, until a name is known.
_USUAL_WORDS = (
    (r"(?<=[a-z])(?=\d+_)", "_"),
    (r"refractive_|relative_|vacuum_|free_space_", ""),
    (r"index_of_refraction", "index"),
    (r"dielectric_constant|(eps(ilon)?|ε)(_?r)?$", "permittivity"),
    (r"tan_?(δ|d|delta)$|dissipation_factor", "loss_tangent"),
    (r"^(clad(ding)?|surrounding|ambient)_(?=index|permittivity|loss)", "outer_"),
    (r"^(core|rod|fibre|fiber)_|_(of_(the_)?)?(core|rod)$", ""),
    (r"(?<=[a-z]{3})_(λ|n|a|r|d|f)$", ""),
    (r"^(n|n_?1|n_?co(re)?)$", "index"),
    (r"^(n_?2|n_?cl(ad(ding)?)?|index_(of_)?clad(ding)?)$", "outer_index"),
    (r"^(λ|lambda|wl|wave_length)_?0?$", "wavelength"),
    (r"^(dia|diam|ø)$", "diameter"),
    (r"^(f|freq)$", "frequency"),
    (r"^numerical_aperture$", "na"),
    (r"^mode_name$", "mode"),
    (r"^(r|ρ)$", "radius"),
    (r"^radius$", "rho"),
    (
        r"^(#|n°|unnamed:_\d+|s/n|s\.?_?no|sr\.?_?no|(design|row|run|case|sample|part|item|test)_(no|nr|number|#))$",
        "number",
    ),
    (r"^design(_name|_id)?$", "design_name"),
)


class Title(NamedTuple):
    name: str
    unit: str = ""


def bare(unit: str) -> str:
    """A unit without its brackets, and nothing for a dash or the like."""
    unit = re.sub(r"^in (?=\S)", "", unit.strip("()[]{}<> "))
    return "" if _NO_UNIT.fullmatch(unit) else unit


def _rewritings(name: str) -> Iterator[str]:
    yield name
    for pattern, plain in _USUAL_WORDS:
        if (changed := re.sub(pattern, plain, name)) != name:
            yield (name := changed)


def _known_as(typed: str, known: Spellings) -> str:
    return next((name for name in _rewritings(key_of(typed.strip(" .:*"))) if name in known), "")


def read_title(cell: str, known: Spellings) -> Title:
    """The name and unit in "radius (mm)", "radius [mm]", "radius / mm", "radius, mm" or "radius_mm"."""
    cell = unicodedata.normalize("NFKC", cell[:_LONGEST]).rstrip(":* ")
    if whole := _known_as(cell, known) or _known_as(cell.lstrip("# "), known):
        return Title(whole)
    match = _TITLE.fullmatch(cell.lstrip("# "))
    typed, unit = (match["name"], bare(match["a"] or match["b"] or match["c"] or "")) if match else (cell, "")
    if name := _known_as(typed, known):
        # Neither "n/a", nor "radius,index" as the wrong delimiter reads it, ends in a unit.
        if match and match["c"] and unit and (known[name].kind not in WITH_UNITS or _known_as(unit, known)):
            return Title(key_of(cell))
        return Title(name, unit if known[name].argument else "")
    stem, _, ending = key_of(typed).rpartition("_")
    if not unit and (name := _known_as(stem, known)) and known[name].kind in WITH_UNITS:
        return Title(name, ending)
    return Title(key_of(typed), unit)


def is_parameter(name: str, known: Spellings) -> bool:
    return name in known and bool(known[name].argument)


def nearly_known(name: str, known: Iterable[str]) -> bool:
    return bool(difflib.get_close_matches(name, known, cutoff=0.75))


def header_score(cell: str, known: Spellings) -> float:
    """How much a cell makes its row look like a header."""
    name = read_title(cell, known).name
    return 1 if is_parameter(name, known) else 0.1 if name in known else 0.6 * nearly_known(name, known)
