"""The guided modes of many cross-sections at many wavelengths, and the overlaps between pairs of them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Complexes, Floats, Ints, holding_warnings, stop_if_given_up
from fastray.propagation.device import CrossSection, indices_of, radii_of
from fastray.rod.layered import ModeTable
from fastray.rod.modes import EH, HE, Label
from fastray.rod.overlap import Traces, coaxial_norms, coaxial_overlaps, unit_scales

_NUMBERS_AT_ONCE = 200_000


def place_of(label: Label) -> int:
    """From 0, among the modes that it can couple to."""
    return 2 * label.rank - 1 - (label.family == HE) if label.order else label.rank - 1


def label_at(like: Label, place: int) -> Label:
    return Label((HE, EH)[place % 2], like.order, place // 2 + 1) if like.order else like._replace(rank=place + 1)


class Overlaps(NamedTuple):
    """Half the sum and half the difference of ∫ e_left · g_right and ∫ e_right · g_left, as (..., left, right).

    For complete sets of modes, `forward` and `backward` make the transfer matrix. `contrast` is the largest Fresnel
    coefficient anywhere on the plane.
    """

    forward: NDArray[Any]
    backward: NDArray[Any]
    contrast: NDArray[Any]

    def cut(self, size: int) -> "Overlaps":
        return Overlaps(self.forward[..., :size, :size], self.backward[..., :size, :size], self.contrast)

    def turned(self) -> "Overlaps":
        return Overlaps(self.forward.mT, -self.backward.mT, self.contrast)

    def defect(self, present: Any) -> Complexes:
        """The Gram matrix of what the left modes have outside the span of the right ones."""
        kept = self.forward @ self.forward.mT - self.backward @ self.backward.mT
        return np.asarray(present[..., None] * np.eye(kept.shape[-1]) - kept)


class Modes:
    """Arrays have the axes (wavelength, guide, mode). `rtol` is that of a graded guide's n_eff."""

    def __init__(
        self, guides: Sequence[CrossSection], wavelength: Floats, like: Label, count: int, rtol: float
    ) -> None:
        self.like, self._k, shape = like, 2 * math.pi / wavelength, (wavelength.size, len(guides))
        self.graded, self.missed = any(guide.profile for guide in guides), False
        if self.graded:
            with holding_warnings() as concerns:
                table = ModeTable.of_guides([guide.guide() for guide in guides], wavelength, like, count, rtol)
            self.missed = bool(concerns)
        else:
            x, indices = self._k[:, None, None] * radii_of(guides), indices_of(guides, wavelength)
            table = ModeTable.of_layers(x.reshape(-1, x.shape[-1]), indices.reshape(-1, indices.shape[-1]), like, count)
        self._table, self._designs = table, np.arange(math.prod(shape)).reshape(shape)
        self.layers, self._is_real = table.x.shape[1], table.indices.dtype.kind == "f"
        self.present, self.beta = (
            table.present.reshape(*shape, -1),
            table.n_eff.reshape(*shape, -1) * self._k[:, None, None],
        )
        self._floor, self._exhausted = table.floor.reshape(shape) * self._k[:, None], table.exhausted.reshape(shape)
        self.most = int(np.flatnonzero(table.present.any(axis=0)).max(initial=0)) + 1

    def floor(self, size: int) -> Floats:
        """The highest Re β that so many modes leave out."""
        return self.beta[..., size].real if size < self.beta.shape[-1] else self._floor

    def exhausted(self, size: int) -> Any:
        """Where they leave out radiation alone."""
        return ~self.present[..., size] if size < self.beta.shape[-1] else self._exhausted

    @cached_property
    def _scales(self) -> Complexes:
        table, designs = self._table, self._designs.ravel()
        return unit_scales(coaxial_norms(table.order, table.x, self._traces(designs, table.x)), table.leading())

    def _traces(self, designs: Ints, x: Floats) -> Traces:
        table = self._table
        layer = np.column_stack([table.layer_at(designs, x), np.full(designs.size, self.layers)])
        q = np.take_along_axis(table.q[designs], layer[:, None], axis=2)
        return Traces(
            table.tangential(designs, x), table.indices[designs[:, None], layer] ** 2, q, table.own_n_eff[designs]
        )

    def overlaps(self, left: Any, right: Any) -> Overlaps:
        """For each of these pairs of guides."""
        places, (wavelengths, _, count) = np.arange(self._designs.shape[1]), self.beta.shape
        left, right, size = (
            places[left],
            places[right],
            1 + _NUMBERS_AT_ONCE // (wavelengths * count * (count + 40 * self.layers)),
        )
        parts = [self._overlaps(left[at : at + size], right[at : at + size]) for at in range(0, left.size, size)]
        return Overlaps(*(np.concatenate(one, axis=1) for one in zip(*parts, strict=True)))

    def _overlaps(self, left: Ints, right: Ints) -> Overlaps:
        stop_if_given_up()
        designs = self._designs[:, left].ravel(), self._designs[:, right].ravel()
        x = self._table.x[designs[0]]
        if not np.array_equal(x, self._table.x[designs[1]]):
            x = np.sort(np.concatenate([x, self._table.x[designs[1]]], axis=1))
        first, second = (self._traces(own, x) for own in designs)
        both: Any = coaxial_overlaps(self._table.order, x, first, second)
        both *= (0.5 * self._scales[designs[0], :, None] * self._scales[designs[1], None, :])[:, None]
        both = (both.real if self._is_real else both).reshape(len(self._k), -1, *both.shape[1:])
        near, far = np.sqrt(first.permittivity), np.sqrt(second.permittivity)
        contrast = np.abs((near - far) / (near + far)).max(axis=1).reshape(both.shape[:2])
        return Overlaps(both[:, :, 0] + both[:, :, 1], both[:, :, 0] - both[:, :, 1], contrast)

    def parts(self, guide: int, rho: Floats) -> Complexes:
        """At the first wavelength, as (part, mode, radius)."""
        return np.asarray(
            self._table.parts(np.array([guide]), self._k[0] * rho[None])[:, 0] * self._scales[guide, :, None]
        )


class OneGuide(NamedTuple):
    """The `LocalModes` of one of them."""

    modes: Modes
    guide: int
    size: int

    @property
    def labels(self) -> list[Label | None]:
        present = self.modes.present[0, self.guide, : self.size].tolist()
        return [label_at(self.modes.like, place) if there else None for place, there in enumerate(present)]

    def parts(self, rho: Floats) -> Complexes:
        return self.modes.parts(self.guide, rho)[:, : self.size]
