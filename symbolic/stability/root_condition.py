"""Where a characteristic polynomial in one parameter t meets the root condition, by real algebra.

Two facts split the question. The Schur–Cohn recursion keeps every root in the closed unit disc, for all
modes, exactly when each of its determinants is nowhere negative. Then, by the Gauss–Lucas theorem, no root
on the circle has multiplicity above r exactly when the r-th derivative has its roots in the open disc,
that is, when none of that polynomial's determinants has a zero. The same test finds singular systems.

Leapfrog, z² + 2i·t·sin(phi)·z - 1, keeps its roots on the circle up to t = 1, where they meet:

>>> import sympy as sp
>>> from fdscope.symbolic.schemes.characteristic import symbols_of
>>> t, one = sp.Symbol("t"), sp.S.One
>>> _, row = symbols_of({(1, 0): one, (0, 1): t, (0, -1): -t, (-1, 0): -one}, t)
>>> (span,) = RootCondition(row, multiplicity=1, budget=UNLIMITED).spans()
>>> span.high.value.expr, span.high.included
(1, False)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

from ...core.budget import UNLIMITED, Budget
from ..algebra.bivariate import S, T, at, goes_negative, has_zero, minimal, projection
from ..algebra.polynomials import Poly, Q, by_power, without_common_factor
from ..algebra.real_roots import Root, roots, samples, simple_between
from ..schemes.characteristic import Symbol


@dataclass(frozen=True)
class End:
    """One end of a stable interval."""

    value: Root
    included: bool
    #: Finds the phi of the mode that is the first to grow beyond this end.
    mode: Callable[[], float | None] = lambda: None
    #: Finds whether some mode grows linearly at this end.
    resonant: Callable[[], bool] = lambda: False
    #: If the end was only bracketed: the nearest value that was found unstable.
    beyond: Q | None = None


class Span(NamedTuple):
    """A stable interval. `high` is None if it is unbounded."""

    low: End
    high: End | None

    @property
    def from_zero(self) -> bool:
        return self.low.value.high == 0

    def holds(self, t: Root) -> bool:
        above = t.compare(self.low.value)
        if above < 0 or (above == 0 and not self.low.included):
            return False
        if self.high is None:
            return True
        below = self.high.value.compare(t)
        return below > 0 or (below == 0 and self.high.included)


@dataclass(frozen=True)
class Recursion:
    determinants: list[Poly]
    #: Set if a determinant vanishes identically while the reduced polynomial does not. Then a root lies
    #: outside the disc, except where this common factor of the reduced polynomial is zero.
    breakdown: Poly | None = None


def derivative(row: list[Symbol]) -> list[Symbol]:
    return [Symbol(k * c.re, k * c.im) for k, c in enumerate(row)][1:]


def schur_cohn(row: list[Symbol], budget: Budget, t: Root | None = None) -> Recursion:
    """Run the recursion for all t, or at one."""

    def reduce(poly: Poly) -> Poly:
        return poly if t is None else poly % minimal(t, poly)

    determinants = []
    while len(row) > 1:
        size = max(len(c.re) + len(c.im) for c in row)
        words = 1 + max(c.height_bits() for c in [Q(0), *row[-1].re.coeffs()]) // 64
        budget.check(len(row) * size**2 * words * 1e-8)  # a rough cost of the step, which cannot be interrupted
        mirrored = zip(row[1:], reversed(row[:-1]), strict=True)
        reduced = [(a.times_conjugate(row[-1]) - row[0].times_conjugate(b)).map(reduce) for a, b in mirrored]
        determinants.append(reduced[-1].re)
        parts, common = without_common_factor([part for c in reduced for part in (c.re, c.im)])
        if common.is_zero():
            row = derivative(row)
        elif determinants[-1].is_zero():
            return Recursion(determinants, common)
        else:
            row = [Symbol(*parts[k : k + 2]) for k in range(0, len(parts), 2)]
    return Recursion(determinants)


class RootCondition:
    """For coefficients `row` in (s, t). A root on the unit circle may have the given `multiplicity`."""

    def __init__(self, row: list[Symbol], multiplicity: int, budget: Budget) -> None:
        self.row, self.multiplicity, self.budget, self.derived = row, multiplicity, budget, row
        #: Set by `spans`: whether some interval fails although no root leaves the disc.
        self.degenerate = False
        for _ in range(min(multiplicity, len(row) - 1)):
            self.derived = derivative(self.derived)

    def _must_not_vanish(self, t: Root | None = None) -> list[Poly]:
        lead = self.row[-1].norm()
        lead = lead if t is None else lead % minimal(t, lead)
        return [lead, *schur_cohn(self.derived, self.budget, t).determinants]

    def in_disc(self, t: Root) -> bool:
        recursion = schur_cohn(self.row, self.budget, t)
        return recursion.breakdown is None and not any(
            goes_negative(poly, t, self.budget) for poly in recursion.determinants
        )

    def regular(self, t: Root) -> bool:
        """Given `in_disc`: the implicit system is regular, and no root on the circle is too multiple."""
        return not any(has_zero(poly, t, self.budget) for poly in self._must_not_vanish(t))

    def holds_at(self, t: Q) -> bool:
        point = Root.rational(t)
        return self.in_disc(point) and self.regular(point)

    def _critical(self) -> tuple[list[Root], list[Q], list[Root]]:
        """Where `in_disc` or `regular` can change, a t in each cell between, and where `regular` can."""
        generic = schur_cohn(self.row, self.budget)
        ceiling = _ceiling(generic.determinants[0], self.budget)
        if ceiling == 0:
            return [], [Q(1)], []
        signs = generic.determinants if generic.breakdown is None else [*generic.determinants, generic.breakdown]
        project = partial(projection, budget=self.budget)
        first = [p for poly in signs for p in project(poly, sign_only=True)]
        second = [p for poly in self._must_not_vanish() for p in project(poly, sign_only=False)]
        points = roots(first + second, Q(0), ceiling, self.budget)
        return points, samples(points, Q(0), ceiling), roots(second, Q(0), ceiling, self.budget)

    def holds_near_zero(self) -> bool:
        """Whether it holds for all small t > 0."""
        return self.holds_at(self._critical()[1][0])

    def _end(self, point: Root, *, included: bool, side: int) -> End:
        resonant = cache(partial(_resonates, self.row, point, self.multiplicity))
        return End(point, included, partial(_first_mode, self.row, point, side), resonant)

    def spans(self) -> list[Span]:
        """The t > 0 for which it holds."""
        points, between, special = self._critical()
        cells = list(map(Root.rational, between))
        in_disc = [self.in_disc(t) for t in cells]
        holds = [inside and self.regular(t) for inside, t in zip(in_disc, cells, strict=True)]
        self.degenerate = in_disc != holds
        spans: list[Span] = []
        start = End(Root.rational(Q(0)), False) if holds[0] else None
        for k, point in enumerate(points):
            if not (in_disc[k] or in_disc[k + 1]):
                here = self.in_disc(point) and self.regular(point)
            elif any(point.poly == other.poly for other in special):
                here = self.regular(point)  # the disc is closed, so it keeps the roots in the limit
            else:
                here = holds[k] or holds[k + 1]
            if start is None and here:
                start = self._end(point, included=True, side=-1)
            if start is not None and not (here and holds[k + 1]):
                spans.append(Span(start, self._end(point, included=here, side=+1)))
                start = None
            if start is None and holds[k + 1]:
                start = self._end(point, included=False, side=-1)
        return spans if start is None else [*spans, Span(start, None)]


def _ceiling(determinant: Poly, budget: Budget) -> Q | None:
    """A t beyond which one fixed mode always grows: 0 if it grows for every t, and None if there is no such t."""
    found = []
    for curve in (at(determinant, S, mode) for mode in (Q(1), Q(1, 2))):
        if curve.leading_coefficient() < 0:
            zeros = roots([curve], Q(0), None, budget)
            found.append(simple_between(zeros[-1].high, 2 * zeros[-1].high) if zeros else Q(0))
    return min(found, default=None)


def _resonates(row: list[Symbol], t: Root, multiplicity: int) -> bool:
    """Given that no root is outside the disc at t: whether one on the circle repeats.

    The double root 1 of the constant mode, where u_tt has it, is the PDE's own and does not count.
    """
    modulus = minimal(t, row[0].re)
    if len(row) < 3 or has_zero(row[-1].norm() % modulus, t, UNLIMITED):
        return False
    determinants = schur_cohn(derivative(row), UNLIMITED, t).determinants
    constant = [c.re.subs({S: 0}) % modulus for c in reversed(row)]
    *once, remainder = accumulate(constant)  # Horner's rule divides by z - 1
    *twice, second_remainder = accumulate(once)
    if multiplicity > 1 and remainder.is_zero() and second_remainder.is_zero():
        s = modulus.context().gen(S)
        determinants = [poly / s ** min(by_power(poly, S), default=0) for poly in determinants]
        determinants += schur_cohn(derivative([Symbol(c, 0 * c) for c in reversed(twice)]), UNLIMITED, t).determinants
    return any(has_zero(poly, t, UNLIMITED) for poly in determinants)


def _first_mode(row: list[Symbol], end: Root, side: int) -> float | None:
    """The phi at which the first determinant that goes negative is lowest, just beyond `end`."""
    t = end.approximate(100) * (1 + Q(side, 2**90))
    for poly in schur_cohn(row, UNLIMITED, Root.rational(t)).determinants:
        curve = at(poly, T, t)
        turns = [root.approximate(130) for root in roots([curve.derivative()], Q(0), Q(1))]
        lowest = min([Q(1), Q(0), *turns], key=curve)
        if curve(lowest) < 0:
            return round(2 * math.atan2(math.sqrt(float(lowest)), math.sqrt(float(1 - lowest))), 6)
    return None
