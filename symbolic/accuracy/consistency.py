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
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import combinations, product

import sympy as sp

from ...core.markup import Formula
from ...core.printing import derivative
from ...core.symbols import assume_positive, dt, dx
from ..algebra.polynomials import Poly, Q, Ring, by_power
from ..schemes.model import Scheme
from ..schemes.pde import Pde

tau, kappa = sp.Dummy("tau"), sp.Dummy("kappa")
#: The places of the variables in an expansion's polynomials.
TAU, KAPPA, DT, DX = range(4)
Powers = tuple[int, int]


class Expansion:
    """The polynomials P[i,k] of one scheme."""

    def __init__(self, terms: Mapping[Powers, sp.Expr], unknowns: Sequence[sp.Symbol] = ()) -> None:
        self.ring, self._unknowns = Ring(terms.values(), (tau, kappa, dt, dx, *unknowns)), len(unknowns)
        self.tables: dict[Powers, list[tuple[int, int, Poly]]] = {}
        for (level, offset), coefficient in terms.items():
            for i, row in by_power(self.ring.poly(coefficient), DT).items():
                for k, c in by_power(row, DX).items():
                    self.tables.setdefault((i, k), []).append((level, offset, c))
        self.levels, self.width = (max(indices) - min(indices) + 1 for indices in zip(*terms, strict=True))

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

    def most_orders(self, axis: int) -> int:
        """An exponential polynomial vanishes to an order below its number of coefficients, or identically."""
        return (self.levels, self.width)[axis] * (1 + max(table[axis] for table in self.tables)) + 1

    def linear_conditions(self, powers: Powers, pde: Pde) -> list[list[Q]]:
        """For a table that is linear in its unknowns: what they must meet for P[powers] to vanish on solutions."""
        if not {symbol for _, c in pde.terms for symbol in c.free_symbols} <= set(self.ring.atoms):
            return [[Q(0)] * self._unknowns + [Q(1)]]  # no value of the unknowns brings in a new parameter
        equation, _ = self.ring.fraction(sp.Add(*(c * tau**m * kappa**k for (m, k), c in pde.terms)))
        rows: dict[tuple[int, ...], list[Q]] = {}
        for exponents, c in _on_solutions(self[powers], equation)[0].terms():
            own = exponents[DX + 1 : DX + 1 + self._unknowns]
            row = rows.setdefault((*exponents[:DT], *exponents[DX + 1 + self._unknowns :]), [Q(0)] * (len(own) + 1))
            row[own.index(1) if any(own) else -1] = c
        return list(rows.values())


def _on_solutions(poly: Poly, equation: Poly) -> tuple[Poly, Poly]:
    """Numerator and denominator of `poly`, once the equation has replaced the high time derivatives."""
    order, tau_poly = int(equation.degrees()[TAU]), poly.context().gen(TAU)
    lead, scale = by_power(equation, TAU)[order], equation**0
    while (top := int(poly.degrees()[TAU])) >= order:
        poly, scale = lead * poly - by_power(poly, TAU)[top] * tau_poly ** (top - order) * equation, scale * lead
    return poly, scale


def _undivided(monomials: set[Powers]) -> list[Powers]:
    return sorted(p for p in monomials if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in monomials))


def monomial(powers: Powers) -> sp.Expr:
    return dt ** powers[0] * dx ** powers[1]


@dataclass(frozen=True)
class Inconsistent:
    reason: Formula


def _is_dominated(powers: Powers, corners: list[Powers]) -> bool:
    """Whether the monomial is negligible beside the corners' sum, however the steps shrink."""
    return any(
        a[0] < powers[0] < b[0] and (powers[1] - a[1]) * (b[0] - a[0]) > (b[1] - a[1]) * (powers[0] - a[0])
        for a, b in combinations(corners, 2)
    )


class Consistency:
    """A scheme seen from the PDE at one corner of its expansion.

    Where weights such as theta = dt/(dt + dx) depend on the steps, several corners share that PDE. The scheme
    is then divided by their sum, the `weight`.
    """

    def __init__(self, expansion: Expansion, corner: Powers, corners: list[Powers]) -> None:
        self._expansion, self.corner, self._ring = expansion, corner, expansion.ring
        # A stepper with several stages multiplies u_t - u_txx + … by powers of 1 - kappa², which say nothing.
        common = reduce(lambda a, b: a.gcd(b), by_power(expansion[corner], TAU).values())
        self._unit = common / common.term_content()
        self._equation = expansion[corner] / self._unit
        self.pde = Pde.from_terms({key: self._ring.expr(c) for key, c in _by_derivative(self._equation).items()})
        self._scale = _by_derivative(self._equation)[self.pde.terms[0][0]]
        shares = {other: self._ring.factored(expansion[other], expansion[corner]) for other in corners}
        shares = {c: v for c, v in shares.items() if not v.has(tau, kappa) and assume_positive(v).is_positive}
        self._shared = sorted(self._relative(other) for other in shares)
        self.weight = sp.Add(*(share * monomial(self._relative(other)) for other, share in shares.items()))
        self._others = [self._relative(other) for other in corners if other not in shares]
        self._critical = [powers for powers in self._others if not _is_dominated(powers, self._shared)]
        #: Ratios of the steps, which must tend to zero as well.
        self.conditions = [self._size(powers) for powers in self._critical]
        self._terms: dict[Powers, sp.Expr] = {}

    def _relative(self, powers: Powers) -> Powers:
        return powers[0] - self.corner[0], powers[1] - self.corner[1]

    def _size(self, powers: Powers) -> sp.Expr:
        """A bound on the monomial over the weight: a monomial again, where one will do."""
        quotients = [(powers[0] - i, powers[1] - k) for i, k in self._shared]
        plain = [quotient for quotient in quotients if min(quotient) >= 0]
        return monomial(min(plain, key=min)) if plain else sp.factor(monomial(powers) / self.weight)

    def power_along(self, powers: Powers, alpha: sp.Expr) -> sp.Expr:
        """The power of dx that a term has for dt = dx^alpha."""
        return alpha * powers[0] + powers[1] - min(alpha * i + k for i, k in self._shared)

    def holds_along(self, alpha: sp.Expr) -> bool:
        return all(self.power_along(powers, alpha) > 0 for powers in self._critical)

    @property
    def reachable(self) -> bool:
        """Whether some dt = dx^alpha meets all the conditions."""
        ties = {sp.Rational(k - b, a - i) for a, b in self._critical for i, k in self._shared if a != i}
        edges = sorted({sp.S.Zero, *(alpha for alpha in ties if alpha > 0)})
        return any(self.holds_along((a + b) / 2) for a, b in zip(edges, [*edges[1:], edges[-1] + 1], strict=True))

    def _raw(self, powers: Powers) -> Poly:
        return self._expansion[self.corner[0] + powers[0], self.corner[1] + powers[1]]

    def _reduced(self, powers: Powers) -> tuple[Poly, Poly]:
        top, bottom = _on_solutions(self._raw(powers), self._equation)
        return top, bottom * self._scale * self._unit

    def term(self, powers: Powers) -> sp.Expr:
        """The coefficient of dt^i·dx^k/weight on solutions of the PDE, in tau and kappa."""
        if powers not in self._terms:
            self._terms[powers] = self._ring.factored(*self._reduced(powers))
        return self._terms[powers]

    def _along(self, axis: int, order: int) -> Powers:
        """The term of this order in one step, when the other step is much the smaller."""
        i, k = self._shared[0] if axis else self._shared[-1]
        return (i, k + order) if axis else (i + order, k)

    def _first_order(self, axis: int) -> int | None:
        orders = range(1, self._expansion.most_orders(axis))
        return next((order for order in orders if self.term(self._along(axis, order)) != 0), None)

    @cached_property
    def order(self) -> dict[str, int | None]:
        """The first powers of dt alone and of dx alone; None where the scheme is exact."""
        return {"time": self._first_order(0), "space": self._first_order(1)}

    @cached_property
    def leading(self) -> list[Powers]:
        """The monomials that can dominate the error."""
        pure = {self._along(axis, order) for axis, order in enumerate(self.order.values()) if order}
        last = [self._along(axis, order or 8)[axis] for axis, order in enumerate(self.order.values())]
        box = product(range(self._shared[0][0], last[0]), range(self._shared[-1][1], last[1]))
        mixed = {powers for powers in box if self.term(powers) != 0}
        return sorted(_undivided(pure | mixed | set(self._others)), reverse=True)

    def error_order(self) -> list[sp.Expr]:
        """The sizes of `leading`, without the mixed monomials that the pure ones bound."""
        q, r = self.order["time"], self.order["space"]

        def bounded(size: sp.Expr) -> bool:
            powers = size.as_powers_dict()
            i, k = powers[dt], powers[dx]
            return bool(q and r and size == dt**i * dx**k and min(i, k) > 0 and i * r + k * q >= q * r)

        return [size for size in dict.fromkeys(map(self._size, self.leading)) if not bounded(size)]

    def truncation(self) -> list[tuple[sp.Expr, sp.Symbol]]:
        """The leading terms of the truncation error: each a coefficient and a derivative of u."""
        terms = []
        for powers in self.leading:
            top, bottom = self._reduced(powers)
            if bottom.degrees()[KAPPA] > 0:  # with u_txx in the PDE, time derivatives have to stay
                top, bottom = self._raw(powers), self._scale * self._unit.subs({KAPPA: 0})
            steps = sp.factor(monomial(powers) / self.weight)
            for key, c in sorted(_by_derivative(top).items()):
                terms.append((self._ring.factored(c, bottom) * steps, derivative(*key)))
        return terms


def _by_derivative(poly: Poly) -> dict[Powers, Poly]:
    return {(m, k): c for m, row in by_power(poly, TAU).items() for k, c in by_power(row, KAPPA).items()}


def missing_steps(scheme: Scheme) -> list[sp.Symbol]:
    """The steps that the scheme's differences need, and that its coefficients lack."""
    used = set().union(*(c.free_symbols for c in scheme.coefficients.values()))
    needed = (dt, dx) if len({offset for _, offset in scheme.coefficients}) > 1 else (dt,)
    return [step for step in needed if step not in used]


@lru_cache(maxsize=64)
def consistency(scheme: Scheme) -> Consistency | Inconsistent:
    """The PDE that the scheme approximates, or why there is none."""
    if missing := missing_steps(scheme):
        return Inconsistent(Formula(f"the scheme holds no {' or '.join(map(str, missing))}"))
    expansion = Expansion(scheme.coefficients)
    corners = expansion.corners()
    limits = [Consistency(expansion, corner, corners) for corner in corners if expansion[corner].degrees()[TAU] > 0]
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
