"""Ball arithmetic in many digits, from FLINT."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import RLock

import flint
import sympy as sp
from flint import acb

from .polynomials import to_fmpq

_precision_lock = RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """FLINT's working precision is global, so threads take turns."""
    with _precision_lock, flint.ctx.workprec(bits):
        yield


def ball(expr: sp.Expr, values: Mapping[sp.Symbol, acb]) -> acb:
    """The expression at the working precision."""
    if expr in values:
        return values[expr]
    if expr.is_Rational:
        return acb(to_fmpq(expr))
    if expr.is_Add:
        return sum((ball(term, values) for term in expr.args), acb(0))
    if expr.is_Mul:
        return math.prod((ball(factor, values) for factor in expr.args), start=acb(1))
    if expr.is_Pow:
        return ball(expr.base, values) ** ball(expr.exp, values)
    digits = flint.ctx.dps + 5
    numbers = {symbol: sp.Float(value.real.str(digits, radius=False), digits) for symbol, value in values.items()}
    return acb(*(to_fmpq(part, digits) for part in expr.xreplace(numbers).as_real_imag()))


def log2(value: acb) -> float:
    """Of the midpoint's modulus, however far beyond floating point that lies."""
    if not value.mid().is_finite():
        return math.inf
    with precision(64):
        mantissa, exponent = abs(value.mid()).mid().man_exp()
    return math.log2(int(mantissa)) + float(min(max(int(exponent), -(10**300)), 10**300)) if mantissa else -math.inf
