"""Stability along a dt rule as dx → 0: strict, and in the sense of Lax and Richtmyer.

The latter asks that the powers stay bounded up to a fixed time, uniformly in dx. For two levels that is
|A| ≤ 1 + C·dt. For more, the roots near the unit circle must also stay apart as dx → 0.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import flint
import sympy as sp

from ...core.budget import Budget, OverBudgetError
from ...core.errors import InputError
from ...core.symbols import dt, dx
from ..accuracy.consistency import time_order
from ..algebra.bivariate import S, T, goes_negative, has_zero, projection, univariate
from ..algebra.polynomials import Poly, Q, by_power
from ..algebra.real_roots import Root, root_bound, roots, samples
from ..schemes.characteristic import OneStep, Symbol, symbols_of
from ..schemes.model import Scheme
from .groups import single_group
from .root_condition import RootCondition
from .stable_sets import Terms, group_set, substituted

_h, _c = sp.Dummy("h", positive=True), sp.Dummy("C")
#: The place of C in polynomials of (s, h, C).
_C = 2
_LARGEST_ROOT_OF_DX = 100


@dataclass(frozen=True)
class AlongRule:
    """Each verdict holds for all small dx. None means that it could not be decided."""

    strict: bool | None
    lax_richtmyer: bool | None


def _for_small_dx(rule: sp.Expr) -> sp.Expr:
    """The rule in h = dx, in one spelling, with the branch of min, max and abs that holds for small dx."""

    def branch(call: sp.Expr) -> sp.Expr:
        options = [call.args[0], -call.args[0]] if isinstance(call, sp.Abs) else list(call.args)
        chosen = options[0]
        for option in options[1:]:
            if (gap := sp.cancel(option - chosen)) != 0 and (gap.leadterm(_h)[0] < 0) == isinstance(call, sp.Min):
                chosen = option
        return chosen

    in_h = sp.factor(rule.xreplace({dx: _h}), deep=True)
    return sp.cancel(in_h.replace(lambda e: isinstance(e, (sp.Min, sp.Max, sp.Abs)), branch))


def _root_of_dx(rule: sp.Expr) -> int:
    """The least q for which only whole powers of h^(1/q) occur."""
    return math.lcm(*(power.exp.q for power in rule.atoms(sp.Pow) if power.base == _h and power.exp.is_Rational))


@lru_cache(maxsize=256)
def leading_power(rule: sp.Expr) -> tuple[sp.Expr, sp.Rational] | None:
    """(c, alpha) with rule ~ c·dx^alpha as dx → 0."""
    if any(
        sp.denom(sp.together(arg)).has(dx) for call in rule.atoms(sp.Function) - rule.atoms(sp.Abs) for arg in call.args
    ):
        return None  # such as exp(-1/dx), which has no power, though SymPy would search long for one
    try:
        if _root_of_dx(in_h := rule.xreplace({dx: _h})) <= _LARGEST_ROOT_OF_DX:
            in_h = _for_small_dx(rule)
        c, alpha = in_h.leadterm(_h)
    except (ValueError, TypeError, NotImplementedError, sp.PoleError, sp.PolynomialError):
        return None
    return (c, alpha) if c.is_number and c.is_positive and alpha.is_Rational else None


@lru_cache(maxsize=256)
def along_rule(scheme: Scheme, rule: sp.Expr, seconds: float) -> AlongRule:
    """For a scheme whose parameters are all set."""
    leading = leading_power(rule)
    if leading is None or _root_of_dx(rule.xreplace({dx: _h})) > _LARGEST_ROOT_OF_DX:
        return AlongRule(None, None)
    shrinks, budget = bool(leading[1] > 0), Budget(seconds)
    spacing = _h ** _root_of_dx(step := _for_small_dx(rule))
    step = step.xreplace({_h: spacing})
    terms = substituted(scheme.coefficients, {dx: spacing, dt: step})
    strict = _strict_by_group(scheme, spacing, step, seconds)
    try:
        ring, row = symbols_of(terms, _h)
        if ring.irrational:
            raise InputError("real algebra here is over the rationals")
        condition = RootCondition(row, time_order(scheme), budget)
        if all(part.degrees()[T] < 1 for c in row for part in (c.re, c.im)):
            # The same A on every grid: growth by a fixed factor a step, or none.
            strict = condition.holds_at(Q(1))
            return AlongRule(strict, strict if shrinks else None)
        strict = condition.holds_near_zero() if strict is None else strict
        if scheme.levels > 2:
            return AlongRule(strict, _bounded_powers(condition, strict=strict, shrinks=shrinks))
        if strict or not shrinks:
            return AlongRule(strict, strict or None)
        return AlongRule(False, _bounded_growth(terms, step, budget))
    except (OverBudgetError, InputError):  # the latter, if the rule is not algebraic
        return AlongRule(strict, True if strict and scheme.levels == 2 else None)


def _strict_by_group(scheme: Scheme, spacing: sp.Expr, step: sp.Expr, seconds: float) -> bool | None:
    """If the one group is constant, or tends to zero or to infinity, its stable set has the answer already."""
    group = single_group(scheme)
    if group is None:
        return None
    value = sp.cancel(group.expr.xreplace({dt: step, dx: spacing}))
    trend = leading_power(value)
    if trend is None or (trend[1] == 0 and (value.free_symbols or value.is_Rational)):
        return None
    if (stable := group_set(scheme, group, 1, seconds)).doubt:
        return None
    if trend[1] == 0:
        return any(span.holds(Root.of(value)) for span in stable.spans)
    return any(span.from_zero if trend[1] > 0 else span.high is None for span in stable.spans)


def _bounded_powers(condition: RootCondition, *, strict: bool, shrinks: bool) -> bool | None:
    """For three levels or more, from the limit of the polynomial, or else from a gap between its roots."""
    limit = [c.map(lambda poly: poly.subs({T: 0})) for c in condition.row]
    at_limit = RootCondition(limit, condition.multiplicity, condition.budget)
    if not has_zero(limit[-1].norm(), Root.rational(Q(0)), condition.budget):
        # The modes are a compact set, and any fixed power tends to the limit's.
        if not at_limit.holds_at(Q(0)):
            return False if shrinks else None
        return strict or None
    if not strict or len(condition.derived) == 1:
        return strict or None
    # Two roots that meet on the circle draw a root of the derivative to it.
    radius = 1 - Q(1, 2**30)
    scaled = [Symbol(c.re * radius**k, c.im * radius**k) for k, c in enumerate(condition.derived)]
    return RootCondition(scaled, 1, condition.budget).holds_near_zero() or None


def _positive_near_zero(poly: Poly) -> Poly:
    """`poly` or its negative, for a polynomial in h alone."""
    powers = by_power(poly, T)
    return poly if powers[min(powers)].leading_coefficient() > 0 else -poly


def _bounded_growth(terms: Terms, step: sp.Expr, budget: Budget) -> bool:
    """Whether |A|² ≤ 1 + C·dt for some C and all small h.

    As h → 0, every critical value of (|A|² - 1)/dt tends to infinity or to a root of the lowest
    coefficient in h of the discriminant or of the end values. So one C above all those roots decides.
    """
    ring, row = symbols_of(terms, _h, _c)
    one = OneStep.of(row)
    if one.den.is_zero():
        return False
    top, bottom = map(_positive_near_zero, ring.fraction(step))
    margin = ring.gens[_c] * top * one.den - bottom * one.excess
    if margin.degrees()[S] ** 2 * len(margin) > 20_000:
        raise OverBudgetError
    curve = next(factor for factor, _ in margin.factor()[1] if factor.degrees()[_C] > 0)
    events = [curve.subs({S: end}) for end in (0, 1)]
    if curve.degrees()[S] > 1:
        events.append(curve.discriminant(S))
    limits_in_c = [univariate(powers[min(powers)], _C).numer() for e in events if (powers := by_power(e, T))]
    constant = max([Q(1)] + [root_bound(poly) for poly in limits_in_c if poly.degree() > 0])
    plane = flint.fmpq_mpoly_ctx.get(("g", 2))
    margin, den = (p.compose(*plane.gens(), plane.constant(constant), ctx=plane) for p in (margin, one.den))
    critical = [*projection(margin, sign_only=True, budget=budget), *projection(den, sign_only=False, budget=budget)]
    small = samples(roots(critical, Q(0), None, budget), Q(0))[0]
    point = Root.rational(small)
    margin, den = margin.subs({T: small}), den.subs({T: small})
    return not (goes_negative(margin, point, budget) or has_zero(den, point, budget))
