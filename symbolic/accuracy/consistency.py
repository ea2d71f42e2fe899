"""Which PDE a scheme is consistent with, and its truncation error.

On exp(tau·t + kappa·x) a scheme is Σ dt^i·dx^k·P[i,k](tau, kappa), and each P is a finite sum of moments
of the coefficient table: nothing is differentiated. The PDE is the P whose monomial dominates as the steps
shrink; the others, reduced by the PDE, are the truncation error.

>>> from fdscope import scheme
>>> upwind = consistency(scheme("upwind"))
>>> str(upwind.pde), upwind.order
('u_t + a·u_x = 0', {'time': 1, 'space': 1})
>>> upwind.truncation()
[(a**2*dt/2, u_xx), (-a*dx/2, u_xx)]
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import sympy as sp

from ...core.markup import Formula
from ...core.printing import derivative
from ...core.symbols import dt, dx
from ..algebra.polynomials import Poly, Ring, by_power
from ..schemes.model import Scheme
from ..schemes.pde import Pde

tau, kappa = sp.Dummy("tau"), sp.Dummy("kappa")
#: The places of the variables in an expansion's polynomials.
TAU, KAPPA, DT, DX = range(4)
Powers = tuple[int, int]


class Expansion:
    """The polynomials P[i,k] of one scheme."""

    def __init__(self, scheme: Scheme) -> None:
        self.ring = Ring(scheme.coefficients.values(), (tau, kappa, dt, dx))
        self.tables: dict[Powers, list[tuple[int, int, Poly]]] = {}
        for (level, offset), coefficient in scheme.coefficients.items():
            for i, row in by_power(self.ring.poly(coefficient), DT).items():
                for k, c in by_power(row, DX).items():
                    self.tables.setdefault((i, k), []).append((level, offset, c))
        offsets = [offset for _, offset in scheme.coefficients]
        self.levels, self.width = scheme.levels, max(offsets) - min(offsets) + 1

    def _moment(self, table: Powers, m: int, k: int) -> Poly:
        total = sum((c * (b**m * a**k) for b, a, c in self.tables[table]), self.ring.zero)
        return self.ring.zero if self.ring.is_zero(total) else total / (math.factorial(m) * math.factorial(k))

    def __getitem__(self, powers: Powers) -> Poly:
        total, gens = self.ring.zero, self.ring.gens
        for table in self.tables:
            m, k = powers[0] - table[0], powers[1] - table[1]
            if m >= 0 and k >= 0:
                total += self._moment(table, m, k) * gens[tau] ** m * gens[kappa] ** k
        return total

    def corners(self) -> list[Powers]:
        """The monomials that no other one divides. A table has a moment below its own size, by Vandermonde."""
        found = set()
        for table in self.tables:
            reach = self.width
            for m in range(self.levels):
                k = next((k for k in range(reach) if not self._moment(table, m, k).is_zero()), None)
                if k is not None:
                    found.add((table[0] + m, table[1] + k))
                    reach = k
        return _undivided(found)


def _undivided(monomials: set[Powers]) -> list[Powers]:
    return sorted(p for p in monomials if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in monomials))


def monomial(powers: Powers) -> sp.Expr:
    return dt ** powers[0] * dx ** powers[1]


@dataclass(frozen=True)
class Inconsistent:
    reason: Formula


class Consistency:
    """A scheme seen from the PDE at one corner of its expansion."""

    def __init__(self, expansion: Expansion, corner: Powers, others: list[Powers]) -> None:
        self._expansion, self._corner, self._ring = expansion, corner, expansion.ring
        # A stepper with several stages multiplies u_t - u_txx + … by powers of 1 - kappa², which say nothing.
        common = reduce(lambda a, b: a.gcd(b), by_power(expansion[corner], TAU).values())
        self._unit = common / common.term_content()
        self._equation = expansion[corner] / self._unit
        self.pde = Pde.from_terms({key: self._ring.expr(c) for key, c in _by_derivative(self._equation).items()})
        self._scale = _by_derivative(self._equation)[self.pde.terms[0][0]]
        #: Monomials dt^i·dx^k with a negative power, which must tend to zero as well.
        self.conditions = [(i - corner[0], k - corner[1]) for i, k in others]
        self._terms: dict[Powers, sp.Expr] = {}

    @property
    def reachable(self) -> bool:
        """Whether some dt = dx^alpha meets all the conditions."""
        above = max((sp.Rational(-b, a) for a, b in self.conditions if a > 0), default=0)
        return above < min((sp.Rational(-b, a) for a, b in self.conditions if a < 0), default=sp.oo)

    def _raw(self, powers: Powers) -> Poly:
        return self._expansion[self._corner[0] + powers[0], self._corner[1] + powers[1]]

    def _on_solutions(self, powers: Powers) -> tuple[Poly, Poly]:
        """Numerator and denominator of the term, once the PDE has replaced the high time derivatives."""
        rest, scale, order = self._raw(powers), self._scale * self._unit, self.pde.time_order
        lead = by_power(self._equation, TAU)[order]
        while (top := int(rest.degrees()[TAU])) >= order:
            rest = lead * rest - by_power(rest, TAU)[top] * self._ring.gens[tau] ** (top - order) * self._equation
            scale = scale * lead
        return rest, scale

    def term(self, powers: Powers) -> sp.Expr:
        """The coefficient of dt^i·dx^k on solutions of the PDE, in tau and kappa."""
        if powers not in self._terms:
            self._terms[powers] = self._ring.factored(*self._on_solutions(powers))
        return self._terms[powers]

    def _first_order(self, axis: int) -> int | None:
        """An exponential polynomial vanishes to an order below its number of coefficients, or identically."""
        expansion = self._expansion
        size = (expansion.levels, expansion.width)[axis] * (1 + max(table[axis] for table in expansion.tables))
        return next((k for k in range(1, size + 1) if self.term((0, k) if axis else (k, 0)) != 0), None)

    @cached_property
    def order(self) -> dict[str, int | None]:
        """The first powers of dt alone and of dx alone; None where the scheme is exact."""
        return {"time": self._first_order(0), "space": self._first_order(1)}

    @property
    def lowest(self) -> Powers:
        """The lowest powers of dt and of dx that can occur."""
        return min([0] + [i for i, _ in self.conditions]), min([0] + [k for _, k in self.conditions])

    @cached_property
    def leading(self) -> list[Powers]:
        """The monomials that can dominate the error."""
        q, r = self.order["time"], self.order["space"]
        pure = {(q or 0, 0), (0, r or 0)} - {(0, 0)}
        mixed = {(i, k) for i in range(1, q or 8) for k in range(1, r or 8) if self.term((i, k)) != 0}
        return sorted(_undivided(pure | mixed | set(self.conditions)), reverse=True)

    def error_order(self) -> list[sp.Expr]:
        """`leading`, without the mixed monomials that the pure ones bound."""
        q, r = self.order["time"], self.order["space"]
        return [monomial((i, k)) for i, k in self.leading if not (q and r and min(i, k) > 0 and i * r + k * q >= q * r)]

    def truncation(self) -> list[tuple[sp.Expr, sp.Symbol]]:
        """The leading terms of the truncation error: each a coefficient and a derivative of u."""
        terms = []
        for powers in self.leading:
            top, bottom = self._on_solutions(powers)
            if bottom.degrees()[KAPPA] > 0:  # with u_txx in the PDE, time derivatives have to stay
                top, bottom = self._raw(powers), self._scale * self._unit.subs({KAPPA: 0})
            for key, c in sorted(_by_derivative(top).items()):
                terms.append((self._ring.factored(c, bottom) * monomial(powers), derivative(*key)))
        return terms


def _by_derivative(poly: Poly) -> dict[Powers, Poly]:
    return {(m, k): c for m, row in by_power(poly, TAU).items() for k, c in by_power(row, KAPPA).items()}


@lru_cache(maxsize=64)
def consistency(scheme: Scheme) -> Consistency | Inconsistent:
    """The PDE that the scheme approximates, or why there is none."""
    expansion = Expansion(scheme)
    used = set().union(*(c.free_symbols for c in scheme.coefficients.values()))
    needed = (dt, dx) if expansion.width > 1 else (dt,)
    missing = [step.name for step in needed if step not in used]
    if missing:
        renamed = {"h", "k", "tau"} & set(scheme.parameters)
        first = (*scheme.parameters, "r")[0]
        example = "--set h=dx --set tau=dt" if renamed else f"--set {first}=a*dt/dx"
        advice = f"; say what its parameters stand for, as in {example}" if scheme.parameters else ""
        return Inconsistent(Formula(f"the scheme holds no {' or '.join(missing)}{advice}"))
    corners = expansion.corners()
    limits = [
        Consistency(expansion, corner, [other for other in corners if other != corner])
        for corner in corners
        if expansion[corner].degrees()[TAU] > 0
    ]
    # A limit in which only u_t is left says nothing, unless no other limit exists.
    limits = [limit for limit in limits if limit.reachable and (len(limit.pde.terms) > 1 or not limit.conditions)]
    if limits:
        return min(limits, key=lambda limit: (limit.pde.time_order, -len(limit.pde.terms)))
    lowest = next((c for c in corners if expansion[c].degrees()[TAU] == 0), corners[0])
    terms = _by_derivative(expansion[lowest])
    left = sp.Add(*(expansion.ring.factored(c) * derivative(*key) for key, c in terms.items()))
    return Inconsistent(Formula("as the steps shrink, a multiple of ", left, " outgrows the other terms"))


def time_order(scheme: Scheme) -> int:
    """The order in time of the scheme's PDE. Without a PDE, the multiplicity of the root 1 at phi = 0."""
    if scheme.levels == 2:
        return 1
    found = consistency(scheme)
    if isinstance(found, Consistency):
        return found.pde.time_order
    moments = (sum(c * b**m for (b, _), c in scheme.coefficients.items()) for m in range(2))
    return 2 if all(sp.expand(moment) == 0 for moment in moments) else 1
