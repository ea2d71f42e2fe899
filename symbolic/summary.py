"""An analysis in words, with the answer first."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ..core.markup import Formula, ordered_sum
from ..core.symbols import WIDTHS, dt, dx, z
from .accuracy.amplification import at_rest, in_xi
from .accuracy.consistency import Inconsistent
from .accuracy.meanings import why_no_pde
from .cells import describe_cell
from .findings import Findings
from .notation.values import listed
from .schemes.model import columns, is_scalar, pencil_of, widths, with_symbols
from .schemes.pde import Pde
from .stability.at_step import AtStep
from .stability.claims import describe_verdict, values_needed
from .stability.intervals import describe, remarks_on_ends
from .stability.stable_sets import criterion
from .stability.stable_sets import stability as find_stability

Rows = Iterator[tuple[str, Any]]
_BRIEF = 170


def summary(findings: Findings, *, full: bool) -> list[tuple[str, Any]]:
    """Labelled lines. Unless `full`, long formulas are left out, so that they fit one screen."""
    rows = [("Scheme", findings.scheme.name), *answers(findings)]
    if full:
        return [*rows, *formulas(findings, full=True)]
    for label, formula in formulas(findings, full=False):
        asked_for = label == "Modified eq." and findings.order_given is not None
        if (asked_for or len(str(formula)) <= _BRIEF) and (label or rows[-1][0] in ("", "Truncation")):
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
    if findings.semi_discrete is not None:
        yield "Order", f"{findings.order['space'] or 'exact'} in space; there is no stepper"
        return
    orders = ", ".join(f"{order or 'exact'} in {axis}" for axis, order in consistency.order.items())
    sizes = Formula(" + ").join(consistency.error_order())
    largest = ", with dx the largest width" if len(set(widths(findings.scheme))) > 1 else ""
    yield "Order", Formula(orders, ": error O(", sizes, ")", largest) if consistency.error_order() else orders
    group = findings.stability.group
    if consistency.conditions and group is not None and group.pivot == dt:
        alpha = -sp.S(group.rest.as_powers_dict()[dx]) / group.power
        if (order := consistency.order_along(alpha)) > 0:
            yield "", Formula("at fixed ", group.expr, " that is O(", dx**order, ")")


def _stability(findings: Findings) -> Rows:
    if findings.semi_discrete is not None:
        yield "Stable?" if findings.semi_discrete.stability.doubt else "Stable", findings.semi_discrete.describe()
        return
    for k, line in enumerate([*_stable_sets(findings), *_caveats(findings)]):
        yield "" if k else "Stable?" if findings.stability.doubt else "Stable", line
    rule = findings.along_rule
    if rule is not None and not rule["dt"].is_number:
        words = {True: "yes", False: "no", None: "undecided"}
        weaker = "|A| ≤ 1 + C·dt" if findings.response is not None else "powers bounded up to a fixed time"
        verdicts = f": strictly stable, {words[rule['strict']]}; with {weaker}, {words[rule['lax_richtmyer']]}"
        yield "As dx → 0", Formula("for dt = ", rule["dt"], verdicts)
    if findings.claim:
        yield "Claim", describe_verdict(findings.claim)


def _at_step(step: AtStep, cell: str) -> str:
    line = f"{'yes' if step.stable else 'NO'} at dt = {float(step.dt):.10g}, {cell}"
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
        cell = (f"{width} = {float(findings.spacing[width]):.10g}" for width in dict.fromkeys(widths(findings.scheme)))
        yield _at_step(findings.at_step, ", ".join(cell))
    elif findings.along_rule is not None and findings.along_rule["dt"].is_number:
        yield f"to judge dt = {float(findings.along_rule['dt']):.10g}, give --dx"
    if stability.condition is not None:
        yield Formula("for ", stability.condition)
    if stability.stable_dt is not None and findings.spacing is not None:
        yield Formula(
            "for ", describe(dt, stability.stable_dt), " when ", describe_cell(findings.scheme, findings.spacing)
        )
    if stability.proved is None:
        if inequalities := criterion(findings.scheme):
            yield inequalities
        if len(set(widths(findings.scheme))) > 1 and findings.spacing is None:
            square = find_stability(with_symbols(findings.scheme, dict.fromkeys(WIDTHS, dx)), None, findings.seconds)
            if square.condition is not None and not square.doubt:
                yield Formula("on square cells, for ", square.condition)
        yield f"for the exact stable steps, give {values_needed(findings.scheme, findings.spacing)}"
    yield from remarks_on_ends(stability.stable_dt or stability.in_group or ())
    if stability.doubt:
        yield stability.doubt


def _caveats(findings: Findings) -> Iterator[str]:
    if findings.stability.degenerate:
        repeats = (
            "a root on the unit circle repeats"
            if is_scalar(findings.scheme)
            else "there is a Jordan block on the circle"
        )
        repeated = f", or {repeats}" if findings.response is None else ""
        yield f"at some steps no root exceeds 1, but for one mode the implicit system is singular{repeated}"
    if (
        not is_scalar(findings.scheme)
        and findings.stability.multiplicity == 1
        and (findings.stability.stable_dt or findings.stability.in_group)
    ):
        yield {
            True: "inside that, the powers are bounded uniformly over the modes",
            False: "each mode is bounded, but the powers are NOT bounded uniformly over the modes",
            None: "whether the powers are bounded uniformly over the modes is undecided",
        }[findings.stability.bounded()]
    if findings.stability.multiplicity > 1:
        yield "for second order in time, a double root on the unit circle counts as stable"
    if findings.consistent is not None and (findings.consistent.pde.explicit or {}).get(0, sp.S.Zero).is_positive:
        yield "the equation's own solutions grow; --dt RULE tests the weaker |A| ≤ 1 + C·dt"


def _series(terms: list[tuple[sp.Expr, sp.Expr]], *, full: bool) -> Formula:
    while not full and len(terms) > 1 and len(str(ordered_sum(terms))) > _BRIEF - 20:
        terms = terms[:-1]
    return Formula(ordered_sum(terms), " + …")


def _solved_for_time(pde: Pde, *, full: bool) -> Formula:
    (_, first), *rest = pde.named(pde.rows[0])
    return Formula(first, " = ", _series([(-c, name) for c, name in rest], full=full))


def formulas(findings: Findings, *, full: bool) -> Rows:
    for k, terms in enumerate(findings.truncation or ()):
        yield "" if k else "Truncation", _series(terms, full=full)
    pdes = findings.modified_factors if is_scalar(findings.scheme) else findings.branches
    for pde in pdes:
        equation = _solved_for_time(pde, full=full or findings.order_given is not None)
        yield "Modified eq.", equation if len(pdes) == 1 else Formula("for the amplitude u of one branch, ", equation)
    if (semi_discrete := findings.semi_discrete) is not None:
        if semi_discrete.modified_wavenumber is not None:
            yield "Wavenumber", Formula("the modified kappa·dx is ", semi_discrete.modified_wavenumber)
        yield "Rates", Formula(semi_discrete.polynomial, " = 0")
        return
    if (response := findings.response) is not None:
        yield "A(phi)", Formula(response.amplification)
        if full:
            yield "A(xi)", Formula(in_xi(response.amplification))
        yield "|A|²", Formula(response.modulus_squared)
        if full:
            yield "Dissipation", Formula(response.dissipation)
            yield "Phase velocity", Formula(response.phase_velocity)
            yield "Group velocity", Formula(", ").join(listed(response.group_velocity))
        return
    if (polynomial := findings.characteristic_polynomial) is None:
        return
    yield "Roots z of", Formula(polynomial, " = 0")
    if findings.dispersion_relation is not None and (full or not is_scalar(findings.scheme)):
        yield "Dispersion", Formula(findings.dispersion_relation, " = 0")
    if full and findings.matrix is not None:
        names = [columns(findings.scheme)[k].name + "'" * age for k, age in pencil_of(findings.scheme).state]
        older = "; a prime is a level older" if len(names) > len(findings.scheme.unknowns) else ""
        yield "Matrix", f"its rows, on ({', '.join(names)}){older}:"
        yield from (("", Formula("(", Formula(", ").join(row), ")")) for row in findings.matrix)
    distinct = {
        (root["kind"], root["value"]): None for root in findings.roots if root["kind"] and root["value"] is not None
    }
    for kind, value in distinct if full or is_scalar(findings.scheme) else ():
        yield f"{kind.capitalize()} z", Formula(value)
    count = sum(root["kind"] == "physical" for root in findings.roots)
    if count and is_scalar(findings.scheme) and findings.scheme.levels > 3:
        limit = sp.factor(at_rest(polynomial).subs(dt, 0) / (z - 1) ** count)
        parasitic = f"; the other {len(findings.roots) - count} are parasitic, and tend to the roots of "
        yield "Physical z", Formula(f"{count} of them, near 1 for long waves and small dt{parasitic}", limit)
    elif count and not is_scalar(findings.scheme):
        yield "Roots", f"{count} physical, {len(findings.roots) - count} parasitic"
