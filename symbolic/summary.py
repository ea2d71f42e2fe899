"""An analysis in words, with the answer first."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import sympy as sp

from ..core.markup import Formula, ordered_sum
from ..core.printing import derivative
from ..core.symbols import dt, dx, phi, z
from .accuracy.consistency import Inconsistent
from .stability.intervals import describe, describe_mode
from .stability.stable_sets import criterion

if TYPE_CHECKING:
    from .analysis import Analysis

Rows = Iterator[tuple[str, Any]]
_BRIEF = 170


def summary(analysis: "Analysis", *, full: bool) -> list[tuple[str, Any]]:
    """Labelled lines. Unless `full`, long formulas are left out, so that they fit one screen."""
    asked = "Modified eq." if analysis._order_given else None
    shown = [row for row in formulas(analysis, full) if full or row[0] == asked or len(str(row[1])) <= _BRIEF]
    more = [] if full else [("More", "--full shows every formula, to its end")]
    return [("Scheme", analysis.scheme.name), *answers(analysis), *shown, *more]


def answers(analysis: "Analysis") -> list[tuple[str, Any]]:
    return [*_consistency(analysis), *_stability(analysis), *(("Note", note) for note in analysis._notes)]


def _consistency(analysis: "Analysis") -> Rows:
    found = analysis._found
    if isinstance(found, Inconsistent):
        yield "Consistent", Formula("with no PDE: ", found.reason)
        return
    ratios = [Formula(ratio, " → 0") for ratio in analysis.consistent_if]
    proviso = Formula(", only if ", Formula(" and ").join(ratios)) if ratios else ""
    denial = Formula("NOT with ", analysis.scheme._meant.formula(), " but ") if analysis.matches_pde is False else ""
    yield "Consistent", Formula(denial, "with ", found.pde.formula(), proviso)
    orders = ", ".join(f"{order or 'exact'} in {axis}" for axis, order in found.order.items())
    yield "Order", Formula(orders, ": error O(", Formula(" + ").join(found.error_order()), ")")
    group = analysis._stability.group
    if found.conditions and group and group.pivot == dt:
        alpha = -sp.S(group.rest.as_powers_dict()[dx]) / group.power
        if (order := min(alpha * i + k for i, k in found.leading)) > 0:
            yield "", Formula("at fixed ", group.expr, " that is O(", dx**order, ")")


def _stability(analysis: "Analysis") -> Rows:
    found, scheme = analysis._stability, analysis.scheme
    label = "Stable" if not found.doubt else "Stable?"
    if found.condition is not None:
        yield label, Formula("for ", found.condition)
    if found.stable_dt is not None:
        yield (
            label * (found.condition is None),
            Formula("for ", describe(dt, found.stable_dt), " when dx = ", analysis._dx),
        )
    if analysis.proved is None:
        if shown := criterion(scheme):
            yield label, shown
        needed = ["--dx"] * (analysis._dx is None) + [f"--set {name}=…" for name in scheme.parameters]
        yield "" if shown else label, f"for the exact stable steps, give {', '.join(needed)}"
    intervals = found.stable_dt or found.in_group or ()
    for piece in intervals:
        for side, where in (("min", "below"), ("max", "above")):
            value, exact, mode, beyond = (getattr(piece, side + k) for k in ("", "_exact", "_mode", "_bracket"))
            if beyond is not None:
                yield "", f"the end lies between {min(value, beyond):.9g} and {max(value, beyond):.9g}"
            elif mode is not None:
                degree = [root.poly.degree() for root in exact.atoms(sp.CRootOf)]
                algebraic = f", an algebraic number of degree {degree[0]}" if degree else ""
                yield "", f"first to grow {where} {value:.10g}{algebraic}: {describe_mode(mode)}"
    if found.doubt:
        yield "", found.doubt
    yield from _caveats(analysis)
    if analysis.along_rule:
        words = {True: "yes", False: "no", None: "undecided"}
        strict, weak = (words[analysis.along_rule[key]] for key in ("strict", "lax_richtmyer"))
        verdicts = f": strictly stable, {strict}; with |A| ≤ 1 + C·dt, {weak}"
        yield "As dx → 0", Formula("for dt = ", analysis.along_rule["dt"], verdicts)
    if analysis.claim:
        yield "Claim", analysis.claim._show()


def _caveats(analysis: "Analysis") -> Rows:
    if analysis._stability.degenerate:
        repeated = ", or a root on the unit circle repeats" * (analysis.scheme.levels > 2)
        yield "", f"at some steps no root exceeds 1, but for one mode the implicit system is singular{repeated}"
    if analysis._view and analysis._view.pde.time_order > 1:
        yield "", "second order in time: a double root on the unit circle, which grows linearly, is allowed"
    if (analysis.pde or {}).get(0, sp.S.Zero).is_positive:
        yield "", "the equation's own solutions grow; --dt RULE tests the weaker |A| ≤ 1 + C·dt"


def _series(terms: list[tuple[sp.Expr, sp.Expr]], full: bool) -> Formula:
    while not full and len(terms) > 1 and len(str(ordered_sum(terms))) > _BRIEF - 20:
        terms = terms[:-1]
    return Formula(ordered_sum(terms), " + …")


def formulas(analysis: "Analysis", full: bool) -> Rows:
    if view := analysis._view:
        yield "Truncation", _series(view.truncation(), full)
    if analysis._modified:
        (first, _), *rest = analysis._modified.terms
        right = _series([(-c, derivative(*key)) for key, c in rest], full or bool(analysis._order_given))
        yield "Modified eq.", Formula(derivative(*first), " = ", right)
    if analysis.amplification:
        yield "A(phi)", Formula(analysis.amplification["phi"])
        if full:
            yield "A(xi)", Formula(analysis.amplification["xi"])
        yield "|A|²", Formula(analysis.modulus_squared)
        if full:
            yield "Dissipation", Formula(analysis.dissipation)
            yield "Phase velocity", Formula(analysis.phase_velocity)
            yield "Group velocity", Formula(analysis.group_velocity)
        return
    polynomial = analysis.characteristic_polynomial
    yield "Roots z of", Formula(polynomial, " = 0")
    for root in analysis.roots:
        if root["kind"] and root["value"] is not None:
            yield f"{root['kind'].capitalize()} z", Formula(root["value"])
    if analysis.scheme.levels > 3 and analysis._view:
        count = analysis._view.pde.time_order
        limit = sp.factor(polynomial.subs(phi, 0).subs(dt, 0) / (z - 1) ** count)
        parasitic = f"; the other {len(analysis.roots) - count} are parasitic, and tend to the roots of "
        yield "Physical z", Formula(f"{count} of them, near 1 for long waves and small dt{parasitic}", limit)
