"""What a bend radius adds to the models of guides."""

from typing import Any

from fastray.rod import Bend
from fastray.sweep.models.built_in._declaration import Parameter, Result, one_of

PARAMETERS = {
    "bend_radius": Parameter("length", "radius of the bend", None),
    "bend_polarization": one_of("bend_polarization", ("x", "y"), None),
    "stress_factor": Parameter("number", "optical radius of the bend over the true one", None),
}
_BENT: dict[str, Any] = {"needs": ("bend_radius",), "gaps": True}
RESULTS = {
    "loss_per_turn": Result("loss in one turn of the bend", "dB", **_BENT),
    "error": Result("relative error of the effective index", **_BENT),
    "loss_error": Result("relative error of the loss", **_BENT),
}
# A bend takes as long as ten thousand straight guides.
CHUNKS = {"bend_radius": (16, 128)}


def bent(guide: Any, bend_radius: Any = None, **others: Any) -> Any:
    """The guide, or its bend if there is a radius."""
    if bend_radius is not None:
        return Bend(guide, bend_radius, others.get("bend_polarization", "x"), others.get("stress_factor", 1.0))
    if others:
        raise ValueError(f"{' and '.join(others)} cannot go without bend_radius")
    return guide
