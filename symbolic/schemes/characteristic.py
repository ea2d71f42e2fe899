"""What a scheme does to the mode exp(i·j·phi): its characteristic polynomial, free of cancellation.

With s = sin²(phi/2), cos(k·phi) is a polynomial in s, and sin(k·phi) is sin(phi) times one. Every symbol
is therefore re(s) + i·sin(phi)·im(s) with exact coefficients, in which the large terms of a stencil have
already cancelled. Proofs, tables, plots and the solver all start from this form.

Upwinding with Courant number t is z - 1 + t·(1 - exp(-i·phi)), whose constant term is 2·t·s - 1 + i·sin(phi)·t:

>>> t = sp.Symbol("t")
>>> ring, (old, new) = symbols_of({(1, 0): sp.S.One, (0, 0): t - 1, (0, -1): -t}, t)
>>> ring.expr(old.re), ring.expr(old.im), ring.expr(new.re)
(2*_s*t - 1, t, 1)
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from ...core.symbols import dt, dx
from ..algebra.bivariate import S
from ..algebra.polynomials import Poly, Ring, by_power
from .model import Scheme

s = sp.Dummy("s")


@dataclass(frozen=True)
class Symbol:
    """re + i·sin(phi)·im, for polynomials whose first variable is s."""

    re: Poly
    im: Poly

    def __sub__(self, other: "Symbol") -> "Symbol":
        return Symbol(self.re - other.re, self.im - other.im)

    def times_conjugate(self, other: "Symbol") -> "Symbol":
        gen = self.re.context().gen(S)
        sine_squared = 4 * gen * (1 - gen)
        return Symbol(self.re * other.re + sine_squared * self.im * other.im, self.im * other.re - self.re * other.im)

    def norm(self) -> Poly:
        """The squared modulus."""
        return self.times_conjugate(self).re

    def map(self, function: Callable[[Poly], Poly]) -> "Symbol":
        return Symbol(function(self.re), function(self.im))


def symbols_of(terms: Mapping[tuple[int, int], sp.Expr], *leading: sp.Symbol) -> tuple[Ring, list[Symbol]]:
    """The coefficients of the characteristic polynomial in z, lowest power first, over a ring (s, *leading, …)."""
    ring = Ring(terms.values(), (s, *leading))
    oldest, newest = min(terms)[0], max(terms)[0]
    implicit = [offset for level, offset in terms if level == newest]
    centre = min(max(0, min(implicit)), max(implicit))
    cosine = 1 - 2 * ring.gens[s]
    waves = [Symbol(ring.one, ring.zero), Symbol(cosine, ring.one)]
    while len(waves) <= max(abs(offset - centre) for _, offset in terms):
        waves.append(waves[-1].map(lambda poly: 2 * cosine * poly) - waves[-2])
    row = [Symbol(ring.zero, ring.zero)] * (newest - oldest + 1)
    for (level, offset), c in zip(terms, ring.cleared(terms.values()), strict=True):
        wave, old = waves[abs(offset - centre)], row[level - oldest]
        row[level - oldest] = Symbol(old.re + c * wave.re, old.im + (c if offset > centre else -c) * wave.im)
    return ring, row


@lru_cache(maxsize=64)
def characteristic(scheme: Scheme) -> tuple[Ring, list[Symbol]]:
    """The scheme's characteristic polynomial, over a ring (s, dt, dx, parameters)."""
    return symbols_of(scheme.coefficients, dt, dx)


@dataclass(frozen=True)
class OneStep:
    """For two levels: A = (re + i·sin(phi)·im) / den, and |A|² = 1 + excess/den = num/den."""

    re: Poly
    im: Poly
    excess: Poly
    den: Poly
    num: Poly

    @classmethod
    def of(cls, row: list[Symbol]) -> "OneStep":
        old, new = row
        product = old.times_conjugate(new)
        num, den = old.norm(), new.norm()
        return cls(-product.re, -product.im, num - den, den, num)


def half_angle_form(poly: Poly) -> tuple[int, int, list[Poly]]:
    """(a, b, k) with poly = s^a·c^b·Σ k[i]·s^i·c^(n-i), where c = cos²(phi/2) = 1 - s.

    Zeros at the longest and shortest waves stand outside the sum, and the sum is in Bernstein's basis,
    which is the best conditioned on 0 ≤ s ≤ 1.
    """
    if poly.is_zero():
        return 0, 0, [poly]
    gen = poly.context().gen(S)
    a, b = min(by_power(poly, S)), 0
    poly = poly / gen**a
    while (poly % (1 - gen)).is_zero():
        poly, b = poly / (1 - gen), b + 1
    powers = by_power(poly, S)
    n = max(powers)
    bernstein = [sum((c * math.comb(n - k, i - k) for k, c in powers.items() if k <= i), 0 * gen) for i in range(n + 1)]
    return a, b, bernstein
