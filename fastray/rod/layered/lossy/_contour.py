"""Every root in a rectangle of n_eff: counted by the argument principle, and parted by halving the rectangle.

The count and the subdivision are those of Delves and Lyness, Math. Comp. 21, 543 (1967).
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, paced, read_only
from fastray.rod.layered._equation import Equation, RadialStack, Roots
from fastray.rod.layered.lossy._continuation import moved
from fastray.rod.layered.lossy._misfit import ComplexGuide, sample_misfit

# How near, relative to the outer index, a contour comes to the line that parts the two sheets.
CLEARANCE = 1e-13
# The most by which the equation's logarithm may change between samples.
_LARGEST_CHANGE = 0.6
_MAX_SAMPLES, _SPARE_SAMPLES = 4_000_000, 20_000
# A root may lie on any one line, so there are others to try. None is a round number.
_CUTS = (0.4871, 0.5613, 0.4139, 0.6377, 0.2953)
_MARGINS = (1.3e-3, 4.7e-3, 1.9e-2)
_BLUR = 1e-12


class Rectangle(NamedTuple):
    low: complex
    high: complex

    @property
    def extent(self) -> float:
        return abs(self.high - self.low)

    def holds(self, n_eff: Complexes, slack: float = 0.0) -> np.ndarray:
        across = (n_eff.real >= self.low.real - slack) & (n_eff.real <= self.high.real + slack)
        return across & (n_eff.imag >= self.low.imag - slack) & (n_eff.imag <= self.high.imag + slack)

    def halves(self, share: float) -> tuple["Rectangle", "Rectangle"]:
        span = self.high - self.low
        if span.real > span.imag:
            cut = self.low.real + share * span.real
            return Rectangle(self.low, complex(cut, self.high.imag)), Rectangle(complex(cut, self.low.imag), self.high)
        cut = self.low.imag + share * span.imag
        return Rectangle(self.low, complex(self.high.real, cut)), Rectangle(complex(self.low.real, cut), self.high)


class RootCount(NamedTuple):
    box: Rectangle
    roots: int
    mean: complex


class ContourSearch:
    """The roots of one equation of one design. `sure` becomes False if a count fails, or a root is not found."""

    def __init__(self, stack: RadialStack, equation: Equation) -> None:
        self.stack, self.equation, self.sure = stack.as_complex(), equation, True
        self.branch = complex(self.stack.indices[-1, 0])
        # Without loss, a pipe's evanescent modes have no real part.
        self.closed = stack.is_real and math.isnan(self.branch.real)

    def count(self, box: Rectangle) -> list[RootCount]:
        """The counts of the box's part on each sheet, a little enlarged so that no root is on an edge."""
        line, found = self.branch.real, []
        sheets = [(0.0, line * (1 - CLEARANCE)), (line * (1 + CLEARANCE), math.inf)]
        for left, right in [(-math.inf, math.inf)] if math.isnan(line) else sheets:
            if box.high.real <= left or box.low.real >= right:
                continue
            for share in _MARGINS:
                margin = share * (box.high - box.low) + 1e-6 * box.extent * (1 + 1j)
                low, high = box.low - margin, box.high + margin
                part = self._winding(
                    Rectangle(complex(max(low.real, left), low.imag), complex(min(high.real, right), high.imag))
                )
                if part is not None:
                    found.append(part)
                    break
            else:
                self.sure = False
        return found

    def roots(self, counts: list[RootCount]) -> Roots:
        """Highest first."""
        waiting, found = list(counts), [Roots.missing(0)]
        while waiting:
            part = waiting.pop()
            box = part.box
            if part.roots == 0:
                continue
            guess = Roots(np.array([part.mean]), np.zeros(1, np.complex128))
            root = moved(self.stack, self.stack, self.equation, guess) if part.roots == 1 else Roots.missing(1)
            if self.closed and abs(root.n_eff.real[0]) < _BLUR * abs(root.n_eff[0]):
                root.excess.imag = 0.0
            if box.holds(root.n_eff).all():
                found.append(root)
            elif math.isnan(self.branch.real) and box.holds(-root.n_eff).all():
                # The same mode, going towards −z.
                continue
            elif box.extent > 1e-14 * abs(box.high) and (halves := self._halves(part)):
                waiting += halves
            else:
                # Roots that rounding cannot part.
                self.sure &= box.extent < _BLUR * abs(box.high)
                found += [guess] * part.roots
        roots = Roots(*map(np.concatenate, zip(*found, strict=True)))
        return roots.take(np.argsort(-roots.n_eff.real, kind="stable"))

    def _halves(self, whole: RootCount) -> list[RootCount]:
        for share in _CUTS:
            halves = [part for box in whole.box.halves(share) if (part := self._winding(box))]
            if len(halves) == 2 and halves[0].roots + halves[1].roots == whole.roots:
                return halves
        return []

    def _winding(self, box: Rectangle) -> RootCount | None:
        """None if the edge comes too near a root."""
        points = self._first_points(box)
        samples = self._sample(points, box)
        while points.size < _MAX_SAMPLES:
            steps, (change, travel) = np.diff(points), np.diff(samples)
            change.imag -= 2 * math.pi * np.round(change.imag / (2 * math.pi))
            lengths = np.abs(steps)
            rates = np.maximum(np.abs(change), 1.5 * np.abs(travel)) / lengths
            # A pair of roots beside the middle of a step turns it by 2π unseen, but shows in the steps on either side.
            rates = np.concatenate([rates[-1:], rates, rates[:1]])
            needs = lengths * np.maximum(rates[1:-1], np.maximum(rates[:-2], rates[2:])) / _LARGEST_CHANGE
            coarse = np.flatnonzero(~(needs <= 1))
            if not coarse.size:
                count = round(change.imag.sum() / (2 * math.pi))
                moment = ((points[:-1] + 0.5 * steps - box.low) * change).sum() / (2j * math.pi)
                return RootCount(box, count, box.low + moment / max(count, 1)) if count >= 0 else None
            # Far more samples than the fields' phase calls for can only be following noise.
            if points.size > _SPARE_SAMPLES + 30 * np.abs(travel).sum():
                break
            if np.isnan(needs).any() or (lengths[coarse] < 4e-15 * np.abs(points[coarse]) + 1e-100).any():
                break
            added = np.minimum(1.3 * needs[coarse], 7).astype(np.int64)
            step = coarse.repeat(added)
            place = np.arange(1, step.size + 1) - (np.cumsum(added) - added).repeat(added)
            more = points[step] + steps[step] * (place / (added.repeat(added) + 1))
            points, samples = (
                np.insert(points, step + 1, more),
                np.insert(samples, step + 1, self._sample(more, box), 1),
            )
        return None

    def _first_points(self, box: Rectangle) -> Complexes:
        """Round the box, ending at the start. They crowd towards the branch point, where a root leaves no sign afar."""
        corners = [box.low, complex(box.high.real, box.low.imag), box.high, complex(box.low.real, box.high.imag)]
        sides = []
        for start, end in zip(corners, [*corners[1:], box.low], strict=True):
            shares, branch = np.arange(6) / 6, (self.branch - start) / (end - start)
            if abs(branch.imag) < 0.2 and -0.2 < branch.real < 1.2:
                offsets = max(abs(branch.imag), 1e-16) * 3.0 ** np.arange(34)
                near = branch.real + np.concatenate([-offsets, offsets])
                shares = np.unique(np.concatenate([shares, near[(near > 0) & (near < 1)]]))
            sides.append(start + (end - start) * shares)
        points = np.concatenate([*sides, [box.low]])
        return points[np.append(np.diff(points) != 0, True)]

    def _sample(self, points: Complexes, box: Rectangle) -> Complexes:
        x, indices = self.stack.x[:, 0].copy(), self.stack.indices[:, 0].copy()
        design = ComplexGuide(x, indices, complex(indices[np.nanargmin(np.abs(indices - box.low))]), False)
        out = np.empty((2, points.size), np.complex128)
        for part in paced("contour", points.size, 20_000 // x.size):
            block = np.empty((2, part.stop - part.start), np.complex128)
            sample_misfit(design, self.equation, read_only(points[part], np.complex128), block)
            out[:, part] = block
        return out
