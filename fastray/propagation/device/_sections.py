"""The sections of a long device, as users give them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastray._core import Geometry, Shape, Values, checks, owned
from fastray.cone import Cone, Taper
from fastray.rod import Bend, GradedRod, LayeredRod, Rod

GUIDES = (Rod, LayeredRod, GradedRod)
_MOST_PERIODS = 10**9


@dataclass(frozen=True, eq=False, repr=False)
class Section(Geometry):
    """A length of a guide, which may change along it.

    Parameters
    ----------
    guide : Rod, LayeredRod, GradedRod, Bend or callable
        The guide, or a function of z from 0 to `length` that returns a straight one. It may have kinks and steps.
    length : float or array_like
        In the length unit. It may be 0, and broadcasts with the guide.
    scale : callable or sequence, optional
        A factor on all the guide's radii, as when a fibre is drawn: a function of z, or values at evenly spaced heights
        from 0 to `length`, which are joined by straight lines.
    """

    guide: Any
    length: Values
    scale: Any = None
    _listed = ("scale",)

    def __post_init__(self) -> None:
        if isinstance(self.guide, Bend) and self.scale is not None:
            raise ValueError("a Bend cannot have a scale: its section is uniform")
        if not isinstance(self.guide, (*GUIDES, Bend)) and (not callable(self.guide) or isinstance(self.guide, type)):
            advice = ": it is a section as it stands" if isinstance(self.guide, Cone | Taper) else ""
            raise TypeError(
                "guide must be a Rod, a LayeredRod, a GradedRod, a Bend or a function of z that returns one, "
                f"but is {self.guide!r}{advice}"
            )
        self._store(length=owned(checks.non_negative("length", self.length)))
        if self.scale is not None and not callable(self.scale):
            if not (isinstance(self.scale, Sequence) or np.ndim(self.scale)) or len(self.scale) < 2:
                raise TypeError(
                    f"scale must be a function of z or a list of two or more factors, but is {self.scale!r}"
                )
            factors = [checks.positive(f"scale[{number}]", one) for number, one in enumerate(self.scale)]
            checks.broadcast_shape(**{f"scale[{number}]": one for number, one in enumerate(factors)})
            self._store(scale=owned(np.array(np.broadcast_arrays(*factors))))
        _ = self.shape

    @property
    def shape(self) -> Shape:
        """The shape to which the guide, the length and the scale broadcast."""
        scale = np.shape(self._factor_at(0.0)) if callable(self.scale) else np.shape(self.scale)[1:]
        return checks.broadcast_shape(guide=self._guide_at(0.0).shape, length=self.length, scale=scale)

    def _guide_at(self, z: float) -> Any:
        if not callable(self.guide):
            return self.guide
        guide = self.guide(z)
        if not isinstance(guide, GUIDES):
            raise TypeError(
                f"a section's function must return a Rod, a LayeredRod or a GradedRod, but at z = {z:g} gives {guide!r}"
            )
        return guide

    def _factor_at(self, z: float) -> Any:
        factor = self.scale(z)
        return factor if isinstance(factor, float) and 0 < factor < np.inf else checks.positive(f"scale({z:g})", factor)


@dataclass(frozen=True, eq=False, repr=False)
class Repeat(Geometry):
    """Sections that follow each other many times, as the periods of a grating. The work grows as log(`count`).

    Parameters
    ----------
    sections : list of Section, Repeat, Cone or Taper
        One period.
    count : int or array_like
        The number of periods. It may be 0, and broadcasts with the sections.
    """

    sections: Any
    count: Any

    def __post_init__(self) -> None:
        count = checks.integer("count", self.count, 0, _MOST_PERIODS)
        self._store(sections=checked_sections(self.sections), count=owned(count) if count.ndim else int(count))
        _ = self.shape

    @property
    def shape(self) -> Shape:
        """The shape to which the sections and the count broadcast."""
        return checks.broadcast_shape(sections=shape_of(self.sections), count=np.shape(self.count))

    @property
    def length(self) -> Values:
        """That of all the periods, in the length unit."""
        return self.count * sum(section.length for section in self.sections)


def checked_sections(sections: Any) -> tuple[Any, ...]:
    kinds = Section, Repeat, Cone, Taper
    if isinstance(sections, kinds):
        return (sections,)
    if isinstance(sections, str | dict | set) or not hasattr(sections, "__iter__"):
        raise TypeError(f"sections must be a list of Section, Repeat, Cone or Taper, but is {sections!r}")
    listed = tuple(sections)
    if not listed:
        raise ValueError("sections is empty: a device needs at least one Section")
    for number, section in enumerate(listed):
        if isinstance(section, (*GUIDES, Bend)):
            raise TypeError(f"sections[{number}] is a guide with no length: write Section(guide, length)")
        checks.instance(f"sections[{number}]", section, *kinds)
    return listed


def shape_of(sections: tuple[Any, ...]) -> Shape:
    return checks.broadcast_shape(**{f"sections[{number}]": one.shape for number, one in enumerate(sections)})
