"""Turn what users pass as initial data into a source."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from ...core.symbols import rough, square, x
from ...symbolic.notation.parser import Parser, is_condition
from ...symbolic.notation.values import integer, positive, read
from .function import Expression, from_callable
from .power_law import PowerLaw
from .source import Cells, Source, Sum

#: Cell averages, an expression in x, a callable or a number.
Data = Any


def as_source(data: Data, length: sp.Expr, origin: sp.Expr, what: str = "initial data") -> Source:
    if isinstance(data, (str, sp.Basic, int, float)):
        value = read(what, data, {"x": x, "L": length, "e": sp.E, "E": sp.E})
        if not isinstance(value, sp.Expr) and not is_condition(value):
            raise InputError(f"{what} must be an expression in x, not {shorten(value)}")
        return from_expression(Parser.number({None: value})[None], length, origin)
    return from_callable(data, length, origin) if callable(data) else Cells(data)


def from_expression(expr: sp.Expr, length: sp.Expr, origin: sp.Expr) -> Source:
    weights: dict[sp.Expr, sp.Expr] = {}
    rest = _collect(expr, sp.S.One, weights)
    parts: list[Source] = [_series(call, weight, length) for call, weight in weights.items() if weight != 0]
    if rest != 0 or not parts:
        parts.append(Expression(rest, length, origin))
    return parts[0] if len(parts) == 1 else Sum(parts)


def _collect(expr: sp.Expr, factor: sp.Expr, weights: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Move the multiples of square(K) and rough(M) in factor·expr to `weights`, and return the rest."""
    if not expr.has(square, rough):
        return factor * expr
    if expr.is_Add:
        return sp.Add(*(_collect(term, factor, weights) for term in expr.args))
    if expr.func in (square, rough):
        weights[expr] = weights.get(expr, sp.S.Zero) + factor
        return sp.S.Zero
    constant, varying = expr.as_independent(x, square, rough, as_Add=False)
    if constant == 1:
        raise InputError(f"square(K) and rough(M) can only be scaled and added, unlike in {shorten(expr)}")
    return _collect(varying, factor * constant, weights)


def _series(call: sp.Expr, weight: sp.Expr, length: sp.Expr) -> PowerLaw:
    argument = call.args[0]
    if call.func == square:
        k = integer("K in square(K)", argument, 0)
        limits.check("K in square(K)", k, limits.EXPONENT)
        amplitude, decay = weight * 2 / sp.pi * (length / (2 * sp.pi)) ** k, sp.Integer(k + 1)
    else:
        m = positive("M in rough(M)", argument)
        limits.check("M in rough(M)", int(m), limits.EXPONENT)
        amplitude, decay = weight / 2, m + sp.S.Half
    if not abs(float(amplitude)) < 1e280:
        raise InputError(f"{shorten(weight * call)} is too large for floating point")
    return PowerLaw(float(amplitude), decay, odd=call.func == square)


def describe(data: Data) -> str:
    """The data in a few words, for titles and saved settings."""
    if isinstance(data, Mapping):
        return "; ".join(f"{name} = {describe(one)}" for name, one in data.items())
    if isinstance(data, (str, sp.Basic, int, float, complex)):
        return str(data)
    return getattr(data, "__name__", "a function") if callable(data) else "given cell averages"
