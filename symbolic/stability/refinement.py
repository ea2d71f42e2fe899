"""Stability along a dt rule as dx → 0: strict, and in the sense of Lax and Richtmyer, |A| ≤ 1 + C·dt."""

from dataclasses import dataclass
from functools import lru_cache

import flint
import sympy as sp

from ...core.budget import Budget, OverBudgetError
from ...core.errors import InputError
from ...core.symbols import dt, dx
from ..accuracy.consistency import time_order
from ..algebra.bivariate import goes_negative, has_zero, projection, univariate
from ..algebra.polynomials import Q, by_power
from ..algebra.real_roots import Root, root_bound, roots, samples
from ..schemes.characteristic import OneStep, symbols_of
from ..schemes.model import Scheme
from .groups import single_group
from .root_condition import RootCondition
from .stable_sets import Terms, group_set, substituted

_h, _c = sp.Dummy("h", positive=True), sp.Dummy("C")


@dataclass(frozen=True)
class AlongRule:
    """Each verdict holds for all small dx. None means that it could not be decided."""

    strict: bool | None
    lax_richtmyer: bool | None


def leading_power(rule: sp.Expr) -> tuple[sp.Expr, sp.Rational] | None:
    """(c, alpha) with rule ~ c·dx^alpha as dx → 0."""
    try:
        c, alpha = rule.xreplace({dx: _h}).leadterm(_h)
    except (ValueError, NotImplementedError, sp.PoleError):
        return None
    return (c, alpha) if c.is_number and c.is_positive and alpha.is_Rational else None


@lru_cache(maxsize=256)
def along_rule(scheme: Scheme, rule: sp.Expr, seconds: float) -> AlongRule:
    """For a scheme whose parameters are all set."""
    leading = leading_power(rule)
    if leading is None:
        return AlongRule(None, None)
    budget, strict = Budget(seconds), None
    step = rule.xreplace({dx: _h ** leading[1].q})
    terms = substituted(scheme.coefficients, {dx: _h ** leading[1].q, dt: step})
    try:
        ring, row = symbols_of(terms, _h)
    except InputError:  # the rule is not algebraic
        return AlongRule(None, None)
    if ring.irrational:
        return AlongRule(None, None)
    try:
        condition = RootCondition(row, time_order(scheme), budget)
        if all(part.degrees()[1] < 1 for c in row for part in (c.re, c.im)):
            # The same A on every grid: growth by a fixed factor a step, or none.
            strict = condition.holds_at(Q(1))
            return AlongRule(strict, strict if leading[1] > 0 else None)
        strict = _strict_by_group(scheme, step, leading[1].q, seconds)
        strict = condition.holds_near_zero() if strict is None else strict
        if strict or scheme.levels > 2 or leading[1] <= 0:
            return AlongRule(strict, strict or None)
        return AlongRule(False, _bounded_growth(terms, step, budget))
    except OverBudgetError:
        return AlongRule(strict, None)


def _strict_by_group(scheme: Scheme, step: sp.Expr, power: int, seconds: float) -> bool | None:
    """If the one group tends to zero or to infinity, its stable set has the answer already."""
    group = single_group(scheme)
    if group is None:
        return None
    trend = leading_power(group.expr.xreplace({dt: step, dx: _h**power}))
    if not trend or trend[1] == 0 or (found := group_set(scheme, group, 1, seconds)).doubt:
        return None
    return bool(found.spans) and (found.spans[0].from_zero if trend[1] > 0 else found.spans[-1].high is None)


def _bounded_growth(terms: Terms, step: sp.Expr, budget: Budget) -> bool:
    """Whether |A|² ≤ 1 + C·dt for some C and all small h.

    As h → 0, every critical value of (|A|² - 1)/dt tends to infinity or to a root of the lowest
    coefficient in h of the discriminant or of the end values. So one C above all those roots decides.
    """
    ring, row = symbols_of(terms, _h, _c)
    one = OneStep.of(row)
    top, bottom = ring.fraction(step)
    margin = ring.gens[_c] * top * one.den - bottom * one.excess
    if margin.degrees()[0] ** 2 * len(margin) > 20_000:
        raise OverBudgetError
    curve = next(f for f, _ in margin.factor()[1] if f.degrees()[2] > 0)
    events = [curve.subs({0: end}) for end in (0, 1)] + [curve.discriminant(0)] * (curve.degrees()[0] > 1)
    limits_in_c = [univariate(powers[min(powers)], 2).numer() for e in events if (powers := by_power(e, 1))]
    constant = max([Q(1)] + [root_bound(poly) for poly in limits_in_c if poly.degree() > 0])
    plane = flint.fmpq_mpoly_ctx.get(("g", 2))
    margin, den = (p.compose(*plane.gens(), plane.constant(constant), ctx=plane) for p in (margin, one.den))
    critical = [
        *projection(margin, sign_only=True, budget=budget),
        *projection(den, sign_only=False, budget=budget),
    ]
    small = samples(roots(critical, Q(0), None, budget), Q(0))[0]
    point = Root.rational(small)
    margin, den = margin.subs({1: small}), den.subs({1: small})
    return not (goes_negative(margin, point, budget) or has_zero(den, point, budget))
