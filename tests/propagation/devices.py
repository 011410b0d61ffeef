"""The devices of the shared table, in micrometres."""

import fastray as fr
from tests.tables import read_cases

FIBRE = fr.LayeredRod([4.1, 62.5], [1.4492, 1.444])
CASES = read_cases("fibre_devices.json")


def sections_of(case):
    if case["what"] == "taper":
        length, waist = case["length"], case["waist_scale"]
        if case["shape"] == "exponential":
            return [fr.Section(FIBRE, length, lambda z: waist ** (z / length))]
        middle = fr.Section(FIBRE, case["waist_length"], [waist, waist])
        return [fr.Section(FIBRE, length, [1, waist]), middle, fr.Section(FIBRE, length, [waist, 1])]
    end = fr.Section(FIBRE, 0)
    if case["what"] == "multimode section":
        return [end, fr.Section(fr.LayeredRod([case["radius"], 62.5], [case["index"], 1.444]), case["length"]), end]
    raised, half = fr.LayeredRod([4.1, 62.5], [1.4492 + case["swing"], 1.444]), case["period"] / 2
    return [end, fr.Repeat([fr.Section(raised, half), fr.Section(FIBRE, half)], case["periods"])]


def pipe(radius, inner=0.0, index=1.0, wall=fr.PEC):
    return fr.LayeredRod([inner, radius], [wall, index], wall) if inner else fr.LayeredRod([radius], [index], wall)
