"""The model "grating": a fibre whose core has a higher index in a part of each period."""

from typing import Any

from fastray._core import checks
from fastray.propagation import Repeat, Section, Wave, propagate
from fastray.sweep.models.built_in._declaration import BuiltIn, Parameter, taken
from fastray.sweep.models.built_in.devices._device import FIBRE, RESULTS, fibre


def _solve(wavelength: Any, index: Any, swing: float, period: Any, periods: Any, duty: Any, **given: Any) -> Wave:
    options, period, duty = taken(given, "mode", "rtol"), checks.positive("period", period), checks.finite("duty", duty)
    checks.require((duty >= 0) & (duty <= 1), "duty", duty, "from 0 to 1")
    swing = checks.single("swing", checks.finite("swing", swing))
    raised = (lambda wavelength: index(wavelength) + swing) if callable(index) else index + swing
    plain, written = fibre(index=index, **given), fibre(index=raised, **given)
    cell = [Section(written, duty * period), Section(plain, (1 - duty) * period)]
    count = checks.integer("periods", periods, 0, 10**9)
    return propagate([Section(plain, 0.0), Repeat(cell, count)], wavelength, **options)


MODEL = BuiltIn(
    "grating",
    _solve,
    {
        **FIBRE,
        "swing": Parameter("number", "rise of the core's index"),
        "period": Parameter("length", "period"),
        "periods": Parameter("number", "number of periods"),
        "duty": Parameter("number", "share of a period that is raised", 0.5),
    },
    RESULTS,
    chunk_range=(256, 4096),
    single=("mode", "rtol", "swing"),
    shared=("wavelength",),
)
