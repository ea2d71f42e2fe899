"""The method of lines: a PDE, a stencil for each derivative and a stepper make a scheme."""

from collections.abc import Mapping

import sympy as sp

from ...core import limits
from ...core.errors import InputError
from ...core.symbols import dt, z
from ..algebra.polynomials import Ring, by_power
from .model import Scheme, from_terms
from .pde import Pde
from .steppers import STEPPERS, h

_shift = sp.Dummy("shift")
#: The places of the variables in the polynomials here.
_Z, _SHIFT, _H = range(3)


def discretise(pde: Pde, differences: Mapping[int, Mapping[int, sp.Expr]], stepper: sp.Expr) -> Scheme:
    """Replace each ∂x^k by `differences[k]`, and eliminate h = dt·∂t between the PDE and the stepper."""
    if pde.time_order > 2:
        raise InputError("the method of lines takes equations of first or second order in time")
    stencils = {0: {0: sp.S.One}, **differences}
    offsets = [offset for stencil in stencils.values() for offset in stencil]
    left = -min(offsets)
    in_time = {m: (h / dt) ** m for m in range(3)}
    staggered = pde.time_order == 2 and stepper == STEPPERS["leapfrog"]
    if staggered:  # for a second time derivative, leapfrog means the three-level central difference
        in_time = {0: z, 1: (z**2 - 1) / (2 * dt), 2: (z - 1) ** 2 / dt**2}
    operator = sp.Add(
        *(c * in_time[m] * w * _shift ** (left + a) for (m, k), c in pde.terms for a, w in stencils[k].items())
    )
    ring = Ring([operator, stepper], (z, _shift, h, dt))
    poly, stages = ring.fraction(operator)[0], 1
    if not staggered:
        method = ring.fraction(stepper)[0]
        stages = int(method.degrees()[_H])
        limits.check("the stencil's width", stages * (max(offsets) + left) + 1, limits.STENCIL_WIDTH)
        estimate = sp.binomial(len(pde.terms) + stages, stages) * stages * (max(offsets) + left)
        if estimate > 20 * limits.TERMS or len(poly := poly.resultant(method, _H)) > limits.TERMS:
            raise InputError(f"the scheme has more than the limit of {limits.TERMS} terms; give its parameters values")
    terms = {
        (level, power - stages * left): ring.expr(coefficient)
        for level, row in by_power(poly, _Z).items()
        for power, coefficient in by_power(row, _SHIFT).items()
    }
    return from_terms(terms)
