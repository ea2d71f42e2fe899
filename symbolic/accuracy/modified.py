"""The modified equation, from truncated power series.

By the Weierstrass preparation theorem the scheme's symbol is a unit times tau^r + Σ W[k](tau)·kappa^k,
where W[k] has degree below r. That polynomial is the PDE whose solutions the physical roots follow.

For upwinding, its second derivative is the numerical diffusion:

>>> from fdscope import scheme
>>> print(modified_equation(scheme("upwind", a=1), time_order=1, order=2, budget=Budget()))
u_t + u_x + (dt/2 - dx/2)·u_xx = 0
"""

import math
from typing import Any

import sympy as sp

from ...core import limits
from ...core.budget import Budget
from ...core.symbols import dt, dx, phi
from ..algebra.polynomials import Poly, Ring, by_power
from ..schemes.model import Scheme
from ..schemes.pde import Pde
from .amplification import three_level_roots

_inverse, _root = sp.Dummy("inverse"), sp.Dummy("root")
#: Their places in the polynomials here.
_INVERSE, _ROOT = range(2)


def modified_equation(scheme: Scheme, time_order: int, order: int, budget: Budget) -> Pde | None:
    """Up to ∂x^order; None where a reaction or damping term leaves it no closed form."""
    ring = Ring(scheme.coefficients.values(), (_inverse, _root, dt, dx))
    table = [(level + scheme.levels - 2, a, ring.poly(c)) for (level, a), c in scheme.coefficients.items()]
    gens = ring.gens
    terms: dict[tuple[int, int], sp.Expr] = {(time_order, 0): sp.S.One}
    root: Any = None
    if not all(ring.is_zero(sum((c * b**m for b, _, c in table), ring.zero)) for m in range(time_order)):
        root = _constant_mode_root(scheme) if time_order == 1 else None
        if root is None:
            return None
        table = [(b, a, c * gens[_root] ** b) for b, a, c in table]
        terms[0, 0] = -sp.log(root) / dt

    def series(k: int, length: int) -> list[Poly]:
        """The coefficient of kappa^k, as a series in tau."""
        sums = [sum((c * a**k for b, a, c in table if b == level), ring.zero) for level in range(scheme.levels)]
        scale = gens[dx] ** k / math.factorial(k)
        moments = (sum((c * b**m for b, c in enumerate(sums)), ring.zero) for m in range(length))
        return [moment * scale * gens[dt] ** m / math.factorial(m) for m, moment in enumerate(moments)]

    units = [series(0, time_order * (order + 1))[time_order:]]
    pivot, weights = units[0][0], [[]]
    if ring.is_zero(pivot):
        return None
    for k in range(1, order + 1):
        rest = series(k, time_order * (order - k + 1))
        for i in range(1, k):
            budget.check()
            _subtract_product(rest, units[k - i], weights[i])
        weights.append([])
        for m in range(time_order):
            weights[k].append(_simplified(rest[m] * gens[_inverse], pivot))
            _subtract_product(rest, units[0], [ring.zero] * m + [weights[k][m]])
        units.append(rest[time_order:])
        for m, weight in enumerate(weights[k]):
            if len(weight) > limits.TERMS:
                budget.check(math.inf)
            if not ring.is_zero(weight):
                terms[m, k] = _coefficient(ring, weight, pivot, root)
    return Pde(tuple(sorted(terms.items(), key=lambda item: (-item[0][0], item[0][1]))))


def _subtract_product(target: list[Poly], series: list[Poly], short: list[Poly]) -> None:
    for shift, factor in enumerate(short):
        if not factor.is_zero():
            for m in range(shift, len(target)):
                target[m] = target[m] - factor * series[m - shift]


def _substituted(poly: Poly, index: int, top: Poly, bottom: Poly) -> tuple[Poly, Poly]:
    """Numerator and denominator of `poly` with top/bottom for one variable."""
    powers = by_power(poly, index)
    degree = max(powers, default=0)
    return sum((c * top**k * bottom ** (degree - k) for k, c in powers.items()), 0 * top), bottom**degree


def _simplified(weight: Poly, pivot: Poly) -> Poly:
    """With one power of the pivot's inverse, so that what cancels is seen to."""
    degree = max(int(weight.degrees()[_INVERSE]), 0)
    top = _substituted(weight, _INVERSE, pivot**0, pivot)[0]
    while degree and not top.is_zero() and (top % pivot).is_zero():
        top, degree = top / pivot, degree - 1
    return top * weight.context().gen(_INVERSE) ** degree


def _coefficient(ring: Ring, weight: Poly, pivot: Poly, root: sp.Expr | None) -> sp.Expr:
    top, bottom = _substituted(weight, _INVERSE, ring.one, pivot)
    if root is None or not root.is_rational_function() or ring.irrational:
        return ring.factored(top, bottom).xreplace({_root: root} if root is not None else {})
    (a, b), (c, d) = (_substituted(poly, _ROOT, *ring.fraction(root)) for poly in (top, bottom))
    return ring.factored(a * d, b * c)


def _constant_mode_root(scheme: Scheme) -> sp.Expr | None:
    """The physical root at phi = 0."""
    if scheme.levels == 3:
        return three_level_roots(scheme)[0].subs(phi, 0)
    if scheme.levels > 3:
        return None
    old, new = (sum(c for (b, _), c in scheme.coefficients.items() if b == level) for level in (0, 1))
    return sp.factor(-old / new)
