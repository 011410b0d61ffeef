"""Numbers with units, as people type them and as Pint, Astropy, xarray and pandas carry them.

Text is matched against a pattern, and never evaluated.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats

_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)\s*(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?:e(?P<exponent>[-+]?\d+))?"
    r"\s*(?P<unit>(?:[^\W\d_]|°){0,24}(?:/s)?|(?<=\s)1/s)",
    re.IGNORECASE,
)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?:\.\d{3})+")
# Pint evaluates what it parses, so it gets only products and quotients of words, with small powers.
_WORD = r"(?:[^\W\d]|°){1,24}(?:(?:\^|\*\*)?[-⁻]?[1-9¹²³])?"
_UNIT = re.compile(rf"(?:1 ?/ ?)?{_WORD}(?: ?[/*· ] ?{_WORD}){{0,5}}")
_BASE_UNITS = {"length": "m", "frequency": "Hz", "angle": "rad"}
EXAMPLES = {"length": '"2.5 mm"', "frequency": '"94 GHz"', "angle": '"5 deg"'}
# Nobody here types megametres or millihertz, so these may be typed in any case. Pint's "mil" is an angle.
_SPELLINGS = {
    **{unit.casefold(): unit for unit in ("m", "cm", "mm", "nm", "Hz", "kHz", "MHz", "GHz", "THz", "deg", "rad")},
    **dict.fromkeys(("um", "μm", "micron", "microns"), "µm"),
    **dict.fromkeys(("mil", "mils"), "thou"),
    **dict.fromkeys(("in.", '"', "”", "''", "′′"), "inch"),
    **dict.fromkeys(("°", "o"), "deg"),
}
# Units as they stand in prose. Those that are also words or letters count only in brackets, or after "in" or a number.
_IN_PROSE = re.compile(
    r"(?<![^\W\d_])(?:[cmnuμ]m|[kmgt]?hz|inch(?:es)?|mils?|thou(?:sandths)?|microns?|f(?:ee|oo)?t|[aå]ngstr[oö]ms?"
    r"|(?:centi|milli|mi[ck]ro|nano)?m[eè]t(?:er|re)s?|(?:kilo|mega|giga|tera)?hertz|deg(?:rees?)?|m?rad(?:ians?)?"
    r"|zoll|pouces?|pulgadas?|imperial)(?![^\W\d_])|°(?! ?[cf]\b)"
    r"|(?:(?<=[(\[])|(?<=\bin )|(?<=\d)|(?<=\d ))(?:in\b(?! \w)|[må](?!\w)|[\"”]|′′)|(?<=\bin )(?:wavelengths|λ)",
    re.IGNORECASE,
)
# What results call no unit.
_NONE = ("1", "-", "dimensionless", "length_unit")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _unit(text: str) -> Any:
    """Pint's unit of this spelling, or None."""
    from pint import PintError

    text = re.sub("^/", "1/", text)
    if not _UNIT.fullmatch(text):
        return None
    try:
        return _registry().parse_units(re.sub(r"(?<=[^\W\d])(?=-?[1-9])", "^", text))
    except (PintError, ValueError, TypeError):
        return None


def _roots(unit: Any) -> tuple[float, Any]:
    """A unit's size and its base units. An angle a second is a frequency, with a turn as one cycle."""
    size, base = _registry().get_root_units(unit)
    return (size / math.tau, _unit("1/s")) if base == _unit("rad/s") else (size, base)


def exact_unit(unit: str) -> str:
    """A quantity's own unit, in full where its symbol would be taken for a slip in letter case, as mHz would."""
    typed = _SPELLINGS.get(unit.casefold(), unit)
    misread = typed not in (unit, "thou") and _unit(unit) is not None and _unit(unit) != _unit(typed)
    return str(_unit(unit)) if misread else unit


@cache
def unit_symbol(text: str, kind: str) -> str:
    """The one way in which a result spells a unit of this kind."""
    word = text.strip() if re.search("[⁻¹²³]", text) else unicodedata.normalize("NFKC", text).strip()
    if not word:
        return ""
    if kind not in _BASE_UNITS:
        raise ValueError(f"it takes no unit, but has {text!r}")
    for spelling in (_SPELLINGS.get(word.casefold(), word), word.lower()):
        if (unit := _unit(spelling)) is not None and _roots(unit)[1] == dimension_of(_BASE_UNITS[kind]):
            return exact_unit(f"{unit:~P}".replace("μ", "µ"))
    raise ValueError(f"{text!r} is not a unit of {kind}: write it like {EXAMPLES[kind]}")


def is_unit(text: str, kinds: Iterable[str] = tuple(_BASE_UNITS)) -> bool:
    for kind in kinds:
        with suppress(ValueError):
            return bool(unit_symbol(text, kind))
    return False


def unit_in(prose: str) -> str:
    """The first word that names a unit of length, frequency or angle, if any."""
    found = _IN_PROSE.search(unicodedata.normalize("NFKC", prose))
    return found[0] if found else ""


def dimension_of(unit: str) -> Any:
    """What all units of one kind share. A unit that Pint does not know is a kind of its own."""
    return unit if _unit(unit) is None else _roots(_unit(unit))[1]


def convertible(unit: str, target: str) -> bool:
    return str(dimension_of(unit)) == str(dimension_of(target))


@cache
def factor(unit: str, target: str) -> float:
    """How many of `target` make one `unit`."""
    if unit == target:
        return 1.0
    if _registry().convert(0.0, _unit(unit), _unit(target)):
        raise ValueError(f"{unit} and {target} have different zeros: give all values in one of them")
    ratio = float(_roots(_unit(unit))[0] / _roots(_unit(target))[0])
    # Pint multiplies prefixes in binary, which makes a micrometre 999.9999999999999 nm.
    return float(f"{ratio:.12g}") if math.isclose(ratio, float(f"{ratio:.12g}"), rel_tol=1e-15) else ratio


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 400:
        return None
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()
    # NFKC turns "10²" into "102".
    return None if re.search("[²³¹⁰-⁹½¼¾]", text) else _QUANTITY.fullmatch(plain)


def is_quantity(text: str) -> bool:
    return _match(text) is not None


def decimal_mark(text: str) -> str:
    """The decimal mark that a typed number shows beyond doubt, if any."""
    match = _match(text)
    digits = match["digits"] if match else ""
    marks = re.findall("[.,]", digits)
    if not marks or (match and _EITHER_MARK.fullmatch(digits) and not match["exponent"]):
        return ""
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else ""


def parse(text: str, mark: str = ".") -> tuple[float, str]:
    """The number and the unit in `text`. `mark` is the decimal mark in a number such as 1,550; none if unknown."""
    match = _match(text)
    if not match:
        raise ValueError(f"{text[:60]!r} is not a number, or a number with a unit")
    digits = re.sub("[ '’]", "", match["digits"])
    own = decimal_mark(text)
    if not own and _EITHER_MARK.fullmatch(match["digits"]):
        if not (mark and mark in digits):
            plain = re.sub("[.,]", "", digits)
            raise ValueError(
                f"{text!r} may mean {int(plain) / 1000} or {plain}: write {plain}, or add a fourth decimal"
            )
        own = mark
    whole, _, fraction = digits.rpartition(own) if own else (digits, "", "")
    if not (whole.isdigit() or not whole or _THOUSANDS.fullmatch(whole)) or not (fraction.isdigit() or not fraction):
        raise ValueError(f"{text!r} is not a number, or a number with a unit")
    number = float(f"{match['sign']}{re.sub('[.,]', '', whole) or 0}.{fraction or 0}e{match['exponent'] or 0}")
    return number, match["unit"]


def in_one_unit(quantities: Iterable[tuple[float, str]], kind: str) -> tuple[Floats, str]:
    """Numbers in the first unit that any of them has. Zero needs no unit."""
    typed = [(number, unit_symbol(unit, kind)) for number, unit in quantities]
    target = next((unit for _, unit in typed if unit), "")
    for number, unit in typed:
        if target and not unit and number != 0:
            raise ValueError(f"{number:g} has no unit, but other values have one")
    return np.array([number * factor(unit or target, target) for number, unit in typed], dtype=float), target


def quantity(value: Any) -> tuple[float, str]:
    """The number and unit of a value that is a number or text."""
    if isinstance(value, str):
        return parse(value)
    if carries_unit(value):
        number, unit, is_stale = split_unit(value)
        if is_stale:
            raise ValueError(f"{number} was computed from a coordinate in {unit}, and may no longer be in that unit")
        return quantity(np.asarray(number)[()])[0], exact_unit(unit)
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError(f"{value!r} is not a number, or a number with a unit")
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ValueError("the number is too large")
    return float(value), ""


class Carried(NamedTuple):
    """A unit is `is_stale` if arithmetic, which keeps attributes, may have outdated it."""

    values: Any
    unit: str = ""
    is_stale: bool = False


def carries_unit(value: Any) -> bool:
    return (
        hasattr(value, "magnitude") or hasattr(value, "attrs") or (hasattr(value, "unit") and hasattr(value, "value"))
    )


def split_unit(value: Any) -> Carried:
    if isinstance(getattr(value, "attrs", None), Mapping) and hasattr(value, "__array__"):
        return _split_labelled(value)
    if hasattr(value, "magnitude"):
        return Carried(value.magnitude, f"{value.units:~P}")
    if hasattr(value, "unit") and hasattr(value, "value"):
        return Carried(value.value, str(value.unit))
    return Carried(value)


def _split_labelled(array: Any) -> Carried:
    held = getattr(array.values, "quantity", None) if hasattr(array, "iloc") else getattr(array, "data", None)
    if hasattr(held, "magnitude"):
        return split_unit(held)
    values, unit = np.asarray(array), _attribute(array)
    source = getattr(array, "coords", {}).get(array.name) if hasattr(array, "name") else None
    if not unit or source is None or source.dims != array.dims or _attribute(source) != unit:
        return Carried(values, unit)
    if np.array_equal(source, values):
        return Carried(values, unit)
    if unit.lower().startswith(("deg", "°")) and np.allclose(np.radians(source.values), values, rtol=1e-12, atol=0):
        return Carried(values, "rad")
    return Carried(values, unit, is_stale=True)


def _attribute(array: Any) -> str:
    given = array.attrs.get("units")
    # A DataFrame hands its attributes to each column.
    unit = str((given.get(array.name) if isinstance(given, Mapping) else given) or "").strip()
    return "" if unit in _NONE else unit


def stale_unit_error(name: str, unit: str) -> ValueError:
    return ValueError(
        f"{name} was computed from a coordinate in {unit} and still claims that unit, since xarray keeps attributes "
        f"through arithmetic: say which unit it is in now, with units={{{name!r}: {unit!r}}} or another"
    )
