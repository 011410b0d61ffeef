"""A microscope's media and thicknesses, as they are and as designed: their defaults, and what these may hide."""

import math
from typing import Any, NamedTuple

from fastray._core import ValidityWarning, checks, warn_where
from fastray.lens.microscope._slide import Slide
from fastray.lens.microscope._stacks import MICROMETRES
from fastray.materials import checked_index, index_at, material


class _Immersion(NamedTuple):
    """Its usual index, the range of indices that pass for it, and the largest aperture of the objectives for it."""

    usual: float
    low: float
    high: float
    largest_na: float


# Oils are sold in steps of 0.002, to be chosen against the design, so only the standard one passes.
_IMMERSIONS = {
    "air": _Immersion(1.0, 1.0, 1.001, 1.0),
    "water": _Immersion(1.33, 1.32, 1.345, 1.28),
    "silicone": _Immersion(1.406, 1.395, 1.415, 1.35),
    "glycerol": _Immersion(1.47, 1.445, 1.48, 1.35),
    "oil": _Immersion(1.518, 1.5175, 1.5185, 1.518),
}
# Below this aperture, most objectives are not for oil.
_LEAST_OIL_NA = 1.3
COVER_INDEX = 1.518
# In micrometres.
_COVER_THICKNESS, _WORKING_DISTANCE = 170.0, 150.0


class _Default(str):
    """A default that can be told from the same word given by the caller."""


ASSUMED_OIL = _Default("oil")


def number(name: str, value: Any, default: float | None = None, check: Any = checks.positive) -> float:
    return float(checks.single(name, check(name, default if value is None else value)))


def _index(name: str, index: Any, wavelength: float, unit: str) -> complex:
    if isinstance(index, str):
        known = _IMMERSIONS.get(index.strip().lower())
        index = known.usual if known else material(index, length_unit=unit)
    lossy = name == "sample_index"
    return complex(
        checks.single(name, index_at(name, checked_index(name, index, lossy=lossy), wavelength, lossy=lossy))
    )


class Setup(NamedTuple):
    """The arguments of `psf` of these names, as they were given."""

    na: float
    length_unit: str
    depth: float
    immersion: Any
    sample_index: Any
    cover_index: Any
    cover_thickness: float | None
    design_immersion: Any
    working_distance: float | None
    design_cover_index: Any
    design_cover_thickness: float | None

    def _length(self, name: str, default: float, check: Any = checks.non_negative) -> float:
        return number(name, getattr(self, name), default, check)

    @property
    def thicknesses(self) -> tuple[float, float]:
        """The cover glass's, as it is and as designed."""
        designed = self._length("design_cover_thickness", _COVER_THICKNESS / MICROMETRES[self.length_unit])
        return self._length("cover_thickness", designed), designed

    @property
    def _is_usual_glass(self) -> bool:
        return isinstance(self.design_cover_index, float) and self.design_cover_index == COVER_INDEX

    @property
    def media(self) -> dict[str, Any]:
        """In the order of `Slide.indices`. Where there is no cover glass, its faces must not reflect."""
        thickness, designed = self.thicknesses
        cover = self.design_cover_index if self.cover_index is None else self.cover_index
        if not thickness and self.cover_index is not None:
            raise ValueError("cover_index would be ignored, since cover_thickness is 0: give a thickness, or no index")
        if not (designed or self._is_usual_glass or (thickness and self.cover_index is None)):
            raise ValueError("design_cover_index would be ignored, since design_cover_thickness is 0")
        return {
            "immersion": self.immersion,
            "cover_index": cover if thickness else self.immersion,
            "sample_index": self.sample_index,
            "design_immersion": self.immersion if self.design_immersion is None else self.design_immersion,
            "design_cover_index": self.design_cover_index if designed else self.immersion,
        }

    def slide(self, wavelength: float) -> Slide:
        unit, (thickness, designed) = self.length_unit, self.thicknesses
        indices = {name: _index(name, index, wavelength, unit) for name, index in self.media.items()}
        for name, index in indices.items():
            limit = f"below {name}, {index.real:g}"
            checks.require(name == "sample_index" or self.na < index.real, "na", self.na, limit)
        distance = self._length("working_distance", _WORKING_DISTANCE / MICROMETRES[unit], checks.positive)
        return Slide.of(2 * math.pi / wavelength, [*indices.values()], thickness, self.depth, (distance, designed))

    def require_reach(self, slide: Slide, travel: float) -> None:
        """The default working distance limits nothing, unless a wrong immersion makes the result depend on it."""
        if travel > slide.gap and (self.working_distance is not None or slide.indices[0] != slide.indices[3]):
            raise ValueError(
                f"the objective would hit the cover glass: the last plane needs a travel of {travel:.4g} "
                f"{self.length_unit}, and a working_distance of {-slide.lengths[3]:.4g} leaves {slide.gap:.4g}. "
                "Give the objective's true working_distance, a smaller depth, or fewer planes"
            )

    def warn_of_defaults(self, slide: Slide) -> None:
        """Warn where a default decides the spherical aberration, and is likely not what was meant."""
        index, (thickness, designed) = float(slide.indices[0].real), self.thicknesses
        is_mismatched = self.depth > 0 or thickness != designed or any(slide.indices[:2] != slide.indices[3:])
        warn_where(
            self.immersion is ASSUMED_OIL and self.na < _LEAST_OIL_NA and is_mismatched,
            ValidityWarning,
            "oil immersion is assumed, but the aperture suggests another objective",
            f"give immersion={'air' if self.na < 1 else 'water'!r} or whichever it is; immersion='oil' confirms oil",
        )
        if not self.depth:
            return
        is_usual = any(one.low <= index <= one.high and self.na <= one.largest_na for one in _IMMERSIONS.values())
        warn_where(
            self.design_immersion is None and not is_usual,
            ValidityWarning,
            "the objective is taken to be designed for this unusual immersion, which then adds no aberration",
            f"its index is {index:.4f}: give design_immersion, such as 'oil', or the same index to confirm it",
        )
        is_other_thickness = not math.isclose(designed * MICROMETRES[self.length_unit], _COVER_THICKNESS)
        is_other_glass = not self._is_usual_glass and self.cover_index is None
        warn_where(
            self.cover_thickness is None and designed > 0 and (is_other_thickness or is_other_glass),
            ValidityWarning,
            "the cover glass is taken to follow the changed design, which then adds no aberration",
            "give cover_thickness, and cover_index if it differs, as they are on the slide",
        )
