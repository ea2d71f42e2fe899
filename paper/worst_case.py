"""Theorem 2 and Table 4 as inequalities: the order of the worst error over the unit ball of H^m, measured."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import sympy as sp

from ..core import symbols
from ..core.markup import Formula
from ..symbolic.accuracy.fine_grids import FineGrid, slope, worst_error
from ..symbolic.schemes.family import equation, theta_scheme
from .proof import Claim, line
from .statements import Statements, m, one_sided, p

OCTAVES = (90, 180)
TOLERANCE = 0.01
_LARGEST_P = 2


@cache
def _grids(kind: str, value: int, theta: sp.Expr, alpha: sp.Expr) -> list[FineGrid]:
    scheme = theta_scheme(kind, value, theta)
    return [FineGrid(scheme, equation(value), symbols.dx**alpha, octaves, order=3) for octaves in OCTAVES]


@cache
def worst_order(kind: str, value: int, theta: sp.Expr, alpha: sp.Expr, regularity: sp.Expr) -> float:
    """In dx, for dt = dx^alpha."""
    grids = _grids(kind, value, theta, alpha)
    return slope([worst_error(grid, float(regularity)) for grid in grids], grids)


def _search(claimed: tuple[Any, ...], thetas: tuple[sp.Expr, ...], sharp: bool) -> Iterator[Formula]:
    for value, theta, central in product(range(_LARGEST_P + 1), thetas, (False, True)):
        kind = "central" if central else one_sided(value)
        in_time, in_space = claimed[1 if theta == sp.S.Half else 0], claimed[3 if central else 2]
        # The first rule lets the term in dx decide, and is stable for every theta; the second, the term in dt.
        rules = [sp.S(4 * value + 2), sp.Rational(1, 3)] if theta >= sp.S.Half else [sp.S(4 * value + 2)]
        for alpha, regularity in product(rules, (sp.Rational(3, 2), sp.S(6 * value + 4))):
            stated = min(order.xreplace({p: value, m: regularity}) for order in (alpha * in_time, sp.S(in_space)))
            measured = worst_order(kind, value, theta, alpha, regularity)
            if not (measured < stated + TOLERANCE if sharp else measured > stated - TOLERANCE):
                case = f"{kind}, p = {value}, theta = {theta}, m = {regularity}, dt = "
                yield line(case, symbols.dx**alpha, f": the worst error has order {measured:.3f}, not {stated}")


def claims(stated: Statements) -> Iterator[Claim]:
    for name, thetas in (("theorem2", (sp.S.Zero, sp.S.One)), ("table4", (sp.S.One, sp.S.Half))):
        cases = (
            f"the worst data in H^m at the last step, between dx = 2^-{OCTAVES[0]} and 2^-{OCTAVES[1]}, to {TOLERANCE} "
            f"in the order; forward for odd p, backward for even p, and central; p ≤ {_LARGEST_P}, "
            f"theta = {' and '.join(map(str, thetas))}, two m, stable dt rules"
        )
        for sharp, statement in ((False, "falls at least as fast as stated"), (True, "falls no faster than stated")):
            yield Claim(
                f"{name}.{'sharp' if sharp else 'inequality'}",
                line(f"the largest error over the unit ball of H^m {statement}"),
                cases,
                cases,
                partial(_search, getattr(stated, name), thetas, sharp),
            )
