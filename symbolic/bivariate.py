"""Questions about a polynomial f(s, t) on 0 ≤ s ≤ 1: its sign at one t, and the t where that can change."""

import time
from collections.abc import Iterator
from itertools import combinations, count, pairwise
from typing import Any

from .budget import UNLIMITED, Budget
from .polynomials import Poly, by_power
from .real_roots import Q, QPoly, Root, roots, samples, sign_changes

S, T = 0, 1
#: Factoring and root isolation cannot be interrupted, and beyond this degree they outlast any budget.
_MAX_DEGREE = 3000


def univariate(poly: Poly, index: int) -> Any:
    """A polynomial that holds one variable only, in FLINT's type for those."""
    coefficients = {int(powers[index]): c for powers, c in poly.terms()}
    return QPoly([coefficients.get(k, 0) for k in range(max(coefficients, default=-1) + 1)])


def at(poly: Poly, index: int, value: Any) -> Any:
    """The polynomial in the other variable that is left when variable `index` takes a rational value."""
    return univariate(poly.subs({index: value}), 1 - index)


def minimal(root: Root, like: Poly) -> Poly:
    """The minimal polynomial of `root`, as a polynomial in t."""
    return like.context().from_dict({(0, k): c for k, c in enumerate(root.poly.coeffs())})


def eliminate(f: Poly, g: Poly, index: int, budget: Budget) -> Any:
    """The resultant in variable `index`, up to a constant.

    It is interpolated from whole values of the other variable: that is faster than FLINT's
    multivariate routine, and can be stopped between two values.
    """
    other = 1 - index
    (m, n), (a, b) = ([int(poly.degrees()[k]) for poly in (f, g)] for k in (index, other))
    degree = m * b + n * a
    if degree > _MAX_DEGREE and budget is not UNLIMITED:
        budget.check(float("inf"))
    tables = [
        [univariate(by_power(p, index).get(k, 0 * p), other) for k in range(d + 1)]
        for p, d in ((f, m), (g, n))
    ]
    leading = tables[0][-1] * tables[1][-1]
    start = next(k for k in count(-degree // 2) if all(leading(k + i) for i in range(degree + 1)))
    values, began = [], time.monotonic()
    for k in range(degree + 1):
        budget.check((time.monotonic() - began) * (degree - k) / max(k, 20) / 2)
        first, second = (QPoly([c(start + k) for c in table]) for table in tables)
        values.append(first.resultant(second))
    values = QPoly(values).numer().coeffs()
    values += [0] * (degree + 1 - len(values))
    differences = []
    while any(values):
        budget.check()
        differences.append(values[0])
        values = [right - left for left, right in pairwise(values)]
    result = QPoly([])
    for k in reversed(range(len(differences))):  # Newton's forward formula
        budget.check()
        result = result * QPoly([-start - k, 1], k + 1) + differences[k]
    return result


def projection(poly: Poly, *, sign_only: bool, budget: Budget) -> Iterator[Any]:
    """Polynomials in t between whose roots the zeros of `poly` on 0 ≤ s ≤ 1 keep their pattern.

    If only the sign matters, factors of even multiplicity do not; if only the existence of a zero
    matters, it is no event that zeros of different factors meet.
    """
    budget.check()
    curves = []
    for factor, multiplicity in poly.factor()[1]:
        if not factor.degrees()[S]:
            yield univariate(factor, T)
        elif multiplicity % 2 or not sign_only:
            curves.append(factor)
    for curve in curves:
        yield from (at(curve, S, Q(0)), at(curve, S, Q(1)))
        if curve.degrees()[S] > 1 and curve.degrees()[T]:
            yield eliminate(curve, curve.derivative(S), S, budget)
    if sign_only:
        yield from (eliminate(f, g, S, budget) for f, g in combinations(curves, 2))


def modes(poly: Any, budget: Budget = UNLIMITED) -> list[Any]:
    """A rational s in each stretch of (0, 1) where a polynomial in s keeps one sign."""
    return samples(roots([poly], Q(0), Q(1), budget), Q(0), Q(1))


def goes_negative(poly: Poly, t: Root, budget: Budget) -> bool:
    """Whether poly(s, t) < 0 somewhere on 0 ≤ s ≤ 1. `poly` is reduced by the minimal polynomial of t."""

    def candidates() -> Iterator[Any]:
        yield from (Q(1), Q(1, 2), Q(1, 8))
        yield from modes(at(poly, T, t.approximate(40)), budget)
        if poly.degrees()[T] > 0:  # the norm's roots include every root in s
            yield from modes(eliminate(poly, minimal(t, poly), T, budget), budget)

    return any(t.sign_of(at(poly, S, mode)) < 0 for mode in candidates())


def _clear_of_zero(poly: Poly, t: Root, budget: Budget) -> bool:
    """A quick sufficient test: at a rational near t, |poly| exceeds all that the distance to t can change."""
    near = at(poly, T, t.approximate(200))
    slope = sum(abs(c) * k * max(t.high, Q(1)) ** k for (_, k), c in poly.terms())
    margin = slope * (t.high - t.low)
    return min(abs(near(0)), abs(near(1))) > margin and not roots(
        [near - margin, near + margin], Q(0), Q(1), budget
    )


def has_zero(poly: Poly, t: Root, budget: Budget) -> bool:
    """Whether poly(s, t) = 0 somewhere on 0 ≤ s ≤ 1. `poly` is reduced by the minimal polynomial of t."""
    if not all(t.sign_of(at(poly, S, Q(end))) for end in (0, 1)):
        return True
    if poly.degrees()[T] < 1:
        return bool(roots([univariate(poly, S)], Q(0), Q(1), budget))
    if _clear_of_zero(poly, t, budget):
        return False
    modulus = minimal(t, poly)
    chain = [poly, poly.derivative(S)]
    while chain[-1].degrees()[S] > 0:  # Sturm's sequence over the field Q(t)
        budget.check((sum(c.height_bits() for c in chain[-1].coeffs()) * t.poly.degree() / 3e7) ** 2)
        divisor = by_power(chain[-1], S)
        _, inverse, _ = univariate(divisor[max(divisor)], T).xgcd(QPoly(t.poly))
        monic = (
            chain[-1]
            * poly.context().from_dict({(0, k): c for k, c in enumerate(inverse.coeffs())})
            % modulus
        )
        chain.append(-(chain[-2] % monic % modulus))
    changes = [sign_changes(t.sign_of(at(link, S, Q(end))) for link in chain) for end in (0, 1)]
    return changes[0] > changes[1]
