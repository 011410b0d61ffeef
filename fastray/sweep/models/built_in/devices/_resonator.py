"""The model "resonator": one resonance of a sphere, a disk or a torus, followed by its field from a reference shape.

Every design is reached from that shape, so that it does not depend on the others, or on the order of solving them.
"""

from collections.abc import Callable
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from fastray._core import DesignError, checks, holding_warnings, warn_where
from fastray.body import Body, Part, Resonance, resonances
from fastray.body.resonance import LostError
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    RTOL,
    BuiltIn,
    Parameter,
    Result,
    one_of,
)
from fastray.sweep.models.built_in._full_wave import LOSS_TANGENT, with_loss

_SHAPES: dict[str, Callable[[float, Any, Any], Part]] = {
    "sphere": lambda radius, height, index: Part.sphere(radius, index),
    "disk": Part.tube,
    "torus": lambda radius, height, index: Part.torus(radius, height / 2, index),
}
_MOST_HALVINGS = 4
_RESULTS = {
    "resonant_wavelength": Result("resonant vacuum wavelength", "{L}"),
    "q": Result("quality factor"),
    "mode_volume": Result("mode volume", "{L}^3"),
    "q_radiation": Result("quality factor of the radiation", usual=False),
    "q_absorption": Result("quality factor of the absorption", usual=False),
    "error": Result("estimated error"),
    "q_error": Result("estimated error of q", usual=False),
}


def _body(shape: str, sizes: Any, index: Any, outer_index: Any) -> Body:
    return Body([_SHAPES[shape](sizes[0], sizes[1], index)], outer_index)


@lru_cache(maxsize=2)
def _reference(body: Body, wavelength: float, order: int, min_q: float, rtol: float) -> tuple[Resonance, list[Any]]:
    """The resonance nearest to a wavelength, and the warnings of its search."""
    for width in 0.3 / (order + 3) * 2.0 ** np.arange(3):
        with holding_warnings() as concerns:
            found = resonances(body, wavelength / (1 + width), wavelength * (1 + width), order, min_q, rtol)
        if found:
            return min(found, key=lambda one: abs(np.log(one.wavelength / wavelength))), concerns
    raise DesignError("the reference shape has no resonance near the wavelength", f" {wavelength:g}, at this order")


def _reached(start: Resonance, body_at: Callable[[float], Body], ends: tuple[float, float], halvings: int) -> Resonance:
    try:
        return start.follow(body_at(ends[1]))
    except LostError:
        if not halvings:
            raise
    middle = _reached(start, body_at, (ends[0], sum(ends) / 2), halvings - 1)
    return _reached(middle, body_at, (sum(ends) / 2, ends[1]), halvings - 1)


def _design(shape: str, rtol: float, wavelength: float, order: Any, min_q: float, **given: Any) -> list[float]:
    if (shape == "sphere") == ("height" in given):
        raise ValueError("a disk or a torus needs a height, and a sphere has none")
    sizes = np.array([given["radius"], given.get("height", 1.0)])
    first = np.array([given.get("reference_radius", sizes[0]), given.get("reference_height", sizes[1])])
    index, outer = with_loss(given["index"], given.get("loss_tangent")), given["outer_index"]
    order = checks.single("order", checks.integer("order", order, 0, 10_000))
    one, concerns = _reference(
        _body(shape, first, given.get("reference_index", index), outer), wavelength, order, min_q, rtol
    )
    for concern in concerns:
        warn_where(True, concern.category, concern.reason)
    if (first != sizes).any() or "reference_index" in given:
        one = _reached(
            one, lambda t: _body(shape, first + t * (sizes - first), index, outer), (0.0, 1.0), _MOST_HALVINGS
        )
    return [one.wavelength, one.q, one.mode_volume, one.q_radiation, one.q_by_part[0], one.error, one.q_error]


def _solve(shape: str, rtol: float = 1e-5, **given: Any) -> SimpleNamespace:
    arrays = {name: one for name, one in given.items() if isinstance(one, np.ndarray)}
    size = np.broadcast_shapes(*(one.shape for one in arrays.values()))
    values, refusals = np.empty((len(_RESULTS), *size)), dict[int, ValueError]()
    for number, at in enumerate(np.ndindex(size)):
        own = given | {name: np.broadcast_to(one, size).item(at) for name, one in arrays.items()}
        with holding_warnings() as concerns:
            try:
                values[:, *at] = _design(shape.strip().lower(), rtol, **own)
            except ValueError as error:
                refusals[number] = error
        for concern in concerns:
            warn_where(np.arange(values[0].size).reshape(size) == number, concern.category, concern.reason)
    checks.refuse_designs(refusals, size)
    return SimpleNamespace(**dict(zip(_RESULTS, values, strict=True)))


MODEL = BuiltIn(
    "resonator",
    _solve,
    {
        "shape": one_of("shape", tuple(_SHAPES), "disk"),
        "radius": Parameter("length", "radius"),
        "height": Parameter("length", "height", None),
        "index": INDEX,
        "loss_tangent": LOSS_TANGENT,
        "outer_index": OUTER_INDEX,
        "order": Parameter("number", "azimuthal order"),
        "wavelength": Parameter("length", "vacuum wavelength near the reference's resonance"),
        "min_q": Parameter("number", "lowest quality factor", 10.0),
        "reference_radius": Parameter("length", "radius of the reference", None),
        "reference_height": Parameter("length", "height of the reference", None),
        "reference_index": INDEX._replace(description="index of the reference", default=None),
        "rtol": RTOL,
    },
    _RESULTS,
    (1, 2),
    single=("shape", "rtol"),
    for_workers=True,
)
