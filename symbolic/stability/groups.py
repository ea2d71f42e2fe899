"""Find the one dimensionless group that a scheme depends on, if there is one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from ...core.symbols import dt, dx
from ..algebra.polynomials import Ring
from ..schemes.model import Scheme, from_terms, given_values

#: The group, as a variable.
g = sp.Dummy("g")


@dataclass(frozen=True)
class Group:
    """The scheme's `terms` are polynomials in g = pivot^power · rest. The pivot is dt if the group holds it."""

    pivot: sp.Symbol
    power: int
    rest: sp.Expr
    terms: Mapping[tuple[int, int], sp.Expr] = field(hash=False)

    @property
    def expr(self) -> sp.Expr:
        return self.pivot**self.power * self.rest

    @property
    def signed(self) -> bool:
        """Whether some values of the parameters make the group negative."""
        return any(b.is_Symbol and b not in (dx, dt) and k % 2 for b, k in self.expr.as_powers_dict().items())


def single_group(scheme: Scheme) -> Group | None:
    """The group, such as a·dt/dx; None if there are several, or an irrational number that it cannot absorb."""
    # Equal schemes may have come from different values, so these belong in the cache's key.
    return _search(scheme, tuple(given_values(scheme).values()))


@lru_cache(maxsize=64)
def _search(scheme: Scheme, values: tuple[sp.Expr, ...]) -> Group | None:
    ring = Ring(scheme.coefficients.values(), (dt, dx))
    if not ring.irrational:
        return _of_rational(scheme, sp.S.One)
    for number in [*values, *ring.atoms]:
        if number.is_number and not number.is_Rational:
            for scale in (abs(number), 1 / abs(number)):
                terms = {key: sp.expand(c.xreplace({dt: dt / scale})) for key, c in scheme.coefficients.items()}
                scaled = from_terms(terms)
                if not Ring(scaled.coefficients.values()).irrational:
                    return _of_rational(scaled, scale)
    return None


def _of_rational(scheme: Scheme, dt_scale: sp.Expr) -> Group | None:
    """There is one group when the exponent vectors of all monomials lie on a line."""
    ring = Ring(scheme.coefficients.values(), (dt, dx))
    table = {key: ring.poly(c) for key, c in scheme.coefficients.items()}
    vectors = sorted({tuple(map(int, powers)) for poly in table.values() for powers in poly.monoms()})
    step = [b - a for a, b in zip(vectors[0], vectors[-1], strict=True)]
    if not any(step):
        return Group(dt, 1, 1 / dx, dict(scheme.coefficients))
    step = [k // math.gcd(*step) for k in step]
    index = next(i for i, k in enumerate(step) if k)
    position = {v: (v[index] - vectors[0][index]) // step[index] for v in vectors}
    if any(v != tuple(a + n * k for a, k in zip(vectors[0], step, strict=True)) for v, n in position.items()):
        return None
    # Already in lowest terms; SymPy's own tidying would take longer than the stability analysis.
    monomials = {v: [g**n] if n else [] for v, n in position.items()}
    terms = {
        key: sp.Add(
            *(sp.Mul(int(c), *monomials[tuple(map(int, v))], evaluate=False) for v, c in poly.terms()),
            evaluate=False,
        )
        for key, poly in table.items()
    }
    rest = sp.Mul(*(atom**k for i, (atom, k) in enumerate(zip(ring.atoms, step, strict=True)) if i != index))
    return Group(ring.atoms[index], step[index], rest * dt_scale ** step[0], terms)
