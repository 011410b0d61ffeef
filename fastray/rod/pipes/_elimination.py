"""The block-tridiagonal equations of a chain: periodic runs by cyclic reduction, and the rest by Thomas's algorithm."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from fastray._core import Complexes, stop_if_given_up
from fastray.rod.pipes._admittance import Blocks

# Joining two sections costs about as much as so many steps along the chain.
_COST_OF_A_PAIR = 3


class Plan:
    """`links` is the chain that is left once repeated neighbours are joined. The link −1 − i is `pairs[i]`."""

    def __init__(self, sections: Sequence[int]) -> None:
        self.links, self.pairs = list(sections), list[tuple[int, int]]()
        while True:
            pairs = list(zip(self.links[::2], self.links[1::2], strict=False))
            numbers = {pair: -1 - len(self.pairs) - place for place, pair in enumerate(dict.fromkeys(pairs))}
            if _COST_OF_A_PAIR * len(numbers) >= len(pairs):
                break
            self.pairs += numbers
            self.links = [numbers[pair] for pair in pairs] + self.links[2 * len(pairs) :]
        self.cost = 2 + len(self.links) + _COST_OF_A_PAIR * len(self.pairs)


def eliminate(
    plan: Plan,
    blocks_of: Callable[[int], Blocks],
    ends: Sequence[Complexes],
    drives: Sequence[Complexes],
    everywhere: bool = False,
) -> list[Complexes]:
    """The fields on the first and the last aperture, or `everywhere`, as (wavelength, function, drive).

    The two `ends` are the admittances of the endless pipes, and `drives` the currents that they bring.
    """
    uses = Counter(plan.links) + Counter(link for pair in plan.pairs for link in pair)
    kept: dict[int, Blocks] = {}
    middles: dict[int, np.ndarray] = {}

    def blocks(link: int) -> Blocks:
        stop_if_given_up()
        if link not in kept and link >= 0:
            kept[link] = blocks_of(link)
        elif link not in kept:
            (first, into, before), (after, onwards, last) = map(blocks, plan.pairs[-1 - link])
            size = first.shape[-1]
            middle = -np.linalg.solve(before + after, np.concatenate([into.mT, onwards], axis=-1))
            kept[link] = (
                first + into @ middle[..., :size],
                into @ middle[..., size:],
                last + onwards.mT @ middle[..., size:],
            )
            if everywhere:
                middles[link] = middle
        uses[link] -= 1
        return kept[link] if uses[link] else kept.pop(link)

    (load, drive), count, steps = (ends[0], drives[0]), drives[0].shape[-1], []
    for link in plan.links:
        first, mutual, last = blocks(link)
        steps.append(np.linalg.solve(load + first, np.concatenate([drive, mutual], axis=-1)))
        passed = mutual.mT @ steps[-1]
        load, drive = last - passed[..., count:], -passed[..., :count]
    fields: list[np.ndarray] = [np.linalg.solve(load + ends[1], np.concatenate([drive, drives[1]], axis=-1))]

    def fill(link: int, before: Complexes, after: Complexes) -> None:
        if link < 0:
            middle = middles[link] @ np.concatenate([before, after], axis=-2)
            fill(plan.pairs[-1 - link][1], middle, after)
            fields.append(middle)
            fill(plan.pairs[-1 - link][0], before, middle)

    for link, step in zip(plan.links[::-1], steps[::-1], strict=True):
        before = -step[..., count:] @ fields[-1]
        before[..., :count] += step[..., :count]
        if everywhere:
            fill(link, before, fields[-1])
        fields.append(before)
    return fields[::-1] if everywhere else [fields[-1], fields[0]]
