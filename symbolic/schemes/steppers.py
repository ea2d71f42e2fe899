"""Time steppers, each as the polynomial Π(z, h) whose roots z advance u' = λu, with h = λ·dt."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from ...core import limits
from ...core.errors import InputError, choose
from ...core.symbols import theta, z
from ..notation.values import expression, listed

h = sp.Dummy("h")


def theta_method(weight: sp.Expr) -> sp.Expr:
    return z - 1 - h * (weight * z + 1 - weight)


STEPPERS = {
    "euler": theta_method(sp.S.Zero),
    "backward-euler": theta_method(sp.S.One),
    "crank-nicolson": theta_method(sp.S.Half),
    "theta": theta_method(theta),
    **{f"rk{n}": z - sum(h**k / sp.factorial(k) for k in range(n + 1)) for n in range(2, 8)},
    "leapfrog": z**2 - 1 - 2 * h * z,
    "ab2": z**2 - z - h * (3 * z - 1) / 2,
    "ab3": z**3 - z**2 - h * (23 * z**2 - 16 * z + 5) / 12,
    "bdf2": 3 * z**2 - 4 * z + 1 - 2 * h * z**2,
}


def read_stepper(stepper: Any) -> tuple[sp.Expr, str, tuple[str, ...]]:
    """The polynomial, a name and any notes, from a name, a tableau (A, b) or a NodePy method."""
    if isinstance(stepper, str):
        return STEPPERS[choose("stepper", stepper, STEPPERS)], stepper, ()
    if isinstance(stepper, Mapping) and {"A", "b"} <= set(stepper) <= {"A", "b", "c"}:
        matrix, weights = stepper["A"], stepper["b"]
    elif isinstance(stepper, (tuple, list)) and len(stepper) == 2:
        matrix, weights = stepper
    else:
        matrix, weights = getattr(stepper, "A", None), getattr(stepper, "b", None)
    if matrix is None or weights is None:
        raise InputError("a stepper is a name, a Butcher tableau (A, b) or a NodePy Runge–Kutta method")
    rows = [listed(row) for row in [*listed(matrix), weights]]
    stages = len(rows) - 1
    limits.check("the number of stages", stages, limits.STAGES)
    if not stages or any(len(row) != stages for row in rows):
        raise InputError("a Butcher tableau needs a square matrix A and one weight in b for each row")
    entries = sp.Matrix([[expression("the Butcher tableau", v, free=True) for v in row] for row in rows])
    a, b = entries[:-1, :], entries[-1, :]
    # The stability function is det(I - h(A - 1·b)) / det(I - hA).
    exact = [DomainMatrix.from_Matrix(m, extension=True) for m in (a, a - sp.ones(stages, 1) * b)]
    polys = [[m.domain.to_sympy(c) for c in m.charpoly()] for m in exact]
    rounded = any(entry.is_Rational and entry.q > 10**9 for entry in entries)
    snapped = [[_snap(c) for c in poly] for poly in polys] if rounded else polys
    below, above = (sum(c * h**k for k, c in enumerate(poly)) for poly in snapped)
    note = "the tableau is rounded: coefficients of its stability function within 1e-13 of a simple fraction"
    notes = (note + " are taken as that fraction",) if snapped != polys else ()
    return z * below - above, str(getattr(stepper, "name", f"a {stages}-stage Runge–Kutta method")), notes


def _snap(value: sp.Expr) -> sp.Expr:
    """Rounded entries miss the order conditions by 1e-16, which exact analysis would take at its word."""
    if not value.is_Rational:
        return value
    simple = sp.Rational(*Fraction(value.p, value.q).limit_denominator(400_000).as_integer_ratio())
    return simple if abs(simple - value) <= 1e-13 * abs(value) else value
