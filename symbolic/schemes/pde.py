"""A linear PDE with constant coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from ...core.errors import InputError
from ...core.markup import Formula, ordered_sum
from ...core.printing import derivative
from ...core.symbols import assume_positive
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

    @property
    def amplifies_short_waves(self) -> bool:
        """Whether it is ill-posed as the backward heat equation is, for positive parameters."""
        even = {k: c for k, c in (self.explicit or {}).items() if k % 2 == 0 < k}
        return bool(even) and bool((assume_positive(even[max(even)]) * (-1) ** (max(even) // 2)).is_positive)

    def reversed_in_time(self) -> "Pde":
        return Pde.from_terms({(m, k): (-1) ** m * c for (m, k), c in self.terms})

    def same_as(self, other: "Pde") -> bool:
        """Up to a factor in space alone: u_t - u_txx = u_xx - u is 1 - ∂x² applied to u_t = -u."""
        if self.time_order != other.time_order:
            return False
        kappa = sp.Dummy()
        mine, theirs = (
            [sum(c * kappa**k for k, c in pde.symbol(m).items()) for m in range(self.time_order + 1)]
            for pde in (self, other)
        )
        crossed = (sp.expand(a * theirs[-1] - b * mine[-1]) for a, b in zip(mine, theirs, strict=True))
        return all(difference == 0 or sp.simplify(difference) == 0 for difference in crossed)

    @property
    def expr(self) -> sp.Expr:
        """The left side, in symbols u_t, u_xx and so on."""
        return sp.Add(*(c * derivative(*key) for key, c in self.terms))

    def formula(self) -> Formula:
        return Formula(ordered_sum((c, derivative(*key)) for key, c in self.terms), " = 0")

    def __str__(self) -> str:
        return str(self.formula())
