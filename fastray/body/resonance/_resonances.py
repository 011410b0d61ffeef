"""The public call."""

from collections.abc import Iterable

from fastray._core import ToleranceWarning, checks, warn_where
from fastray.body.geometry import Body
from fastray.body.resonance._record import Resonance, resonance_of, warn_unsettled
from fastray.body.resonance._resonator import Resonator
from fastray.body.resonance._settle import LOOSEST_RTOL, TIGHTEST_RTOL, survey
from fastray.rod.basis import Port

HIGHEST_ORDER = 10_000


def resonances(
    body: Body,
    low: float,
    high: float,
    order: int,
    min_q: float = 10,
    rtol: float = 1e-5,
    *,
    ports: Port | Iterable[Port] = (),
) -> list[Resonance]:
    """Every resonance of one azimuthal order between two wavelengths, the longest first.

    Parameters
    ----------
    body : Body
        An open or a closed body. Of a closed one whose outside is bare convex metal, only the inside is searched.
    low, high : float
        The shortest and the longest vacuum wavelength, in the length unit.
    order : int
        The field varies as exp(i order φ). From 0 to 10,000.
    min_q : float, default 10
        The lowest quality factor that is wanted, at least 1.
    rtol : float, default 1e-5
        Relative error allowed in the wavelength, from 1e-9 to 1e-2. That allowed in q is its square root.
    ports : Port or sequence of Port, optional
        Each is a matched load for all the modes of its metal pipe, whatever its own `mode` is.

    Returns
    -------
    list of Resonance

    Raises
    ------
    ValueError
        If the window holds over about 300 resonances, or the body is too large.

    Warns
    -----
    ToleranceWarning
        If the count is unsure, or if an error is above its tolerance.
    """
    checks.instance("body", body, Body)
    low, high = (checks.single(name, checks.positive(name, one)) for name, one in (("low", low), ("high", high)))
    checks.require(low < high, "high", high, f"a longer wavelength than low, which is {low:g}")
    order = checks.single("order", checks.integer("order", order, 0, HIGHEST_ORDER))
    min_q, rtol = (
        checks.single("min_q", checks.finite("min_q", min_q)),
        checks.tolerance(rtol, TIGHTEST_RTOL, LOOSEST_RTOL),
    )
    checks.require(min_q >= 1, "min_q", min_q, "at least 1")
    ports = tuple(ports) if isinstance(ports, Iterable) else (ports,)
    for number, port in enumerate(ports):
        checks.instance(f"ports[{number}]", port, Port)
        if port.shape or port._is_guide:
            raise ValueError(f"ports[{number}] must be a single port of a metal pipe, but is {port}")

    settled, doubt = survey(Resonator(body, low, high, order, ports), min_q, rtol)
    found = [one for one in map(resonance_of, settled) if low <= one.wavelength <= high and one.q >= min_q]
    warn_where(bool(doubt), ToleranceWarning, f"the count of the resonances is unsure, since {doubt}")
    warn_unsettled(found, rtol)
    return sorted(found, key=lambda one: -one.wavelength)
