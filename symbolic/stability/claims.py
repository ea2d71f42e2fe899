"""Judge a user's stability condition against the exact stable set."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import ComputationError, InputError, shorten
from ...core.markup import Formula
from ...core.symbols import assume_positive, dt, dx
from ..accuracy.consistency import time_order
from ..algebra.polynomials import Q, Ring, ZPoly, from_fmpq, to_fmpq
from ..algebra.real_roots import Root, roots, samples
from ..notation.parser import is_condition
from ..notation.values import read
from ..schemes.model import Scheme, given_values
from .groups import single_group
from .root_condition import Span
from .stable_sets import StableSet, group_set, stable_set, substituted

_t = sp.Symbol("_t", positive=True)
_TRIAL_VALUES = [sp.Rational(v) for v in ("1", "1/10", "10", "1/1000", "1000")]


@dataclass(frozen=True)
class Verdict:
    """`verdict` is "sharp", "sufficient" or "false"."""

    verdict: str
    scope: str
    #: If false: values that meet the claim and are unstable.
    counterexample: dict[str, sp.Expr] | None = None


def describe_verdict(verdict: Verdict) -> Formula:
    if verdict.counterexample is None:
        meaning = "it is exactly the stable set" if verdict.verdict == "sharp" else "safe, but other steps are too"
        return Formula(f"{verdict.verdict} {verdict.scope}: {meaning}")
    values = Formula(", ").join([Formula(f"{name} = ", v) for name, v in verdict.counterexample.items()])
    return Formula("false: ", values, " meets it and is unstable")


def values_needed(scheme: Scheme, spacing: sp.Expr | None) -> str:
    """The options that leave dt as the only unknown."""
    options = [f"--set {name}=…" for name in scheme.parameters]
    return ", ".join(["--dx", *options] if spacing is None else options)


def judge(scheme: Scheme, claim: Any, spacing: sp.Expr | None, seconds: float) -> Verdict:
    """Free parameters count as positive, unless the claim takes their absolute value."""
    free = [sp.Symbol(name) for name in scheme.parameters]
    condition = read("claim", claim, {**given_values(scheme), "dt": dt, "dx": dx, **{p.name: p for p in free}})
    if not is_condition(condition):
        raise InputError(f"a claim is an inequality such as 'dt <= dx', not '{shorten(claim)}'")
    signed = [p for p in free if any(a.has(p) for a in condition.atoms(sp.Abs))]
    fixed = {} if spacing is None else {dx: spacing}
    ranges = [f"{p} ≠ 0" if p in signed else f"{p} > 0" for p in free]
    scope = "for " + ", ".join(["every dx" if spacing is None else f"dx = {spacing}", *ranges])
    verdicts = []
    for signs in product((1, -1), repeat=len(signed)):
        flip = {p: sign * p for p, sign in zip(signed, signs, strict=True)}
        verdict, witness = _judge_orthant(scheme, condition, flip, fixed, seconds)
        if witness is not None:
            return Verdict(verdict, scope, {k.name: flip.get(k, k).xreplace(witness) for k in witness})
        verdicts.append(verdict)
    if None in verdicts:
        raise InputError(f"the claim cannot be judged for all values at once; give {values_needed(scheme, spacing)}")
    return Verdict("sharp" if set(verdicts) == {"sharp"} else "sufficient", scope)


def _judge_orthant(scheme: Scheme, condition: Any, flip: dict, fixed: dict, seconds: float) -> tuple[Any, Any]:
    """The verdict for one choice of signs, or None if there is none, and a counterexample."""
    condition = condition.xreplace(flip).xreplace(fixed)
    unset = [v for v in (dx, *map(sp.Symbol, scheme.parameters)) if v not in fixed]
    group = single_group(scheme)
    if group is not None and group.pivot not in fixed:
        sign = 1 if group.expr.xreplace(flip) == group.expr else -1
        pivot = _t / group.rest.xreplace(fixed) ** sp.Rational(1, group.power)
        stable = _radical(group_set(scheme, group, sign, seconds), group.power)
        unset = [v for v in (dt, *unset) if v != group.pivot]
        variable = group.pivot
    else:
        pivot, stable, variable = _t, None, dt
    in_t = condition.xreplace({variable: pivot})
    universal = not unset or (stable is not None and _depends_on_t_alone(in_t, unset))
    # A claim that cannot be decided for all values may still fail at some.
    trials = [dict.fromkeys(unset, sp.S.One)]
    if not universal:
        trials += [trials[0] | {v: value} for v in unset for value in _TRIAL_VALUES[1:]]
    for trial in trials:
        terms = substituted(substituted(scheme.coefficients, flip), fixed | trial)
        found = stable or stable_set(terms, dt, time_order(scheme), seconds)
        verdict, t = _compare(in_t.xreplace(trial), found)
        if t is not None:
            return verdict, {variable: pivot.xreplace(trial | {_t: t}), **fixed, **trial}
        # Where every step is stable, no claim is false, and one that leaves a step out is not sharp.
        everywhere = stable is not None and any(span.from_zero and span.high is None for span in stable.spans)
        if universal or (everywhere and verdict == "sufficient"):
            return verdict, None
    return None, None


def _radical(stable: StableSet, power: int) -> StableSet:
    """The stable values of group^(1/power), in which a claim about dt stays rational."""

    def radical(end: Any) -> Any:
        if end is None or end.value.high == 0 or power == 1:
            return end
        rank = [root.compare(end.value) for root in roots([end.value.poly], Q(0))].index(0)
        return replace(end, value=roots([end.value.poly.inflate(power)], Q(0))[rank])

    return replace(stable, spans=tuple(Span(radical(low), radical(high)) for low, high in stable.spans))


def _depends_on_t_alone(condition: Any, others: list[sp.Symbol]) -> bool:
    for relation in condition.atoms(sp.Rel):
        difference = assume_positive(_difference(relation))
        for factor in sp.Mul.make_args(sp.factor(difference)):
            if {s.name for s in factor.free_symbols} & {v.name for v in others} and not factor.is_positive:
                return False
    return True


def _difference(relation: Any) -> sp.Expr:
    """lhs - rhs, once it is known to be small enough to factor."""
    difference = relation.lhs - relation.rhs
    plain = difference.replace(lambda e: e.is_Function or isinstance(e, (sp.Min, sp.Max)), lambda e: sp.Add(*e.args))
    plain = plain.replace(lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: e.base + 1)
    for poly in Ring([plain]).fraction(plain):
        limits.check("the number of terms in the claim", len(poly), 50)
    return difference


def _as_root(value: sp.Expr) -> Root:
    """A positive constant as an algebraic number; a transcendental one, which no limit equals, to 100 digits."""
    near = to_fmpq(value)
    if value.is_Rational or not value.is_algebraic:
        return Root.rational(near)
    coefficients = sp.minimal_polynomial(value, polys=True).all_coeffs()[::-1]
    candidates = roots([ZPoly([int(c) for c in coefficients])], Q(0))
    return min(candidates, key=lambda root: abs(root.approximate(300) - near))


def _boundary(relation: Any) -> tuple[list[Root], list[Root]]:
    """The t > 0 at which the two sides are equal, and those at which one is infinite."""
    parts = []
    for part in sp.fraction(sp.together(_difference(relation))):
        if not part.is_polynomial(_t):
            raise InputError("a claim must compare rational functions of dt; join several with 'and'")
        poly = sp.Poly(part, _t).terms_gcd()[1]
        if all(c.is_Rational for c in poly.coeffs()):
            parts.append(roots([ZPoly([int(c) for c in poly.clear_denoms()[1].all_coeffs()[::-1]])], Q(0)))
        elif poly.degree() <= 2 or poly.length() == 2:
            parts.append([_as_root(value) for value in sp.roots(poly) if value.is_positive])
        else:
            raise InputError("a claim with irrational numbers may be at most quadratic in dt")
    return parts[0], parts[1]


def _compare(condition: Any, stable: StableSet) -> tuple[str, sp.Expr | None]:
    """The verdict on a condition in t alone, and a t that refutes it."""
    if stable.doubt:
        raise ComputationError(f"the claim cannot be judged, because the stable set is {stable.doubt}")
    edges = {relation: _boundary(relation) for relation in condition.atoms(sp.Rel)}
    ends = [end.value for span in stable.spans for end in span if end is not None]
    points = roots([root.poly for root in ends + [r for pair in edges.values() for r in pair[0] + pair[1]]], Q(0))

    def claimed(t: Root) -> bool:
        truths = {}
        for relation, (zeros, poles) in edges.items():
            if any(t.compare(pole) == 0 for pole in poles):
                truths[relation] = sp.false
            elif any(t.compare(zero) == 0 for zero in zeros):
                truths[relation] = relation.func(0, 0)
            else:  # t's interval holds no other point, so the sign at t is the sign at its end
                truths[relation] = relation.func((relation.lhs - relation.rhs).xreplace({_t: from_fmpq(t.low)}), 0)
        return bool(condition.xreplace(truths))

    tests = [
        (t, claimed(t), any(span.holds(t) for span in stable.spans))
        for t in [*map(Root.rational, samples(points, Q(0))), *points]
    ]
    for t, allowed, safe in tests:
        if allowed and not safe:
            return "false", t.expr
    return ("sharp" if all(allowed == safe for _, allowed, safe in tests) else "sufficient"), None
