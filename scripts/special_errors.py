"""Prints the tables of errors in docs/validation-functions.md, against mpmath.

Usage, from the project's root: python -m scripts.special_errors
"""

import warnings

import numpy as np

from fastray import ValidityWarning, special
from tests.special.exact import COMPLEX, complex_error, errors, exact_jyk

ORDER = 50


def bessel_table() -> None:
    random = np.random.default_rng(0)
    print("| orders | x | points | `jv` | `yv` | `kv` | `kve` |")
    for low, high, largest, count in ((0, 1, 1000, 600), (2, 100, 1000, 1500), (101, 5000, 10_000, 150)):
        orders = random.integers(low, high + 1, (3, count // 3))
        spread = (
            np.exp(random.uniform(np.log(1e-6), np.log(largest), count // 3)),
            random.uniform(0, largest, count // 3),
        )
        near_turning_point = np.abs(orders[2] + np.cbrt(orders[2] + 1) * random.uniform(-10, 10, count // 3))
        points = zip(orders.ravel().tolist(), np.concatenate([*spread, near_turning_point]), strict=True)
        worst = np.max([errors(special, order, x) for order, x in points], axis=0)
        print(f"| {low} to {high:,} | to {largest:,} | {count:,} |", *(f"{error:.0e} |" for error in worst))


def complex_table() -> None:
    random = np.random.default_rng(0)
    print("| orders, of either sign | points |", *(f"`{name}` |" for name in COMPLEX))
    for highest, count in ((2, 180), (20, 180), (200, 90)):
        orders = random.uniform(-highest, highest, count)
        orders[::2] = np.rint(orders[::2])
        ranges = 10 ** random.uniform(-6, 4, count), random.uniform(0, 30, count), random.uniform(0.7, 1.5, count)
        moduli = np.choose(np.arange(count) % 3, (*ranges[:2], ranges[2] * (np.abs(orders) + 1)))
        points, worst = moduli * np.exp(1j * random.uniform(-np.pi, np.pi, count)), []
        for name in COMPLEX:
            values = (getattr(special, name + ending)(orders, points) for ending in ("", "e"))
            worst.append(max(complex_error(name, *one) for one in zip(orders, points, *values, strict=True)))
        print(f"| to {highest} | {count} |", *(f"{error:.0e} |" for error in worst))


def asymptotic_table() -> None:
    terms = (1, 2, 3, 4, 6, 10, 20)
    print("| d | x |", *(f"{count} |" for count in terms), "uniform |")
    for distance in (-8, -4, -2, -1, 1, 2, 4, 8, 16, 64):
        x = ORDER + distance * np.cbrt(ORDER)
        exact = complex(*map(float, exact_jyk(ORDER, x)[:2]))
        with warnings.catch_warnings(action="ignore", category=ValidityWarning):
            values = [*(special.debye_hankel1(ORDER, x, count) for count in terms), special.uniform_hankel1(ORDER, x)]
        print(f"| {distance} | {x:.1f} |", *(f"{abs(value / exact - 1):.0e} |" for value in values))


if __name__ == "__main__":
    bessel_table()
    complex_table()
    asymptotic_table()
