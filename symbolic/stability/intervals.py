"""Stable intervals as users see them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ...core.markup import Formula
from ...core.symbols import dt
from ..algebra.polynomials import from_fmpq
from .root_condition import End, Span


class _Side:
    """One end of an interval of (scale·t)^(1/power). What is slow to find waits until it is asked for."""

    def __init__(self, end: End, scale: sp.Expr, power: int) -> None:
        self.end, self.scale, self.power = end, scale, power
        self.value = self._decimal(end.value.approximate(64))
        self.bracket = None if end.beyond is None else self._decimal(end.beyond)

    def _mapped(self, value: sp.Expr) -> sp.Expr:
        return (self.scale * value) ** sp.Rational(1, self.power)

    def _decimal(self, value: Any) -> float:
        return float(self._mapped(sp.Float(from_fmpq(value), 30)))

    @cached_property
    def exact(self) -> sp.Expr | None:
        return self._mapped(self.end.value.expr) if self.bracket is None else None

    @cached_property
    def mode(self) -> float | None:
        return self.end.mode()


def _of(side: str, name: str) -> Any:
    return property(lambda self: getattr(getattr(self, side), name, None))


class Interval:
    """An interval on which a scheme is strictly stable. `max` is None if it is unbounded."""

    min, max = _of("_low", "value"), _of("_high", "value")
    #: The ends as algebraic numbers; None if they were only bracketed.
    min_exact, max_exact = _of("_low", "exact"), _of("_high", "exact")
    #: The phi of the first mode to grow beyond each end; 0 stands for the longest waves.
    min_mode, max_mode = _of("_low", "mode"), _of("_high", "mode")
    #: For an end that was only bracketed, the nearest value found unstable.
    min_bracket, max_bracket = _of("_low", "bracket"), _of("_high", "bracket")

    def __init__(self, span: Span, scale: sp.Expr = sp.S.One, power: int = 1) -> None:
        low, high = span
        self._low, self._high = _Side(low, scale, power), high and _Side(high, scale, power)
        self.min_included, self.max_included = low.included, high is not None and high.included

    def _json(self) -> dict[str, Any]:
        keys = [side + suffix for suffix in ("", "_included", "_exact", "_mode", "_bracket") for side in ("min", "max")]
        return {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        return f"{'(['[self.min_included]}{self.min:.10g}, {self.max or math.inf:.10g}{')]'[self.max_included]}"


def number(value: float, exact: sp.Expr | None) -> Formula:
    """An end in exact form where that is short, with its decimals."""
    if exact is None or exact.has(sp.CRootOf) or len(str(exact)) > 40:
        return Formula(f"{value:.10g}" if exact is not None else f"≈{value:.6g}")
    simple = exact.is_Rational and exact.q <= 12
    return Formula(exact) if simple else Formula(exact, f" (≈ {value:.10g})")


def _sign(included: bool) -> str:
    return " ≤ " if included else " < "


def describe(name: sp.Expr, above: Sequence[Interval], below: Sequence[Interval] = (), zero: bool = False) -> Formula:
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
        if high is None:
            above_low = low and Formula(name, " ≥ " if low[2] else " > ", number(*low[:2]))
            shown.append(above_low or Formula("every ", name))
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
