"""Questions about a polynomial f(s, t) on 0 ≤ s ≤ 1: its sign at one t, and the t where that can change."""

import math
import operator
import time
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations, count

from ...core.budget import UNLIMITED, Budget
from .polynomials import Poly, Q, QPoly, ZPoly, by_power
from .real_roots import Root, roots, samples, sign_changes

S, T = 0, 1
#: Factoring and root isolation cannot be interrupted, and beyond this degree they outlast any budget.
_MAX_DEGREE = 3000


def univariate(poly: Poly, index: int) -> QPoly:
    """A polynomial that holds one variable only, in FLINT's type for those."""
    coefficients = {int(powers[index]): c for powers, c in poly.terms()}
    return QPoly([coefficients.get(k, 0) for k in range(max(coefficients, default=-1) + 1)])


def at(poly: Poly, index: int, value: Q) -> QPoly:
    """The polynomial in the other variable that is left when variable `index` takes a rational value."""
    return univariate(poly.subs({index: value}), 1 - index)


def minimal(root: Root, like: Poly) -> Poly:
    """The minimal polynomial of `root`, as a polynomial in t."""
    return like.context().from_dict({(0, k): c for k, c in enumerate(root.poly.coeffs())})


def _root_orders(orders: dict[int, int]) -> list[tuple[Fraction | float, int]]:
    """From each coefficient's order in a small quantity, the roots' orders and their counts: Newton's polygon."""
    k, sides = max(orders), []
    while k > min(orders):
        slope, lower = min((Fraction(orders[i] - orders[k], k - i), i) for i in orders if i < k)
        sides.append((slope, k - lower))
        k = lower
    return [*sides, (math.inf, k)] if k > 0 else sides


def _resultant_order(f: dict[int, int], g: dict[int, int]) -> int:
    """A lower bound, from lead(f)^n·lead(g)^m·Π(root of f - root of g)."""
    pairs = sum(min(a, b) * m * n for a, m in _root_orders(f) for b, n in _root_orders(g))
    return math.ceil(f[max(f)] * max(g) + g[max(g)] * max(f) + pairs)


def eliminate(f: Poly, g: Poly, index: int, budget: Budget) -> QPoly:
    """The resultant of two coprime polynomials in variable `index`, up to a constant and a power of the other.

    It is interpolated from odd values of the other variable, as few as its lowest and highest powers allow.
    That is faster than FLINT's multivariate routine, and can be stopped between two values.
    """
    tables = [{k: univariate(c, 1 - index).numer() for k, c in by_power(_whole(p), index).items()} for p in (f, g)]
    lowest = _resultant_order(*({k: next(i for i, v in enumerate(c) if v) for k, c in t.items()} for t in tables))
    points = 1 - _resultant_order(*({k: -c.degree() for k, c in t.items()} for t in tables)) - lowest
    if points > _MAX_DEGREE:
        budget.check(math.inf)
    rows = [[table.get(k, ZPoly()) for k in range(max(table) + 1)] for table in tables]
    leading = rows[0][-1] * rows[1][-1]
    start = next(k for k in count(-points | 1, 2) if all(leading(k + 2 * i) for i in range(points)))
    values, began = [], time.monotonic()
    for k in range(points):
        budget.check((time.monotonic() - began) * (points - k) / max(k, 20) / 2)
        first, second = (ZPoly([c(start + 2 * k) for c in row]) for row in rows)
        values.append(int(first.resultant(second)) // (start + 2 * k) ** lowest)
    differences = []
    while any(values):
        budget.check()
        differences.append(values[0])
        values = list(map(operator.sub, values[1:], values))
    result, scale = ZPoly(), 1
    for k in reversed(range(len(differences))):  # Newton's forward formula, kept in whole numbers
        budget.check()
        scale *= 2 * (k + 1)
        result = result * ZPoly([-start - 2 * k, 1]) + differences[k] * scale
    return QPoly(result // (result.content() or 1))


def _whole(poly: Poly) -> Poly:
    return poly / reduce(Q.gcd, poly.coeffs())


def projection(poly: Poly, *, sign_only: bool, budget: Budget) -> Iterator[QPoly]:
    """Polynomials in t between whose roots the zeros of `poly` on 0 ≤ s ≤ 1 keep their pattern.

    If only the sign matters, factors of even multiplicity do not; if only the existence of a zero
    matters, it is no event that zeros of different factors meet.
    """
    budget.check()
    curves = []
    for factor, multiplicity in poly.factor()[1]:
        if not factor.degrees()[S]:
            yield univariate(factor, T)
        elif (multiplicity % 2 or not sign_only) and (factor.degrees()[T] or len(modes(univariate(factor, S))) > 1):
            curves.append(factor)
    for curve in curves:
        yield from (at(curve, S, Q(0)), at(curve, S, Q(1)))
        if curve.degrees()[S] > 1 and curve.degrees()[T]:
            yield eliminate(curve, curve.derivative(S), S, budget)
    if sign_only:
        yield from (eliminate(f, g, S, budget) for f, g in combinations(curves, 2))


def modes(poly: QPoly, budget: Budget = UNLIMITED) -> list[Q]:
    """A rational s in each stretch of (0, 1) where a polynomial in s keeps one sign."""
    return samples(roots([poly], Q(0), Q(1), budget), Q(0), Q(1))


def goes_negative(poly: Poly, t: Root, budget: Budget) -> bool:
    """Whether poly(s, t) < 0 somewhere on 0 ≤ s ≤ 1. `poly` is reduced by the minimal polynomial of t."""

    def candidates() -> Iterator[Q]:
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
    return min(abs(near(0)), abs(near(1))) > margin and not roots([near - margin, near + margin], Q(0), Q(1), budget)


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
        monic = chain[-1] * poly.context().from_dict({(0, k): c for k, c in enumerate(inverse.coeffs())}) % modulus
        chain.append(-(chain[-2] % monic % modulus))
    changes = [sign_changes(t.sign_of(at(link, S, Q(end))) for link in chain) for end in (0, 1)]
    return changes[0] > changes[1]
