"""Judge a user's stability condition against the exact stable set."""

from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy as sp

from ...core import limits
from ...core.budget import OverBudgetError
from ...core.errors import ComputationError, InputError, shorten
from ...core.markup import Formula
from ...core.symbols import STEPS, assume_positive, dt, dx
from ..accuracy.consistency import time_order
from ..algebra.polynomials import Q, Ring, ZPoly, from_fmpq
from ..algebra.real_roots import Root, in_order, roots, samples
from ..notation.parser import is_condition
from ..notation.values import read
from ..schemes.model import Scheme, entries, given_values, widths, with_symbols
from ..schemes.pencil import substituted
from ..stability.groups import single_group
from ..stability.root_condition import Span
from ..stability.stable_sets import Spacing, StableSet, group_set, stable_set
from .comparison import differences
from .groups import groups_of
from .region import REGION_SECONDS, find_region

_t = sp.Symbol("_t", positive=True)
_TRIAL_VALUES = [sp.Rational(v) for v in ("1", "1/10", "10", "1/1000", "1000")]


@dataclass(frozen=True)
class Verdict:
    """`verdict` is "sharp", "sufficient" or "false"."""

    verdict: str
    scope: str
    #: If false: values that meet the claim and are unstable.
    counterexample: dict[str, sp.Expr] | None = None
    #: Whether it admits an end of the stable set at which some mode grows linearly.
    resonant: bool = False
    #: If sufficient: stable values that it leaves out.
    given_away: dict[str, sp.Expr] | None = None


class _Outcome(NamedTuple):
    """For one choice of signs. The verdict is None if there is none, and "empty" if no step is claimed."""

    verdict: str | None
    witness: Any = None
    resonant: bool = False


def describe_verdict(verdict: Verdict) -> Formula:
    example = verdict.counterexample or verdict.given_away or {}
    values = Formula(", ").join([Formula(f"{name} = ", v) for name, v in example.items()])
    if verdict.counterexample is not None:
        return Formula("false: ", values, " meets it and is unstable")
    if verdict.verdict == "sharp":
        return Formula(f"sharp {verdict.scope}: it is exactly the stable set")
    return Formula(
        f"sufficient {verdict.scope}: safe, but other steps are too", *([", such as ", values] if example else [])
    )


def values_needed(scheme: Scheme, spacing: Spacing | None) -> str:
    """The options that leave dt as the only unknown."""
    options = [f"--set {name}=…" for name in scheme.parameters]
    return ", ".join(["--dx", *options] if spacing is None else options)


def _reaches_negative(condition: Any, parameter: sp.Symbol) -> bool:
    """Whether the claim speaks of negative values: it bounds them from below, or has a part that only they meet.

    `a·dt ≤ dx` is met by every negative a without saying anything of them. Sampling is enough here, since it only
    chooses the scope, which the verdict then states.
    """
    others = sorted(condition.free_symbols - {parameter}, key=str)
    settings = [dict.fromkeys(others, sp.S.One)]
    settings += [settings[0] | {other: value} for other in others for value in _TRIAL_VALUES[1:]]
    sizes = [sp.Rational(10) ** k for k in (-12, -6, -3, -2, -1)] + [sp.Rational(k, 4) for k in (1, 2, 3, 4, 6, 8, 12)]
    sizes += [sp.Rational(10) ** k for k in (1, 2, 3, 6, 24)]

    def truths(part: Any, setting: dict, sign: int) -> list[bool]:
        return [_holds(part, setting | {parameter: sign * size}) for size in sizes]

    negative = [truths(condition, setting, -1) for setting in settings]
    if any(near and not far for row in negative for near, far in pairwise(row)):
        return True
    if any(call.has(parameter) for call in condition.atoms(sp.Abs)):
        return any(map(any, negative))
    parts = [part for part in condition.atoms(sp.Rel) if part.has(parameter)]
    return any(map(any, negative)) and any(not any(any(truths(part, one, 1)) for one in settings) for part in parts)


def _holds(condition: Any, values: dict) -> bool:
    try:
        return bool(condition.xreplace(values))
    except (TypeError, ValueError):  # a side is infinite or not real
        return False


def judge(scheme: Scheme, claim: Any, spacing: Spacing | None, seconds: float) -> Verdict:
    """Free parameters count as positive, unless the claim speaks of their negative values."""
    free = [sp.Symbol(name) for name in scheme.parameters]
    letters = {letter.name: meaning for letter, meaning in groups_of(scheme).meanings.items()}
    condition = read("claim", claim, {**letters, **given_values(scheme), **{p.name: p for p in (*STEPS, *free)}})
    cell = list(dict.fromkeys(widths(scheme)))
    condition = condition.xreplace({width: dx for width in STEPS[1:] if width not in cell})
    if not is_condition(condition):
        raise InputError(f"a claim is an inequality such as 'dt <= dx', not '{shorten(claim)}'")
    for relation in condition.atoms(sp.Rel):
        _difference(relation)
    signed = [p for p in free if condition.has(p) and _reaches_negative(condition, p)]
    fixed = {} if spacing is None else {width: spacing[width] for width in cell}
    ranges = [f"{p} ≠ 0" if p in signed else f"{p} > 0" for p in free]
    scope = "for " + ", ".join(
        [*(f"{width} = {fixed[width]}" if fixed else f"every {width}" for width in cell), *ranges]
    )
    outcomes, given_away = [], None
    for signs in product((1, -1), repeat=len(signed)):
        flip = {p: sign * p for p, sign in zip(signed, signs, strict=True)}
        outcome = _judge_orthant(scheme, condition, flip, fixed, seconds)
        if outcome.verdict is None:
            outcome = _judge_by_region(with_symbols(scheme, flip), condition.xreplace(flip), fixed, seconds)
        outcomes.append(outcome)
        values = {k.name: flip.get(k, k).xreplace(outcome.witness) for k in outcome.witness or ()}
        if outcome.verdict == "false":
            return Verdict("false", scope, values)
        given_away = given_away or values or None
    verdicts = {outcome.verdict for outcome in outcomes}
    if None in verdicts:
        raise InputError(f"the claim cannot be judged for all values at once; give {values_needed(scheme, spacing)}")
    if verdicts == {"empty"}:
        raise InputError(f"no step meets the claim, {scope}")
    if resonant := any(outcome.resonant for outcome in outcomes):
        scope += ", with a resonant end at which a mode grows linearly"
    return Verdict("sharp" if verdicts == {"sharp"} else "sufficient", scope, resonant=resonant, given_away=given_away)


def _judge_by_region(scheme: Scheme, condition: Any, fixed: dict, seconds: float) -> _Outcome:
    region = find_region(scheme, min(seconds, REGION_SECONDS))
    if isinstance(region, str) or region.expr is None:
        return _Outcome(None)
    try:
        outcome = differences(condition.xreplace(fixed), region.expr.xreplace(fixed), seconds)
    except OverBudgetError:
        outcome = None
    if outcome is None:
        return _Outcome(None)
    unused = dict.fromkeys((dt, *widths(scheme), *map(sp.Symbol, scheme.parameters)), sp.S.One) | fixed
    if outcome.false is not None:
        return _Outcome("false", unused | outcome.false)
    if not outcome.claims_any:
        return _Outcome("empty")
    return _Outcome("sharp") if outcome.missed is None else _Outcome("sufficient", unused | outcome.missed)


def _judge_orthant(scheme: Scheme, condition: Any, flip: dict, fixed: dict, seconds: float) -> _Outcome:
    condition = condition.xreplace(flip).xreplace(fixed)
    unset = [v for v in (*dict.fromkeys(widths(scheme)), *map(sp.Symbol, scheme.parameters)) if v not in fixed]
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
        terms = substituted(substituted(entries(scheme), flip), fixed | trial)
        outcome = _compare(in_t.xreplace(trial), stable or stable_set(terms, dt, time_order(scheme), seconds))
        if outcome.witness is not None:
            outcome = outcome._replace(
                witness={variable: pivot.xreplace(trial | {_t: outcome.witness}), **fixed, **trial}
            )
        if outcome.verdict == "false":
            return outcome
        # Where every step is stable, no claim is false, and one that leaves a step out is not sharp.
        everywhere = stable is not None and any(span.from_zero and span.high is None for span in stable.spans)
        if universal or (everywhere and outcome.verdict == "sufficient"):
            return outcome
    return _Outcome(None)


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
            parts.append([Root.of(value) for value in sp.roots(poly) if value.is_positive])
        else:
            raise InputError("a claim with irrational numbers may be at most quadratic in dt")
    return parts[0], parts[1]


def _compare(condition: Any, stable: StableSet) -> _Outcome:
    """For a condition in t alone. The witness is a t that refutes it, or a stable one that it leaves out."""
    if stable.doubt:
        raise ComputationError(f"the claim cannot be judged, because the stable set is {stable.doubt}")
    edges = {relation: _boundary(relation) for relation in condition.atoms(sp.Rel)}
    ends = [end for span in stable.spans for end in span if end is not None]
    special = [end.value for end in ends] + [root for zeros, poles in edges.values() for root in zeros + poles]
    points = in_order(root for root in special if root.high > 0)

    def claimed(t: Root) -> bool:
        truths = {}
        for relation, (zeros, poles) in edges.items():
            if any(t.compare(pole) == 0 for pole in poles):
                truths[relation] = sp.false
            elif any(t.compare(zero) == 0 for zero in zeros):
                truths[relation] = relation.func(0, 0)
            else:  # `compare` has left no zero or pole in t's interval, so the sign at t is the sign at its end
                truths[relation] = relation.func((relation.lhs - relation.rhs).xreplace({_t: from_fmpq(t.low)}), 0)
        return bool(condition.xreplace(truths))

    tests = [
        (t, claimed(t), any(span.holds(t) for span in stable.spans))
        for t in [*map(Root.rational, samples(points, Q(0))), *points]
    ]
    for t, allowed, safe in tests:
        if allowed and not safe:
            return _Outcome("false", t.expr)
    resonant = any(end.included and claimed(end.value) and end.resonant() for end in ends)
    if all(allowed == safe for _, allowed, safe in tests):
        return _Outcome("sharp", resonant=resonant)
    if not any(allowed for _, allowed, _ in tests):
        return _Outcome("empty")
    return _Outcome("sufficient", next(t.expr for t, allowed, safe in tests if safe and not allowed), resonant)
