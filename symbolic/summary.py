"""An analysis in words, with the answer first."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ..core.markup import Formula, Prose
from ..core.symbols import WIDTHS, dt, dx
from .accuracy.consistency import Inconsistent
from .accuracy.meanings import why_no_pde
from .cells import describe_cell
from .findings import Findings
from .formulas import BRIEF, Rows, formulas
from .regions import wording
from .regions.claims import describe_verdict, values_needed
from .regions.groups import groups_of
from .schemes.as_written import as_written
from .schemes.model import is_scalar, widths, with_symbols
from .stability.at_step import AtStep
from .stability.intervals import describe, remarks_on_ends
from .stability.stable_sets import stability as find_stability


def summary(findings: Findings, *, full: bool) -> list[tuple[str, Any]]:
    """Labelled lines. Unless `full`, long formulas are left out, so that they fit one screen."""
    rows = [("Scheme", findings.scheme.name), *answers(findings)]
    if full:
        return [rows[0], *written(findings), *rows[1:], *formulas(findings, full=True)]
    for label, formula in formulas(findings, full=False):
        asked_for = label == "Modified eq." and findings.order_given is not None
        if (asked_for or len(str(formula)) <= BRIEF) and (label or rows[-1][0] in ("", "Truncation")):
            rows.append((label, formula))
    return [*rows, ("More", "--full shows every formula, to its end")]


def answers(findings: Findings) -> list[tuple[str, Any]]:
    rows = [*_consistency(findings), *_stability(findings), *(("Note", note) for note in findings.notes)]
    definitions = groups_of(findings.scheme).definitions
    named = definitions.parts and findings.region is None and findings.semi_discrete is None
    return [*rows, ("With", definitions)] if named else rows


def written(findings: Findings) -> Rows:
    scheme = findings.scheme if findings.semi_discrete is None else findings.semi_discrete.scheme
    for k, equation in enumerate(as_written(scheme)):
        yield "" if k else "Equation", equation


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
        yield Prose(_at_step(findings.at_step, ", ".join(cell)))
    elif findings.along_rule is not None and findings.along_rule["dt"].is_number:
        yield f"to judge dt = {float(findings.along_rule['dt']):.10g}, give --dx"
    if stability.condition is not None:
        yield Formula("for ", stability.condition)
    if (region := findings.region) is not None:
        yield Formula("for ", wording.condition(region))
        if (solved := wording.solved_for_dt(region)) is not None:
            yield Formula("that is, for ", solved)
        if stability.stable_dt is None:
            yield from wording.remarks(region)
        if findings.scheme.parameters:
            yield f"this takes {', '.join(findings.scheme.parameters)} to be positive"
    if stability.stable_dt is not None and findings.spacing is not None:
        yield Formula(
            "for ", describe(dt, stability.stable_dt), " when ", describe_cell(findings.scheme, findings.spacing)
        )
    if stability.proved is None and region is None:
        if len(set(widths(findings.scheme))) > 1 and findings.spacing is None:
            square = find_stability(with_symbols(findings.scheme, dict.fromkeys(WIDTHS, dx)), None, findings.seconds)
            if square.condition is not None and not square.doubt:
                yield Formula("on square cells, for ", square.condition)
        yield f"for the exact stable steps, give {values_needed(findings.scheme, findings.spacing)}"
    yield from map(Prose, remarks_on_ends(stability.stable_dt or stability.in_group or ()))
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
