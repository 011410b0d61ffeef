"""The characteristic equation of concentric layers, by the compound matrix method. All is real, or all complex.

The method is that of Ng and Reid, J. Comput. Phys. 30, 125 (1979): carry the 2×2 minors of two solutions, not the two.

With x = k₀ρ, b = n_eff, q = ε − b² and H scaled by Z₀, the four numbers e = E_z, h = −i H_z, G = −i x H_φ and
F = x E_φ are continuous, and real in a lossless guide. The regular fields fill a plane, (G, F) = Z (e, h) with Z
symmetric. It is kept as five minors, in the ratio (1, Z₁₁, Z₂₂, Z₁₂, det Z). They change linearly, so the equation has
no poles, and a thick barrier cannot make two solutions parallel.

In one medium the minors are a sum of five fixed solutions: one grows as the square of the regular Bessel function, one
falls as the square of the other, and three do neither. Near q = 0 these are combined so that none is singular.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Bools, Floats, read_only
from fastray._jit import inline

# A hybrid mode couples all components. The others are one scalar each: E_φ or an LP mode's field, and H_φ.
HYBRID, ELECTRIC, MAGNETIC = range(3)
# A smaller |ε − n_eff²| is raised to this, where Bessel functions are still finite.
SMALLEST_Q = 1e-200
# A layer thinner than this share of its radius is not there.
THINNEST = 1e-14


class Equation(NamedTuple):
    """`order` is that of the Bessel functions, which is 1 for the TE and TM modes of azimuthal order 0."""

    kind: int
    order: int


class RadialStack(NamedTuple):
    """One column for each design. A perfect conductor has the index NaN, in every column."""

    x: Floats  # k₀ × the outer radius of each layer
    indices: NDArray[Any]  # of each layer, and then of the outside

    @classmethod
    def of(cls, x: Any, indices: Any, dtype: Any = None) -> "RadialStack":
        return cls(read_only(x), read_only(indices, dtype or indices.dtype))

    @property
    def designs(self) -> int:
        return int(self.x.shape[1])

    @property
    def is_real(self) -> bool:
        return self.indices.dtype.kind == "f"

    def take(self, designs: Any) -> "RadialStack":
        return RadialStack.of(self.x[:, designs], self.indices[:, designs])

    def as_complex(self) -> "RadialStack":
        return RadialStack.of(self.x, self.indices, np.complex128)


class Roots(NamedTuple):
    """n_eff² = base² + excess. With an index for `base`, a small ε − n_eff² keeps its digits. NaN is no mode."""

    base: NDArray[Any]
    excess: NDArray[Any]

    @property
    def n_eff(self) -> NDArray[Any]:
        # In place, since fresh memory costs more than this arithmetic.
        square = np.asarray(self.base * self.base + self.excess)
        return np.sqrt(square, out=square)

    def q(self, index: Any) -> NDArray[Any]:
        """ε − n_eff² in a medium."""
        shape = np.broadcast_shapes(*map(np.shape, (index, *self)))
        q = np.subtract(index, self.base, out=np.empty(shape, np.result_type(index, *self)))
        q *= index + self.base
        q -= self.excess
        return np.asarray(q)

    def take(self, places: Any) -> "Roots":
        return Roots(self.base[places], self.excess[places])

    def as_real(self, stack: RadialStack) -> "Roots":
        """Of a lossless guide, from its outer index: the form in which the real solver gives them."""
        base = np.broadcast_to(np.nan_to_num(stack.indices[-1]), self.excess.shape)
        return Roots(base.copy(), -self.q(base).real)

    def put(self, places: Any, roots: "Roots") -> None:
        self.base[places], self.excess[places] = roots

    @classmethod
    def missing(cls, *shape: int, dtype: Any = np.complex128) -> "Roots":
        return cls(np.zeros(shape, dtype), np.full(shape, np.nan, dtype))


def is_metal(indices: NDArray[Any]) -> Bools:
    """A conductor has a permittivity that is negative, or nearly imaginary."""
    return np.asarray(np.isnan(indices) | (indices.imag > 0.9 * indices.real))


class Medium(NamedTuple):
    order: int
    b: Any
    eps: Any
    inverse_eps: Any
    q: Any


class Waves(NamedTuple):
    """The regular and the decaying Bessel function at one x, scaled so that x (h j′ − j h′) = 1.

    Their slopes are x j′ = n j − q u and x h′ = −n h − q v, so u and v are of the orders n + 1 and n − 1.
    """

    j: Any
    u: Any
    h: Any
    v: Any


@inline
def overlap(first: Any, second: Any) -> Any:
    """Proportional to det(Z − Z′): zero if two planes have a field in common."""
    crossed = first[1] * second[2] + first[2] * second[1]
    return first[0] * second[4] + first[4] * second[0] - crossed + 2.0 * first[3] * second[3]


@inline
def regular_plane(medium: Medium, waves: Waves) -> Any:
    n, b, eps, _, q = medium
    j, slope = waves.j, n * waves.j - q * waves.u
    return q * j * j, eps * j * slope, j * slope, -n * b * j * j, slope * slope - b * b * waves.u * (n * j + slope)


@inline
def decaying_plane(medium: Medium, waves: Waves) -> Any:
    n, b, eps, _, q = medium
    h, slope = waves.h, -n * waves.h - q * waves.v
    return q * h * h, eps * h * slope, h * slope, -n * b * h * h, slope * slope + b * b * waves.v * (n * h - slope)


@inline
def clear_of_zero(n: int, q_size: float, inner_x: float, outer_x: float) -> bool:
    """Whether the steady planes that divide by q lose fewer digits than those that do not."""
    area = inner_x * outer_x
    return q_size * area * max(area, n * n) > (n * n) ** 2


@inline
def _steady_planes(medium: Medium, waves: Waves, clear: float, inverse_q: Any) -> Any:
    """Two solutions that neither grow nor fall. The third is the constant (0, ε, −1, 0, 0)."""
    n, b, eps, _, q = medium
    j, u, h, v = waves
    mean, half_difference = -0.5 * (j * v + h * u), 0.5 * (h * u - j * v)
    slopes, twist, near = (n * j - q * u) * (-n * h - q * v), n * b * inverse_q, (1.0 - clear) * b
    skew = 0.5 * clear + 0.25 * (1.0 - clear) - near * b * half_difference
    return (
        (
            q * j * h,
            eps * q * mean,
            q * mean,
            -b * (q * half_difference + 0.5 * clear),
            slopes + b * (b * q * u * v - twist),
        ),
        (near * j * h, eps * near * mean, near * mean, skew, near * (n * half_difference + eps * u * v) + twist),
    )


@inline
def carry_plane(plane: Any, medium: Medium, inner: Waves, outer: Waves, fall: Any, clear: float, inverse_q: Any) -> Any:
    """The plane at a layer's outer edge, times `fall`: the square of the ratio of the waves' scales at its edges.

    `clear` is 1 where `clear_of_zero` holds and otherwise 0, and `inverse_q` is that over q.
    """
    b, q, kept = medium.b, medium.q, fall * medium.inverse_eps
    growing = overlap(plane, decaying_plane(medium, inner)) * medium.inverse_eps
    falling = overlap(plane, regular_plane(medium, inner)) * fall * kept
    first, second = _steady_planes(medium, inner, clear, inverse_q)
    along_first, along_second = overlap(plane, first), overlap(plane, second)
    # The inverse of the steady planes' overlaps with each other: −ε/2, 0 and 1/2 if clear, or −q/2, −b/4 and 1/8.
    one = -(2.0 * along_first + 4.0 * (1.0 - clear) * b * along_second) * kept
    two = 2.0 * clear * along_second * fall + (1.0 - clear) * (8.0 * q * along_second - 4.0 * b * along_first) * kept
    constant = 0.5 * (plane[1] - medium.eps * plane[2]) * kept
    up, down = regular_plane(medium, outer), decaying_plane(medium, outer)
    first, second = _steady_planes(medium, outer, clear, inverse_q)
    return (
        growing * up[0] + falling * down[0] + one * first[0] + two * second[0],
        growing * up[1] + falling * down[1] + one * first[1] + two * second[1] + constant * medium.eps,
        growing * up[2] + falling * down[2] + one * first[2] + two * second[2] - constant,
        growing * up[3] + falling * down[3] + one * first[3] + two * second[3],
        growing * up[4] + falling * down[4] + one * first[4] + two * second[4],
    )


@inline
def regular_slope(medium: Medium, waves: Waves) -> Any:
    """x j′ + n j. A scalar field y is carried with its x y′ + n y, which is continuous: over ε, for H_φ."""
    return 2 * medium.order * waves.j - medium.q * waves.u


@inline
def decaying_slope(medium: Medium, waves: Waves) -> Any:
    return -medium.q * waves.v


@inline
def carry_pair(value: Any, slope: Any, medium: Medium, inner: Waves, outer: Waves, fall: Any) -> Any:
    """As `carry_plane`, for a scalar field. The result is times the square root of `fall`."""
    growing = inner.h * slope - value * decaying_slope(medium, inner)
    falling = (value * regular_slope(medium, inner) - inner.j * slope) * fall
    return (
        growing * outer.j + falling * outer.h,
        growing * regular_slope(medium, outer) + falling * decaying_slope(medium, outer),
    )
