"""The finite-element solution on one mesh."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from fastray._core import Complexes, in_threads
from fastray.body.elements import Sample
from fastray.body.mesh import Mesh
from fastray.body.operator import Space, System
from fastray.body.sources._feed import Channel, Feed, crossed


class State(NamedTuple):
    """`coefficients` has the axes (element, function) for each channel. `inside` has each one's `Feed.inside`."""

    feed: Feed
    mesh: Mesh
    channels: tuple[Channel, ...]
    coefficients: Sequence[Complexes]
    inside: Sequence[dict[int, Complexes]] = ()

    def total(self, sample: Sample, number: int) -> Complexes:
        """The whole field of a channel, at real points."""
        channel, share = self.channels[number], self.feed.share(self.mesh)
        field = sample.fields(channel.order, self.coefficients[number])
        if share is not None:
            value, gradient = sample.linear(share)
            lit = (value != 0) | gradient.any(axis=-1)
            known = self.feed.known(channel, sample.rho.real[lit], sample.z.real[lit])
            added = value[lit, None] * known
            # curl (ψW) = ψ curl W + ∇ψ × W.
            added[:, 3:] -= 1j * crossed(gradient[lit], known)[:, 3:]
            field[lit] += added
        return field


def solve_on(
    feed: Feed, space: Space, channels: tuple[Channel, ...], systems: dict[int, System] | None = None
) -> State:
    """Solve for each channel. The factors of each order are kept only if there are `systems` to put them in."""

    def of_order(alike: list[Channel]) -> list[Complexes]:
        order = alike[0].order
        drives = [feed.drive(space.mesh, channel) for channel in alike]
        system = System(feed.problem, space, order, [one.modes(space.mesh, order).end for one in feed.terminals])
        if systems is not None:
            systems[system.order] = system
        return [system.solve(drive.loads) + drive.given for drive in drives]

    orders = [list(alike) for _, alike in groupby(channels, lambda channel: channel.order)]
    found = in_threads(of_order, orders, "azimuthal orders")
    return state_of(feed, space.mesh, channels, [coefficients for alike in found for coefficients in alike])


def state_of(feed: Feed, mesh: Mesh, channels: tuple[Channel, ...], coefficients: Sequence[Complexes]) -> State:
    inside = [feed.inside(mesh, *one) for one in zip(channels, coefficients, strict=True)]
    return State(feed, mesh, channels, coefficients, inside)
