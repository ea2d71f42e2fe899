"""Evaluate an expression or a user's callable on arrays of x, whatever it was written for."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ...core.errors import InputError, shorten
from ...core.symbols import x
from ..fourier import Array

OnArrays = Callable[[Array], Array]
NOT_IN_NUMPY = {name: np.vectorize(getattr(math, name), otypes=[float]) for name in ("erf", "erfc")}


def _point_by_point(function: Callable[[float], Any]) -> OnArrays:
    return lambda points: np.array([function(float(point)) for point in points])


def lambdified(expr: sp.Expr) -> OnArrays:
    """By NumPy where it has the functions, and otherwise by mpmath, which is slow."""
    try:
        fast = sp.lambdify(x, expr, [NOT_IN_NUMPY, "numpy"])
        with np.errstate(all="ignore"):
            fast(np.array([0.3, 0.7]))
        return lambda points: fast(points) + np.zeros(len(points))
    except (NameError, TypeError, ValueError, NotImplementedError, ArithmeticError):
        pass

    def value(point: float) -> float:
        try:
            number = complex(slow(point))
        except (ValueError, ArithmeticError):
            return math.nan
        return math.nan if number.imag else number.real

    try:
        slow = sp.lambdify(x, expr, "mpmath")
        value(0.3)
    except (NameError, TypeError, NotImplementedError) as error:
        raise InputError(f"{shorten(expr)} cannot be evaluated: {shorten(error)}") from None
    return _point_by_point(value)


def on_arrays(function: Callable[[Any], Any], probes: Array) -> OnArrays:
    """A callable may be written for arrays or for one number. Its values at the `probes` tell which."""

    def attempt(call: OnArrays) -> Array | None:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(call(probes.copy()))
        except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
            return None

    together, apart = attempt(function), attempt(_point_by_point(function))
    if together is None or (together.shape != probes.shape and apart is not None):
        constant = together is not None and not together.ndim and apart is not None and (apart == together).all()
        return _constant_or_not(function) if constant else _point_by_point(function)
    if apart is None:
        apart = attempt(lambda points: np.concatenate([function(points[k : k + 1]) for k in range(len(points))]))
    if apart is not None and apart.size == together.size and together.dtype.kind in "biuf":
        scale = np.abs(together.astype(float)).max(initial=0, where=np.isfinite(together))
        if not np.allclose(apart.ravel(), together.ravel(), rtol=1e-5, atol=1e-5 * scale, equal_nan=True):
            raise InputError("the callable's value at one x depends on the other x that it is given, or on chance")
    return lambda points: function(points.copy())


def _constant_or_not(function: Callable[[Any], Any]) -> OnArrays:
    """For one that gave a single number for an array: only a function that never reads x is surely constant."""
    try:
        value = function(None)
    except Exception:  # whatever it raises, it has read x
        return _point_by_point(function)
    return (
        (lambda points: np.full(len(points), value))
        if np.isreal(value) and value is not None
        else _point_by_point(function)
    )
