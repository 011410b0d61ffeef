"""The S-matrices of pieces in their local modes, and the waves between them. Arrays start with the wavelength.

Pieces are joined by Redheffer's star product, and a repeated one by doubling.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fastray._core import Complexes, Floats, Ints, stop_if_given_up
from fastray.rod.modes import Label


class Block(NamedTuple):
    """Reflection and transmission for waves from the left, and then for those from the right, each as (to, from)."""

    r: NDArray[Any]
    t: NDArray[Any]
    back_r: NDArray[Any]
    back_t: NDArray[Any]

    def mirrored(self) -> "Block":
        return Block(self.back_r, self.back_t, self.r, self.t)


def star(first: Block, second: Block) -> Block:
    echo, kept = first.back_r @ second.r, first.t.shape[-1]
    forwards = np.concatenate([first.t, first.back_r @ second.back_t], axis=-1)
    # One bounce is exact to rounding between weak mirrors.
    if np.abs(echo).max() * echo.shape[-1] < 1e-8:
        forwards = forwards + echo @ forwards
    else:
        forwards = np.linalg.solve(np.eye(echo.shape[-1]) - echo, forwards)
    backwards = second.r @ forwards
    backwards[..., kept:] += second.back_t
    left, right = first.back_t @ backwards, second.t @ forwards
    return Block(first.r + left[..., :kept], right[..., :kept], second.back_r + right[..., kept:], left[..., kept:])


class LocalModes(Protocol):
    """Those of one cross-section at one wavelength. A mode that is not guided has no label."""

    @property
    def labels(self) -> Sequence[Label | None]: ...

    def parts(self, rho: Floats) -> Complexes:
        """As `ModeSolution.parts`, with the axes (part, mode, radius), and with ∫ e · Z₀g k₀²ρ dρ = 1."""


class Visit(NamedTuple):
    """The amplitudes towards +z and −z, as (height, mode), at some `places` among the heights that were asked for."""

    places: Ints
    modes: LocalModes
    ahead: Complexes
    back: Complexes


class Node:
    """A piece of a device."""

    length = 0.0

    @property
    def block(self) -> Block:
        raise NotImplementedError

    def after(self, block: Block) -> Block:
        return star(block, self.block)

    def visit(self, ahead: Complexes, back: Complexes, z: Floats, places: Ints) -> Iterator[Visit]:
        """At one wavelength, for the waves that enter on the left and on the right."""
        raise NotImplementedError


class Uniform(Node):
    """`beta` and `modes` are functions, so that a long staircase need not keep all its modes."""

    def __init__(self, length: float, beta: Callable[[], Complexes], modes: Callable[[], LocalModes]) -> None:
        self.length, self.beta, self.modes = length, beta, modes

    @property
    def block(self) -> Block:
        phases = np.exp(1j * self.length * self.beta())
        t = phases[..., None] * np.eye(phases.shape[-1])
        return Block(np.zeros_like(t), t, np.zeros_like(t), t)

    def after(self, block: Block) -> Block:
        phases = np.exp(1j * self.length * self.beta())
        rows, columns = phases[..., :, None], phases[..., None, :]
        return Block(block.r, rows * block.t, rows * block.back_r * columns, block.back_t * columns)

    def visit(self, ahead: Complexes, back: Complexes, z: Floats, places: Ints) -> Iterator[Visit]:
        # Before an endless guide's plane, a mode that does not arrive would overflow.
        beta, z = self.beta()[0], z[:, None]
        forwards, backwards = (
            wave * np.exp(1j * np.where(wave != 0, beta, 0) * way)
            for wave, way in ((ahead, z), (back, self.length - z))
        )
        yield Visit(places, self.modes(), forwards, backwards)


class Joint(Node):
    def __init__(self, make: Callable[[], Block]) -> None:
        self._make = make

    @property
    def block(self) -> Block:
        return self._make()


class Chain(Node):
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes, self.starts = nodes, np.cumsum([0.0] + [node.length for node in nodes])
        self.length = float(self.starts[-1])

    @cached_property
    def block(self) -> Block:
        nodes = self.nodes
        if len(nodes) > 1 and isinstance(nodes[0], Uniform):
            # A straight start only turns the phases of what follows it, as seen from the right.
            block, nodes = nodes[0].after(nodes[1].block.mirrored()).mirrored(), nodes[2:]
        else:
            block, nodes = nodes[0].block, nodes[1:]
        for node in nodes:
            stop_if_given_up()
            block = node.after(block)
        return block

    def visit(self, ahead: Complexes, back: Complexes, z: Floats, places: Ints) -> Iterator[Visit]:
        lengthy = np.flatnonzero(np.diff(self.starts) > 0)
        owner = lengthy[np.searchsorted(self.starts[lengthy[1:]], z, "right")]
        waves = inner_waves((node.block for node in reversed(self.nodes)), ahead, back)
        for number in np.unique(owner).tolist():
            own, node = owner == number, self.nodes[number]
            heights = np.clip(z[own] - self.starts[number], 0, node.length)
            yield from node.visit(waves[number][0], waves[number + 1][1], heights, places[own])


def inner_waves(
    from_the_right: Iterator[Block], ahead: Complexes, back: Complexes
) -> list[tuple[Complexes, Complexes]]:
    """The waves each way in every plane between blocks at one wavelength, and at the two ends."""
    mirror, source, sweeps = np.zeros((back.size, back.size), complex), back, []
    for block in from_the_right:
        stop_if_given_up()
        r, t, back_r, back_t = (one[0] for one in block)
        passed = np.linalg.solve(np.eye(len(t)) - back_r @ mirror, np.column_stack([t, back_r @ source]))
        returned = mirror @ passed
        returned[:, -1] += source
        sweeps.append((passed, returned))
        whole = back_t @ returned
        mirror, source = r + whole[:, :-1], whole[:, -1]
    waves = [(ahead, mirror @ ahead + source)]
    for passed, returned in reversed(sweeps):
        given = np.append(waves[-1][0], 1)
        waves.append((passed @ given, returned @ given))
    return waves


def repeated(period: Node, joint: Node | None, count: int) -> Node:
    """`count` periods, with the joint from the end of each to the start of the next."""
    doubled, parts, left = Chain([period, joint]) if joint else period, [], count - 1
    while left:
        if left & 1:
            parts.append(doubled)
        doubled, left = Chain([doubled, doubled]), left >> 1
    return Chain([*parts, period])


def visits(whole: Node, first: Uniform, last: Uniform, mode: int, z: Floats) -> Iterator[Visit]:
    """For a unit wave in one mode of the first guide, at any heights."""
    block, places = whole.block, np.arange(z.size)
    ahead, nothing = np.eye(block.t.shape[-1], dtype=complex)[mode], np.zeros(block.t.shape[-2], complex)
    beyond = z >= whole.length
    before = (z <= 0) & ~beyond
    if before.any():
        yield from first.visit(ahead, block.r[0, :, mode], z[before], places[before])
    if (inside := ~(before | beyond)).any():
        yield from whole.visit(ahead, nothing, z[inside], places[inside])
    if beyond.any():
        yield from last.visit(block.t[0, :, mode], nothing, z[beyond] - whole.length, places[beyond])
