"""Arrays of real or complex numbers with about 32 digits, each the unevaluated sum of two doubles."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

EPSILON = 2.0**-104


def _halves(a: Any) -> tuple[Any, Any]:
    """Dekker's split into two parts whose products are exact."""
    scaled = 134217729.0 * a
    high = scaled - (scaled - a)
    return high, a - high


class DoubleDouble:
    __slots__ = ("hi", "lo")
    __array_ufunc__ = None

    def __init__(self, hi: Any, lo: Any = 0.0) -> None:
        self.hi, self.lo = hi, lo

    @classmethod
    def exact(cls, value: Any) -> "DoubleDouble":
        """From a Python or FLINT rational."""
        fraction = Fraction(int(value.numerator), int(value.denominator))
        return cls(float(fraction), float(fraction - Fraction(float(fraction))))

    @classmethod
    def _normalised(cls, value: Any, error: Any) -> "DoubleDouble":
        hi = value + error
        return cls(hi, error - (hi - value))

    def __add__(self, other: "DoubleDouble") -> "DoubleDouble":
        total = self.hi + other.hi
        part = total - self.hi
        return self._normalised(total, (self.hi - (total - part)) + (other.hi - part) + (self.lo + other.lo))

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(-self.hi, -self.lo)

    def __sub__(self, other: "DoubleDouble") -> "DoubleDouble":
        return self + -other

    def __mul__(self, other: "DoubleDouble") -> "DoubleDouble":
        if np.iscomplexobj(self.hi) and np.iscomplexobj(other.hi):
            real, imaginary = (
                DoubleDouble(other.hi.real, other.lo.real),
                DoubleDouble(other.hi.imag, other.lo.imag),
            )
            return self * real + (self * imaginary).scaled(1j)
        product = self.hi * other.hi
        (a, b), (c, d) = _halves(self.hi), _halves(other.hi)
        return self._normalised(
            product, (a * c - product + a * d + b * c + b * d) + (self.hi * other.lo + self.lo * other.hi)
        )

    def __getitem__(self, index: Any) -> "DoubleDouble":
        return DoubleDouble(self.hi[index], self.lo[index])

    def reshape(self, shape: tuple[int, ...]) -> "DoubleDouble":
        return DoubleDouble(self.hi.reshape(shape), self.lo.reshape(shape))

    def scaled(self, factor: complex) -> "DoubleDouble":
        """Times i or a power of two, which is exact."""
        return DoubleDouble(self.hi * factor, self.lo * factor)

    def reciprocal(self) -> "DoubleDouble":
        guess = DoubleDouble(1 / self.hi)
        return guess + guess * (DoubleDouble(1.0) - self * guess)

    def fractional_part(self) -> Any:
        """The distance from the nearest whole number, as a double."""
        return (self.hi - np.rint(self.hi)) + (self.lo - np.rint(self.lo))


_PI = DoubleDouble(math.pi, math.sin(math.pi))  # the sine of the rounded pi is what the rounding lost
_SINE_SERIES = [DoubleDouble.exact(Fraction((-1) ** k, math.factorial(2 * k + 1))) for k in range(17, -1, -1)]


def sin_pi(numerators: Any, denominator: int) -> DoubleDouble:
    """sin(pi·numerators/denominator), for ratios in [0, 1/2]."""
    angle = DoubleDouble(numerators.astype(float)) * (_PI * DoubleDouble.exact(Fraction(1, denominator)))
    square, total = angle * angle, _SINE_SERIES[0]
    for coefficient in _SINE_SERIES[1:]:
        total = total * square + coefficient
    return total * angle
