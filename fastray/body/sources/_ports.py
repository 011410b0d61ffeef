"""The feeds of ports: one that sends 1 W, and each of a network's in turn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastray._core import Complexes, checks
from fastray.body.mesh import Mesh, Scene
from fastray.body.operator import Problem
from fastray.body.ports import GuideEnd, Terminal, check_guiding
from fastray.body.sources._feed import HALF, Channel, Drive, Feed, linear_channel, no_loads
from fastray.body.sources._records import RodMode
from fastray.materials import index_at
from fastray.rod import Rod
from fastray.rod.basis import Port
from fastray.rod.modes import Label, plain_mode


class _Launcher(Feed):
    """It sends a mode of 1 W if it `is_watt`, or else of the amplitude 1 in the norm with no conjugate."""

    is_watt: bool

    def incoming(self, mesh: Mesh, channel: Channel, terminal: Terminal) -> Complexes | None:
        plane, label = self.sent(channel)  # type: ignore[misc]
        if plane is not terminal:
            return None
        modes = terminal.modes(mesh, label.order)
        units = (
            terminal.unit(modes.admittance) if self.is_watt else network_units(terminal, modes.admittance, modes.signs)
        )
        amplitudes, own = np.zeros(len(modes.names), np.complex128), modes.names.index(label)
        amplitudes[own] = 1 / units[own]
        return amplitudes

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        (plane, label), loads = self.sent(channel), no_loads(mesh)  # type: ignore[misc]
        if isinstance(plane, GuideEnd):
            plane.add_sheet(plane.modes(label.order)[str(label)], mesh, loads)
        else:
            modes = plane.modes(mesh, label.order)
            modes.add_load(-2j * modes.admittance * self.incoming(mesh, channel, plane), loads)
        return Drive(loads)


def network_units(terminal: Terminal, admittance: Complexes, signs: np.ndarray) -> Complexes:
    """As `Terminal.unit`, in the convention of a `Network`."""
    return np.asarray(signs * np.sqrt(math.pi * admittance / terminal.problem.impedance))


class PortFeed(_Launcher):
    is_guided = is_watt = True
    port: Port

    def __init__(self, problem: Problem, source: Any) -> None:
        super().__init__(problem, source)
        self.port = self._port()
        self.mode_name = self.port.mode
        self.seat([self.port])

    def _port(self) -> Port:
        return self.source

    def seat(self, ports: Sequence[Port], lossy: bool = False) -> None:
        super().seat(ports, lossy)
        self._check()

    def _check(self) -> None:
        self.planes[0].require_travelling(self.port._label)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        order, (along, across) = self.port._label.order, self.port._jones.tolist()
        return (
            Channel(order, HALF * (along - 1j * across), HALF * (along + 1j * across)) if order else linear_channel(0),
        )


class RodFeed(PortFeed):
    """That of a `RodMode`, whose modes have the phases of `Mode.field`."""

    def _port(self) -> Port:
        source, problem = self.source, self.problem
        rod = Rod(source.radius, float(_RealPart(source.index)(problem.wavelength)), problem.outer_index)
        mode = plain_mode(rod, problem.wavelength, source.mode)
        checks.require(mode.guided, "radius", source.radius, f"large enough to guide the mode {mode.name}")
        check_guiding(mode.w)
        return Port(rod, source.z, mode.name)

    def _check(self) -> None:
        # With a receiver it is a port like any other, so that what is received is an entry of the S-matrix.
        self.guides[0].is_signed = self.receiver is not None


@dataclass(frozen=True)
class _RealPart:
    material: Any

    def __call__(self, wavelength: Any) -> Any:
        return index_at("index", self.material, wavelength, lossy=True).real


def as_port(port: Any, outer_index: Any) -> Any:
    """The port that a `RodMode` stands for in these surroundings. Anything else is returned as it is."""
    if not isinstance(port, RodMode):
        return port
    index = _RealPart(port.index) if callable(port.index) else np.real(port.index)
    return Port(Rod(port.radius, index, outer_index), port.z, port.mode)


class NetworkFeed(_Launcher):
    """`listed` has each distinct mode of the ports as (plane, label). A channel's `kind` is its place there.

    `rows` is that place for each port. The channels are the modes whose fields are kept: the travelling ones, and all
    of a short list.
    """

    is_guided, is_watt = True, False
    _FEW = 6

    def __init__(self, problem: Problem, source: Sequence[Port]) -> None:
        super().__init__(problem, source)
        self.seat(source, lossy=True)
        plane = {id(port): number for number, terminal in enumerate(self.planes) for port in terminal.ports}
        places: dict[tuple[int, Label], int] = {}
        self.rows = [places.setdefault((plane[id(port)], port._label), len(places)) for port in source]
        self.listed = list(places)
        for number, label in self.listed:
            if isinstance(guide := self.planes[number], GuideEnd):
                guide.require_travelling(label)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        terminals = [self.planes[number] for number, _ in self.listed]
        ratios = [
            one.cutoff(label) / abs(scene.wavenumbers[1] * scene.index[one.region]) if isinstance(one, Terminal) else 0
            for one, (_, label) in zip(terminals, self.listed, strict=True)
        ]
        kept = [kind for kind, ratio in enumerate(ratios) if ratio <= max(1, min(ratios)) or len(ratios) <= self._FEW]
        return tuple(sorted(map(self.channel, kept), key=lambda channel: channel.order))

    def channel(self, kind: int) -> Channel:
        return linear_channel(self.listed[kind][1].order)._replace(kind=kind)

    def sent(self, channel: Channel) -> tuple[Terminal | GuideEnd, Label]:
        number, label = self.listed[channel.kind]
        return self.planes[number], label
