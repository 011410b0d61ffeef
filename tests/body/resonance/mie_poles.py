"""The poles of Mie's series for a plain sphere, as an independent route."""

import mpmath as mp


def pole(radius, index, degree, is_te, wavelength, q):
    """The wavelength and the q of the pole next to a guess. `index` may be a function of the complex wavenumber."""

    def slope(ratio, x):
        """ψ′/ψ of a Riccati function, upwards from ψ₋₁/ψ₀."""
        for n in range(degree):
            ratio = 1 / ((2 * n + 1) / x - ratio)
        return ratio - degree / x

    def mismatch(k):
        n = index(k) if callable(index) else index
        return (n if is_te else 1 / mp.mpc(n)) * slope(mp.cot(n * k * radius), n * k * radius) - slope(1j, k * radius)

    with mp.workdps(60):
        k = 2 * mp.pi / wavelength * (1 - mp.mpc(0, 0.5) / q)
        for _ in range(8):
            here = mismatch(k)
            step = here * 1e-25 / (mismatch(k + mp.mpf(1e-25)) - here)
            k -= step * min(1, 0.02 * abs(k / step)) if step else 0
        return float(2 * mp.pi / k.real), float(k.real / (-2 * k.imag))


def nearest_pole(radius, index, degrees, found):
    poles = [pole(radius, index, n, is_te, found.wavelength, found.q) for n in degrees for is_te in (True, False)]
    return min(poles, key=lambda one: abs(one[0] / found.wavelength - 1))
