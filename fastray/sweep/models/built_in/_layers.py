"""The model "layers": one mode of a guide of concentric layers."""

import math
from typing import Any

import numpy as np

from fastray._core import checks
from fastray.rod import solve_mode
from fastray.rod.layered import stacked
from fastray.rod.modes import parse_name
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    WAVELENGTH,
    BuiltIn,
    Extended,
    Parameter,
    Result,
    family,
    one_of,
)
from fastray.sweep.models.built_in._modes import BEND, BEND_CHUNKS, BEND_RESULTS, bent

_LEAKY = {"true": True, "yes": True, "false": False, "no": False}


def _solve(
    layers: list[dict[str, Any]],
    outer_index: Any,
    wavelength: Any,
    mode: str,
    leaky: Any = None,
    power_layer: Any = 1,
    **bend: Any,
) -> Extended:
    layer = checks.single("power_layer", checks.integer("power_layer", power_layer, 1, len(layers) + 1))
    leaky = None if leaky is None else _LEAKY[str(leaky).strip().lower()]
    return Extended(solve_mode(bent(stacked(layers, outer_index), **bend), wavelength, mode, leaky=leaky), layer=layer)


MODEL = BuiltIn(
    "layers",
    _solve,
    {
        "layers": family(
            "layer",
            {
                "radius": Parameter("length", "outer radius", None),
                "thickness": Parameter("length", "thickness", None),
                "index": INDEX._replace(conductor=True),
            },
            either=(("radius",), ("thickness",)),
        ),
        "outer_index": OUTER_INDEX._replace(conductor=True),
        "wavelength": WAVELENGTH,
        "mode": Parameter("text", "mode", "HE11", lambda name: parse_name(name, scalar=True, metal=True)),
        "leaky": one_of("leaky", tuple(_LEAKY), None),
        "power_layer": Parameter("number", "layer of layer_power", None),
        **BEND,
    },
    {
        "n_eff": Result("real part of the effective index", getter=lambda mode: np.real(mode.n_eff), gaps=True),
        "attenuation": Result("attenuation of the power", "1/{L}", lambda mode: mode.attenuation(), gaps=True),
        "loss_db": Result("loss", "dB/{L}", lambda mode: 10 / math.log(10) * mode.attenuation(), gaps=True),
        "group_index": Result("group index", gaps=True),
        "power_fraction": Result("share of the power within the last radius", gaps=True),
        "layer_power": Result(
            "share of the power in one layer", getter=lambda mode: mode.layer_powers[..., mode.layer - 1], gaps=True
        ),
        "beta": Result("real part of the propagation constant", "1/{L}", lambda mode: np.real(mode.beta), gaps=True),
        "guided": Result("guided", dtype="bool"),
        "n_eff_imag": Result(
            "imaginary part of the effective index",
            getter=lambda mode: np.imag(mode.n_eff) + 0 * np.real(mode.n_eff),
            usual=False,
            gaps=True,
        ),
        "dispersion": Result("d(group index)/d(wavelength)", "1/{L}", usual=False, gaps=True),
        "effective_area": Result("effective area", "{L}^2", usual=False, gaps=True),
        "mode_field_diameter": Result("mode field diameter", "{L}", usual=False, gaps=True),
        **BEND_RESULTS,
    },
    slow_chunks=BEND_CHUNKS,
    chunk_range=(2**11, 2**15),
    single=("mode", "leaky", "power_layer"),
    for_workers=True,
)
