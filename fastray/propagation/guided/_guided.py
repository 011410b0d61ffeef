"""A device in its first guided modes. One set of modes serves three solutions: the best, and two that test it."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from fastray._core import Floats, in_threads
from fastray.propagation._band import Band
from fastray.propagation._blocks import Chain, Node, Uniform, visits
from fastray.propagation._method import Ends, Estimate, Method, ModalInterior, Outgoing, Task, gathered, joined
from fastray.propagation.device import CrossSection, Device, Piece, Repeated, Smooth, Straight, ends_of
from fastray.propagation.guided._modes import Modes, OneGuide, Overlaps, label_at, place_of
from fastray.propagation.guided._smooth import SmoothNode, Stations, heights_of
from fastray.propagation.guided._spectrum import Sample, bounced, samples_of, stacked
from fastray.propagation.guided._steps import Bound, Grating, Step, bounded

_FIRST_COUNT = 12
# Entries of all the matrices of overlaps: those of one batch of wavelengths, and the most at one wavelength.
_BATCH, _MOST_ENTRIES = 150_000, 2_000_000
# The error of the best solution, over its distance from one with steps twice as long, or with two thirds of the modes.
# The orders of convergence, 2 and over 3, would make these 0.33 and under 0.42.
_STEPS_SHARE, _MODES_SHARE = 0.5, 0.45
_Result = TypeVar("_Result")
# What the closed form's rounding can do to an amplitude.
_ROUNDING = 1e-8


class Guided(Method):
    """With `count` modes, and `fineness` pairs of steps in each cell of a smooth piece.

    The sources of its error are the steps, the modes that a lower count leaves out, and the bound on all the rest.
    """

    stride = 4

    def __init__(self, task: Task, count: int = 0, fineness: float = 1.0, bound: float = math.inf) -> None:
        named = [*task.inputs, *(label for side in task.outputs or () for label in side)]
        self.task, self.fineness, self._bound = task, fineness, bound
        self.count = count or _FIRST_COUNT + 2 * (3 * max(map(place_of, named)) // 4)
        self.most = self.count
        smooth = list({id(one): one for one in task.device.leaves() if isinstance(one, Smooth)}.values())
        self.twins = (
            {id(one): first for first, one in pairwise(smooth) if first.mirrors(one)} if len(smooth) == 2 else {}
        )
        self.smooth = [one for one in smooth if id(one) not in self.twins]
        self.heights = {id(one): heights_of(one, fineness) for one in self.smooth}
        self.corners = {guide: place for place, guide in enumerate(task.device.corners())}
        self.pairs = {pair: place for place, pair in enumerate(dict.fromkeys(_joints(task.device)))}
        self.stations = sum(map(len, self.heights.values())) + len(self.pairs) + 1

    @cached_property
    def guides(self) -> dict[int, list[CrossSection]]:
        return {id(one): list(map(one.at, self.heights[id(one)].tolist())) for one in self.smooth}

    def _mapped(self, function: Callable[["Batch"], _Result], wavelength: Floats) -> list[_Result]:
        work = self.stations * self.count**2
        parts = np.array_split(wavelength, min(math.ceil(wavelength.size * work / _BATCH), wavelength.size))
        _ = self.guides
        return in_threads(lambda part: function(Batch(self, part)), parts, "propagating")

    def ends(self, wavelength: Floats) -> Ends:
        return gathered(self._mapped(lambda batch: batch.ends(batch.best), wavelength))

    def estimate(self, wavelength: Floats) -> Estimate:
        return joined(self._mapped(Batch.estimate, wavelength))

    def over_band(self, wavelength: Floats) -> Estimate | None:
        """The errors of the method are the largest at the band's ends and middle."""
        band, degree, task = Band(wavelength), 4, self.task
        if not band.half or wavelength.size < 4 * degree or any(task.device.periods()):
            return None
        t = band.nodes(2)
        both = self._mapped(lambda batch: (batch.estimate(), batch.samples()), band.wavelength(t))
        tested, parts = joined([one for one, _ in both]), [one for _, one in both]
        worst = tested.errors.max(axis=0)
        if np.linalg.norm(worst) > task.rtol and (finer := self.refined(worst, 0.95 * task.rtol)):
            return finer.over_band(wavelength)
        inputs = np.eye(self.count)[list(map(place_of, task.inputs))]
        while 3 * degree <= wavelength.size:
            between = band.nodes(degree)[1::2]
            t, parts = np.append(t, between), parts + self._mapped(Batch.samples, band.wavelength(between))
            (analysis, synthesis), samples, pair = band.series(degree), stacked(parts), []
            for terms in (degree + 1, degree - degree // 4):
                weights = (synthesis[:, :terms] @ analysis[:terms])[:, np.argsort(np.argsort(-t))]
                if (waves := bounced(samples, weights, inputs, task.rtol / 30)) is None:
                    return None
                first, last = (
                    Outgoing(end.labels, one[:, : len(end.labels)]) for end, one in zip(tested.ends, waves, strict=True)
                )
                pair.append((first, last))
            misfit = task.distance(*pair) + task.rtol / 30
            errors = np.tile(tested.errors.max(axis=0), (wavelength.size, 1))
            errors[:, 0] = np.hypot(errors[:, 0], misfit)
            if np.linalg.norm(errors, axis=1).max() <= task.rtol or misfit.max() <= tested.error.max() / 3:
                return Estimate(pair[0], errors, np.full(wavelength.size, tested.radiating.any()))
            degree *= 2
        return None

    def refined(self, errors: Floats, aim: float) -> "Guided | None":
        (steps, modes, bound), count, fineness = errors.tolist(), self.count, self.fineness
        # More modes cannot lower a bound that is due to radiation.
        is_stuck = self.most < count or bound > 0.8 * self._bound
        aim = max(math.sqrt(max(aim**2 - bound**2, 0)), aim / 3, bound / 2 * (bound > aim)) if is_stuck else aim
        omitted = modes if is_stuck else math.hypot(modes, bound)
        if math.hypot(steps, omitted) > aim:
            if omitted > min(0.85 * aim, steps) and self.most >= count:
                count = 2 * round(count * min(max((1.7 * omitted / aim) ** 0.31, 1.2), 2.8) / 2)
            if steps > min(0.7 * aim, omitted):
                fineness *= min(max((2 * steps / aim) ** 0.42, 1.3), 4)
        finer = Guided(self.task, count, fineness, bound if count > self.count else self._bound)
        is_finer = (count, fineness) != (self.count, self.fineness)
        return finer if is_finer and finer.stations * min(count, 2.5 * self.most) ** 2 <= _MOST_ENTRIES else None

    def interior(self, wavelength: float, reach: float) -> ModalInterior:
        batch, device = Batch(self, np.array([wavelength])), self.task.device
        first, last = (batch.uniform(Straight(guide, 0.0), batch.size) for guide in (device.first, device.last))
        along = partial(visits, batch.best, first, last, place_of(self.task.inputs[0]))
        return ModalInterior(along, self.task.order, wavelength)


def _joints(device: Device) -> Iterator[tuple[CrossSection, CrossSection]]:
    pairs = [(ends_of(one)[1], ends_of(other)[0]) for one, other in pairwise(device.pieces)]
    for piece in device.pieces:
        if isinstance(piece, Repeated):
            pairs += [(piece.period.last, piece.period.first), *_joints(piece.period)]
    return (pair for pair in pairs if pair[0] != pair[1])


class Batch:
    """The modes and overlaps of a device at some wavelengths."""

    def __init__(self, method: Guided, wavelength: Floats) -> None:
        self.method, self.task, self._wavelength = method, method.task, wavelength
        self._phase = 2 * math.pi / wavelength.min() * self.task.device.length
        self._rtol = min(max(self.task.rtol / (30 * self._phase + 1), 1e-13), 1e-8)
        self.corners = self._solved(list(method.corners))
        self.along = {key: self._solved(guides) for key, guides in method.guides.items()}
        self._every = [self.corners, *self.along.values()]
        self.size = max(max(modes.most for modes in self._every), max(map(place_of, self.task.inputs)) + 1)
        method.most = self.size

    def _solved(self, guides: Sequence[CrossSection]) -> Modes:
        return Modes(guides, self._wavelength, self.task.inputs[0], self.method.count, self._rtol)

    @cached_property
    def at_joints(self) -> Overlaps:
        places = np.array([[self.method.corners[guide] for guide in pair] for pair in self.method.pairs])
        return self.corners.overlaps(places[:, 0], places[:, 1])

    @cached_property
    def _between_stations(self) -> dict[int, Overlaps]:
        return {key: modes.overlaps(slice(0, -1), slice(1, None)) for key, modes in self.along.items()}

    def uniform(self, piece: Straight, size: int) -> Uniform:
        modes, place = self.corners, self.method.corners[piece.guide]
        return Uniform(piece.length, lambda: modes.beta[:, place, :size], lambda: OneGuide(modes, place, size))

    def whole(self, size: int, coarse: bool = False) -> Chain:
        return self._chain(self.task.device, size, coarse, False, {})

    def _chain(self, device: Device, size: int, coarse: bool, periodic: bool, made: dict[object, Node]) -> Chain:
        nodes: list[Node | None] = []
        for number, piece in enumerate(device.pieces):
            if number:
                nodes.append(self._step(ends_of(device.pieces[number - 1])[1], ends_of(piece)[0], size, periodic, made))
            if id(piece) not in made:
                made[id(piece)] = self._node(piece, size, coarse, made)
            nodes.append(made[id(piece)])
        return Chain([node for node in nodes if node])

    def _step(
        self, left: CrossSection, right: CrossSection, size: int, periodic: bool, made: dict[object, Node]
    ) -> Node | None:
        if left != right and (left, right, periodic) not in made:
            modes, both = self.corners, [self.method.corners[left], self.method.corners[right]]
            overlaps = Overlaps(*(one[:, self.method.pairs[left, right]] for one in self.at_joints)).cut(size)
            present, beta = modes.present[:, both, :size], modes.beta[:, both, :size]
            made[left, right, periodic] = Step(
                overlaps, present, beta, modes.exhausted(size)[:, both].any(axis=1), periodic
            )
        return made.get((left, right, periodic))

    def _node(self, piece: Piece, size: int, coarse: bool, made: dict[object, Node]) -> Node:
        if isinstance(piece, Straight):
            return self.uniform(piece, size)
        if isinstance(piece, Repeated):
            period, place = piece.period, self.method.corners[piece.period.first]
            once, joint = (
                self._chain(period, size, coarse, True, made),
                self._step(period.last, period.first, size, True, made),
            )
            return Grating(
                once, joint, piece.count, self.corners.beta[:, place, :size], self.corners.floor(size)[:, place]
            )
        if twin := self.method.twins.get(id(piece)):
            return cast(SmoothNode, made[id(twin)]).mirrored(piece)
        modes, overlaps = self.along[id(piece)], self._between_stations[id(piece)].cut(size)
        numbers = modes.beta[..., :size], modes.present[..., :size], modes.floor(size), modes.exhausted(size)
        stations = Stations(self.method.heights[id(piece)], *numbers, overlaps)
        return SmoothNode(piece, stations.halved() if coarse else stations, self._solved)

    @cached_property
    def best(self) -> Chain:
        return self.whole(self.size)

    def samples(self) -> list[Sample]:
        return samples_of(self.best, self.method.count)

    def ends(self, whole: Node) -> Ends:
        inputs, device, sides = list(map(place_of, self.task.inputs)), self.task.device, []
        for guide, matrix in ((device.first, whole.block.r), (device.last, whole.block.t)):
            count = (
                self.corners.present[:, self.method.corners[guide], : matrix.shape[1]]
                .any(axis=0)
                .nonzero()[0]
                .max(initial=-1)
                + 1
            )
            labels = tuple(label_at(self.task.inputs[0], place) for place in range(count))
            sides.append(Outgoing(labels, matrix[:, :count, inputs].astype(complex)))
        return sides[0], sides[1]

    def estimate(self) -> Estimate:
        task, size, errors = self.task, self.size, np.zeros((self._wavelength.size, 3))
        ends = self.ends(self.best)
        if self.along:
            errors[:, 0] = _STEPS_SHARE * task.distance(ends, self.ends(self.whole(size, coarse=True)))
        if not all(modes.exhausted(size).all() for modes in self._every):
            errors[:, 1] = _MODES_SHARE * task.distance(ends, self.ends(self.whole(2 * (size // 3))))
        inputs = np.eye(size)[:, list(map(place_of, task.inputs))]
        bound = bounded(self.best, Bound.of(np.broadcast_to(inputs, (self._wavelength.size, *inputs.shape))))
        echo = np.broadcast_to(bound.echo[:, None], ends[0].values.shape)
        errors[:, 2] = task.weighed(ends, [echo, bound.doubt[:, : len(ends[1].labels)]]) + _ROUNDING
        errors[:, 2] += 2e-15 * self._phase
        # A graded guide has the fields of its finest staircase.
        for modes in (modes for modes in self._every if modes.graded):
            errors[:, 2] += 0.1 / modes.layers**2 + self._phase * self._rtol * (1e3 if modes.missed else 1)
        return Estimate(ends, np.minimum(errors, 2.0), bound.radiating)
