"""A linear PDE with constant coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from ...core.errors import InputError
from ...core.markup import Formula, ordered_sum
from ...core.printing import derivative
from ..algebra.polynomials import Ring


@dataclass(frozen=True)
class Pde:
    """Σ c·∂t^m ∂x^k u = 0, as ((m, k), c), highest time derivative first and with coefficient 1."""

    terms: tuple[tuple[tuple[int, int], sp.Expr], ...]

    @classmethod
    def from_terms(cls, terms: Mapping[tuple[int, int], sp.Expr]) -> "Pde":
        keys = sorted(terms, key=lambda key: (-key[0], key[1]))
        ring = Ring(terms.values())
        polys = zip(keys, ring.cleared(terms[key] for key in keys), strict=True)
        kept = [(key, poly) for key, poly in polys if not ring.is_zero(poly)]
        if not kept or kept[0][0][0] == 0:
            raise InputError("the PDE has no time derivative")
        quotients = ((key, ring.factored(poly, kept[0][1])) for key, poly in kept)
        return cls(tuple((key, sp.simplify(c) if ring.irrational else c) for key, c in quotients))

    @property
    def time_order(self) -> int:
        return self.terms[0][0][0]

    def symbol(self, time: int) -> dict[int, sp.Expr]:
        """The coefficients of ∂t^time ∂x^k u, by k."""
        return {k: c for (m, k), c in self.terms if m == time}

    @property
    def explicit(self) -> dict[int, sp.Expr] | None:
        """The c_k of u_t = Σ c_k ∂x^k u, if the equation has that form."""
        if self.time_order != 1 or list(self.symbol(1)) != [0]:
            return None
        return {k: -c for k, c in self.symbol(0).items()}

    @property
    def weight(self) -> sp.Rational:
        """The d for which frequencies of short waves grow like wavenumber^d."""
        top = max(self.symbol(self.time_order))
        slopes = [sp.Rational(k - top, self.time_order - m) for (m, k), _ in self.terms if m < self.time_order]
        return max(slopes, default=sp.S.Zero)

    def same_as(self, other: "Pde") -> bool:
        mine, theirs = dict(self.terms), dict(other.terms)
        return mine.keys() == theirs.keys() and all(sp.simplify(c - theirs[key]) == 0 for key, c in mine.items())

    @property
    def expr(self) -> sp.Expr:
        """The left side, in symbols u_t, u_xx and so on."""
        return sp.Add(*(c * derivative(*key) for key, c in self.terms))

    def formula(self) -> Formula:
        return Formula(ordered_sum((c, derivative(*key)) for key, c in self.terms), " = 0")

    def __str__(self) -> str:
        return str(self.formula())
