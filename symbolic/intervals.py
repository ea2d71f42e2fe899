"""Stable intervals as users see them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from .markup import Formula
from .polynomials import from_fmpq
from .root_condition import End, Span
from .symbols import dt


@dataclass(frozen=True)
class Interval:
    """An interval on which a scheme is strictly stable. `max` is None if it is unbounded."""

    min: float
    max: float | None
    min_included: bool
    max_included: bool
    #: The ends as algebraic numbers; None if they were only bracketed.
    min_exact: sp.Expr | None = None
    max_exact: sp.Expr | None = None
    #: The phi of the first mode to grow beyond each end; 0 stands for the longest waves.
    min_mode: float | None = None
    max_mode: float | None = None
    #: For an end that was only bracketed, the nearest value found unstable.
    min_bracket: float | None = None
    max_bracket: float | None = None

    def _json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def interval(span: Span, scale: sp.Expr = sp.S.One, power: int = 1) -> Interval:
    """The interval of (scale·t)^(1/power), for t in `span`."""

    def mapped(value: sp.Expr) -> sp.Expr:
        return (scale * value) ** sp.Rational(1, power)

    def side(name: str, end: End | None) -> dict[str, Any]:
        if end is None:
            return {name: None, f"{name}_included": False}
        exact = end.beyond is None
        return {
            name: float(mapped(from_fmpq(end.value.approximate(80))).evalf(20)),
            f"{name}_included": end.included,
            f"{name}_exact": mapped(end.value.expr()) if exact else None,
            f"{name}_mode": end.mode,
            f"{name}_bracket": None if exact else float(mapped(from_fmpq(end.beyond))),
        }

    return Interval(**side("min", span[0]), **side("max", span[1]))


def number(value: float, exact: sp.Expr | None) -> Formula:
    """An end in exact form where that is short, with its decimals."""
    if exact is None or exact.has(sp.CRootOf) or len(str(exact)) > 40:
        return Formula(f"{value:.10g}" if exact is not None else f"≈{value:.6g}")
    simple = exact.is_Rational and exact.q <= 12
    return Formula(exact) if simple else Formula(exact, f" (≈ {value:.10g})")


def _sign(included: bool) -> str:
    return " ≤ " if included else " < "


def describe(
    name: sp.Expr, above: Sequence[Interval], below: Sequence[Interval] = (), zero: bool = False
) -> Formula:
    """A condition on `name`, from its intervals `above` zero, the mirror images of those `below`, and zero itself."""

    def ends(piece: Interval, sign: int) -> list[Any]:
        both = [
            (piece.min, piece.min_exact, piece.min_included or (zero and piece.min == 0)),
            (piece.max, piece.max_exact, piece.max_included),
        ]
        return [
            None if value is None else (sign * value, None if exact is None else sign * exact, included)
            for value, exact, included in both[::sign]
        ]

    pieces = [ends(piece, -1) for piece in reversed(below)] + [ends(piece, 1) for piece in above]
    if zero and above and below and above[0].min == below[0].min == 0:
        k = len(below)
        pieces[k - 1 : k + 1] = [[pieces[k - 1][0], pieces[k][1]]]
    shown = []
    for low, high in pieces:
        if low is None and high is None:
            shown.append(Formula("every ", name))
        elif high is None:
            shown.append(Formula(name, " ≥ " if low[2] else " > ", number(*low[:2])))
        elif low is not None and low == high:
            shown.append(Formula(name, " = ", number(*low[:2])))
        else:
            start = [] if low is None else [number(*low[:2]), _sign(low[2])]
            shown.append(Formula(*start, name, _sign(high[2]), number(*high[:2])))
    return Formula(" or ").join(shown) if shown else Formula("no ", dt if name.has(dt) else name, " > 0")


def describe_mode(mode: float) -> str:
    if mode == 0:
        return "the longest waves (phi → 0)"
    names = {1: "pi", 2: "pi/2", 3: "pi/3"}
    return "phi = " + next((n for k, n in names.items() if abs(mode * k - math.pi) < 3e-6), f"{mode:.4f}")
