"""An analysis in words, with the answer first."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ..core.markup import Formula, ordered_sum
from ..core.printing import derivative
from ..core.symbols import dt, dx, phi, z
from .accuracy.amplification import characteristic_polynomial, in_xi
from .accuracy.consistency import Inconsistent, monomial
from .findings import Findings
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
        yield "Consistent", Formula("with no PDE: ", consistency.reason)
        return
    line = Formula("with ", consistency.pde.formula())
    if findings.meant is not None and not findings.matches_pde:
        line = Formula("NOT with ", findings.meant.formula(), " but ", line)
    if ratios := [Formula(monomial(powers), " → 0") for powers in consistency.conditions]:
        line = Formula(line, ", only if ", Formula(" and ").join(ratios))
    yield "Consistent", line
    orders = ", ".join(f"{order or 'exact'} in {axis}" for axis, order in consistency.order.items())
    yield "Order", Formula(orders, ": error O(", Formula(" + ").join(consistency.error_order()), ")")
    group = findings.stability.group
    if consistency.conditions and group is not None and group.pivot == dt:
        alpha = -sp.S(group.rest.as_powers_dict()[dx]) / group.power
        if (order := min(alpha * i + k for i, k in consistency.leading)) > 0:
            yield "", Formula("at fixed ", group.expr, " that is O(", dx**order, ")")


def _stability(findings: Findings) -> Rows:
    for k, line in enumerate([*_stable_sets(findings), *_caveats(findings)]):
        yield "" if k else "Stable?" if findings.stability.doubt else "Stable", line
    if findings.along_rule:
        words = {True: "yes", False: "no", None: "undecided"}
        strict, weak = (words[findings.along_rule[key]] for key in ("strict", "lax_richtmyer"))
        verdicts = f": strictly stable, {strict}; with |A| ≤ 1 + C·dt, {weak}"
        yield "As dx → 0", Formula("for dt = ", findings.along_rule["dt"], verdicts)
    if findings.claim:
        yield "Claim", describe_verdict(findings.claim)


def _stable_sets(findings: Findings) -> Iterator[Any]:
    stability = findings.stability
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
        yield "second order in time: a double root on the unit circle, which grows linearly, is allowed"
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
