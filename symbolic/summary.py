"""An analysis in words, with the answer first."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ..core.markup import Formula, ordered_sum
from ..core.printing import derivative
from ..core.symbols import dt, dx, phi, z
from .accuracy.amplification import characteristic_polynomial, in_xi
from .accuracy.consistency import Inconsistent
from .accuracy.meanings import why_no_pde
from .findings import Findings
from .stability.at_step import AtStep
from .stability.claims import describe_verdict, values_needed
from .stability.intervals import describe, remarks_on_ends
from .stability.stable_sets import criterion

Rows = Iterator[tuple[str, Any]]
_BRIEF = 170


def summary(findings: Findings, *, full: bool) -> list[tuple[str, Any]]:
    """Labelled lines. Unless `full`, long formulas are left out, so that they fit one screen."""
    rows = [("Scheme", findings.scheme.name), *answers(findings)]
    if full:
        return [*rows, *formulas(findings, full=True)]
    for label, formula in formulas(findings, full=False):
        asked_for = label == "Modified eq." and findings.order_given is not None
        if asked_for or len(str(formula)) <= _BRIEF:
            rows.append((label, formula))
    return [*rows, ("More", "--full shows every formula, to its end")]


def answers(findings: Findings) -> list[tuple[str, Any]]:
    return [*_consistency(findings), *_stability(findings), *(("Note", note) for note in findings.notes)]


def _consistency(findings: Findings) -> Rows:
    consistency = findings.consistency
    if isinstance(consistency, Inconsistent):
        yield "Consistent", Formula("with no PDE: ", why_no_pde(findings.scheme, consistency))
        return
    line = Formula("with ", consistency.pde.formula())
    if findings.meant is not None and not findings.matches_pde:
        line = Formula("NOT with ", findings.meant.formula(), " but ", line)
    if ratios := [Formula(ratio, " → 0") for ratio in consistency.conditions]:
        line = Formula(line, ", only if ", Formula(" and ").join(ratios))
    yield "Consistent", line
    orders = ", ".join(f"{order or 'exact'} in {axis}" for axis, order in consistency.order.items())
    yield "Order", Formula(orders, ": error O(", Formula(" + ").join(consistency.error_order()), ")")
    group = findings.stability.group
    if consistency.conditions and group is not None and group.pivot == dt:
        alpha = -sp.S(group.rest.as_powers_dict()[dx]) / group.power
        if (order := min(consistency.power_along(powers, alpha) for powers in consistency.leading)) > 0:
            yield "", Formula("at fixed ", group.expr, " that is O(", dx**order, ")")


def _stability(findings: Findings) -> Rows:
    for k, line in enumerate([*_stable_sets(findings), *_caveats(findings)]):
        yield "" if k else "Stable?" if findings.stability.doubt else "Stable", line
    rule = findings.along_rule
    if rule is not None and not rule["dt"].is_number:
        words = {True: "yes", False: "no", None: "undecided"}
        weaker = "|A| ≤ 1 + C·dt" if findings.scheme.levels == 2 else "powers bounded up to a fixed time"
        verdicts = f": strictly stable, {words[rule['strict']]}; with {weaker}, {words[rule['lax_richtmyer']]}"
        yield "As dx → 0", Formula("for dt = ", rule["dt"], verdicts)
    if findings.claim:
        yield "Claim", describe_verdict(findings.claim)


def _at_step(step: AtStep, spacing: sp.Expr) -> str:
    line = f"{'yes' if step.stable else 'NO'} at dt = {float(step.dt):.10g}, dx = {float(spacing):.10g}"
    if step.limit is not None:
        ratio = float(step.dt) / step.limit
        if abs(ratio - 1) > 1e-4:
            line += f", which is {ratio:.5g} times the limit {step.limit:.10g}"
        elif abs(ratio - 1) > 1e-15:
            line += f", which is {'above' if ratio > 1 else 'below'} the limit by {abs(ratio - 1):.1e} of it"
        else:
            line += ", which is the limit, to 15 digits"
    if step.resonant:
        return f"{line}; a mode grows linearly there"
    if not step.stable and 1 + 1e-7 < step.growth < float("inf"):
        return f"{line}; the worst mode grows {step.growth:.8g}-fold in a step"
    return line


def _stable_sets(findings: Findings) -> Iterator[Any]:
    stability = findings.stability
    if findings.at_step is not None and findings.spacing is not None:
        yield _at_step(findings.at_step, findings.spacing)
    elif findings.along_rule is not None and findings.along_rule["dt"].is_number:
        yield f"to judge dt = {float(findings.along_rule['dt']):.10g}, give --dx"
    if stability.condition is not None:
        yield Formula("for ", stability.condition)
    if stability.stable_dt is not None:
        yield Formula("for ", describe(dt, stability.stable_dt), " when dx = ", findings.spacing)
    if stability.proved is None:
        if inequalities := criterion(findings.scheme):
            yield inequalities
        yield f"for the exact stable steps, give {values_needed(findings.scheme, findings.spacing)}"
    yield from remarks_on_ends(stability.stable_dt or stability.in_group or ())
    if stability.doubt:
        yield stability.doubt


def _caveats(findings: Findings) -> Iterator[str]:
    if findings.stability.degenerate:
        repeated = ", or a root on the unit circle repeats" if findings.scheme.levels > 2 else ""
        yield f"at some steps no root exceeds 1, but for one mode the implicit system is singular{repeated}"
    if findings.consistent is None:
        return
    pde = findings.consistent.pde
    if pde.time_order > 1:
        yield "for second order in time, a double root on the unit circle counts as stable"
    if (pde.explicit or {}).get(0, sp.S.Zero).is_positive:
        yield "the equation's own solutions grow; --dt RULE tests the weaker |A| ≤ 1 + C·dt"


def _series(terms: list[tuple[sp.Expr, sp.Expr]], *, full: bool) -> Formula:
    while not full and len(terms) > 1 and len(str(ordered_sum(terms))) > _BRIEF - 20:
        terms = terms[:-1]
    return Formula(ordered_sum(terms), " + …")


def formulas(findings: Findings, *, full: bool) -> Rows:
    if findings.consistent is not None:
        yield "Truncation", _series(findings.consistent.truncation(), full=full)
    if findings.modified is not None:
        (first, _), *rest = findings.modified.terms
        right = _series([(-c, derivative(*key)) for key, c in rest], full=full or findings.order_given is not None)
        yield "Modified eq.", Formula(derivative(*first), " = ", right)
    if (response := findings.response) is not None:
        yield "A(phi)", Formula(response.amplification)
        if full:
            yield "A(xi)", Formula(in_xi(response.amplification))
        yield "|A|²", Formula(response.modulus_squared)
        if full:
            yield "Dissipation", Formula(response.dissipation)
            yield "Phase velocity", Formula(response.phase_velocity)
            yield "Group velocity", Formula(response.group_velocity)
        return
    polynomial = characteristic_polynomial(findings.scheme)
    yield "Roots z of", Formula(polynomial, " = 0")
    for root in findings.roots:
        if root["kind"] and root["value"] is not None:
            yield f"{root['kind'].capitalize()} z", Formula(root["value"])
    if findings.scheme.levels > 3 and findings.consistent is not None:
        count = findings.consistent.pde.time_order
        limit = sp.factor(polynomial.subs(phi, 0).subs(dt, 0) / (z - 1) ** count)
        parasitic = f"; the other {len(findings.roots) - count} are parasitic, and tend to the roots of "
        yield "Physical z", Formula(f"{count} of them, near 1 for long waves and small dt{parasitic}", limit)
