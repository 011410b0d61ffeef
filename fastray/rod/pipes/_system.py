"""A chain at one level of refinement, solved at any wavelengths."""

from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, in_threads, thread_count
from fastray.rod.pipes._admittance import Blocks, Lines, Section, endless, weighted
from fastray.rod.pipes._chain import Chain, Pipes
from fastray.rod.pipes._elimination import Plan, eliminate

# How far poles are avoided. It differs between two levels, so that their difference shows its effect.
_GUARDS = 2e-9, 5e-9
_BYTES_A_TASK = 60e6


class Scattering(NamedTuple):
    """`absorbed` is the power lost for a unit wave into each port."""

    s: Complexes
    omitted: Floats
    absorbed: Floats


def rows_of(pipes: Pipes, rows: np.ndarray) -> Pipes:
    return pipes._replace(wavenumber=pipes.wavenumber[rows], index=pipes.index[rows], impedance=pipes.impedance[rows])


class System:
    def __init__(self, chain: Chain, level: int) -> None:
        self.chain, self.level, self.modes = chain, level, chain.level(level)
        seen: dict[tuple[int, int], int] = {}
        inside = range(1, len(self.modes) - 1)
        self.plan = Plan([seen.setdefault((chain.numbers[place], id(self.modes[place])), place) for place in inside])
        self.ends = self.modes[0], self.modes[-1]
        self.ports = [
            modes.find(labels) if modes and labels else (np.zeros(0, np.int64), np.zeros(0))
            for modes, labels in zip(self.ends, chain.ends, strict=True)
        ]

    def section(self, pipes: Pipes, place: int) -> Section | None:
        modes = self.modes[place]
        return Section(modes, pipes, self.chain.stretches[place], _GUARDS[self.level % 2]) if modes else None

    def fields(self, pipes: Pipes, everywhere: bool = False) -> tuple[list[Complexes], list[Lines]]:
        """On the apertures, for a unit wave into each port, and the lines of the two endless pipes."""
        nothing = np.zeros((pipes.wavenumber.size, 0, 0), complex)

        def blocks(place: int) -> Blocks:
            section = self.section(pipes, place)
            return section.blocks() if section else (nothing, nothing, nothing)

        lines, loads, drives = [], [], []
        for end, (modes, (places, signs)) in enumerate(zip(self.ends, self.ports, strict=True)):
            own = endless(modes, pipes, self.chain.stretches[-end]) if modes else Lines(*[nothing.sum(axis=1)] * 2)
            overlaps = modes.overlaps[0] if modes else nothing[0].real
            lines.append(own)
            loads.append(weighted(overlaps, own.admittance, overlaps))
            drives.append(2 * (signs * np.sqrt(own.admittance[:, places]))[:, None] * overlaps[places].T)
        return eliminate(self.plan, blocks, loads, drives, everywhere), lines

    def scattering(self, pipes: Pipes) -> Scattering:
        distinct = {id(modes): modes for modes in self.modes if modes}.values()
        functions = np.mean([modes.overlaps[0].shape[1] for modes in distinct] or [0])
        most = max((modes.cutoffs.size for modes in distinct), default=0)
        held = 16 * functions * (functions + len(self.chain.ends[0])) * (len(self.plan.links) + 8)
        held += (400 if pipes.impedance.any() else 30) * most**2 + 1
        count = pipes.wavenumber.size
        tasks = -(-count // min(max(int(_BYTES_A_TASK / held), 1), 64))
        tasks = min(-(-tasks // thread_count()) * thread_count(), count)
        parts = in_threads(
            lambda rows: self.scattered(*self.fields(rows_of(pipes, rows))), np.array_split(np.arange(count), tasks)
        )
        return Scattering(*map(np.concatenate, zip(*parts, strict=True)))

    def scattered(self, fields: list[Complexes], lines: list[Lines]) -> Scattering:
        """From the fields on the two end apertures."""
        count, start = fields[0].shape[-1], 0
        s = np.zeros((len(fields[0]), count, count), complex)
        omitted, absorbed = np.zeros((len(s), 2, count, 2)), np.zeros((len(s), count))
        for end, (modes, (places, signs)) in enumerate(zip(self.ends, self.ports, strict=True)):
            if modes is None:
                continue
            (decay, admittance), own = lines[end], start + np.arange(places.size)
            total = np.sqrt(admittance)[..., None] * (modes.overlaps[0] @ fields[end])
            arriving = np.zeros(total.shape[1:])
            arriving[places, own] = signs
            leaving = total - arriving
            s[:, own], start = signs[:, None] * leaving[:, places], start + places.size
            turned = (admittance / np.abs(admittance))[..., None]
            absorbed += np.sum(total.conj() * (arriving - leaving) * turned, axis=1).real
            leaving[:, places] = 0
            travelling = -decay.imag > decay.real
            omitted[:, end] = np.sqrt(np.abs(leaving.mT) ** 2 @ np.stack([travelling, ~travelling], axis=-1))
        return Scattering(s, omitted, absorbed)
