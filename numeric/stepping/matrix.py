"""The matrices that move a mode, as NumPy functions: that of one step, and that of the PDE.

Both come from the polynomials that the analysis uses. Their coefficients are evaluated in rational arithmetic for each
run and rounded once, and the identity is taken from the step exactly, so nothing large cancels for long waves.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb

from ...core.budget import OverBudgetError
from ...core.errors import ComputationError, InputError
from ...core.symbols import dt
from ...symbolic.accuracy.amplification import middle
from ...symbolic.accuracy.waves import Waves
from ...symbolic.algebra.polynomials import Poly, Q, Ring, by_power, put, to_fmpq
from ...symbolic.schemes.model import Scheme, pencil_of
from ...symbolic.schemes.pde import KAPPAS, Pde, solved_for_time, tau
from .. import doubledouble
from ..doubledouble import DoubleDouble
from ..fourier import EPSILON, Array

#: Exact coefficients, by the power of i and then those of the variables.
_Terms = dict[tuple[int, ...], Q]


class Values(NamedTuple):
    #: Rows, columns and then modes; in 32 digits if the variables were.
    matrix: Any
    #: A bound on each mode's rounding error in a row; infinite where the denominator may be 0.
    error: Array


def _monomial(powers: tuple[int, ...], variables: Sequence[Any], known: dict[tuple[int, ...], Any]) -> Any:
    if powers not in known:
        k = next(k for k, power in enumerate(powers) if power)
        known[powers] = _monomial((*powers[:k], powers[k] - 1, *powers[k + 1 :]), variables, known) * variables[k]
    return known[powers]


class RationalMatrix:
    """Polynomials in real variables over one denominator."""

    def __init__(self, tops: list[list[_Terms]], bottom: _Terms) -> None:
        if not bottom:
            raise ComputationError("the implicit system is singular for every mode")
        scale = max(map(abs, bottom.values()))
        self.size, polys = len(tops), [bottom, *(top for row in tops for top in row)]
        if any(not Q(1, 10**280) < abs(c) / scale < 10**280 for terms in polys for c in terms.values()):
            raise ComputationError("the scheme's coefficients on this grid span more than floating point can hold")
        self._exact = polys
        self._polys = [{key: DoubleDouble.exact(c / scale) for key, c in terms.items()} for terms in polys]
        self._roundings = 4 + max(sum(key[1:]) for terms in self._polys for key in terms)

    def __call__(self, variables: Sequence[Any]) -> Values:
        precise = isinstance(variables[0], DoubleDouble)
        count = len(variables[0].hi if precise else variables[0])
        monomials: dict[tuple[int, ...], Any] = {(0,) * len(variables): DoubleDouble(1.0) if precise else 1.0}

        high, low = np.zeros((2, len(self._polys), count), complex)
        sizes = np.zeros(high.shape)
        for k, terms in enumerate(self._polys):
            parts: list[Any] = [DoubleDouble(0.0) if precise else 0.0] * 2
            for (imaginary, *powers), c in terms.items():
                term = _monomial(tuple(powers), variables, monomials) * (c if precise else c.hi)
                parts[imaginary] = parts[imaginary] + term
                sizes[k] += np.abs(term.hi if precise else term)
            for array, name in ((high, "hi"), (low, "lo"))[: 2 if precise else 1]:
                array[k].real, array[k].imag = (getattr(part, name) if precise else part for part in parts)
        unit, shape = self._roundings * (doubledouble.EPSILON if precise else EPSILON), (self.size, self.size, count)
        with np.errstate(all="ignore"):
            if precise:
                matrix = DoubleDouble(high[1:], low[1:]).reshape(shape) * DoubleDouble(high[0], low[0]).reciprocal()
            else:
                matrix = high[1:].reshape(shape) / high[0]
            doubt = unit * sizes[0] / np.abs(high[0])
            error = (unit * sizes[1:] + doubt * np.abs(high[1:])).reshape(shape).sum(axis=1).max(axis=0)
            return Values(matrix, np.where(doubt < 0.01, error / np.abs(high[0]), np.inf))

    def enclosed(self, variables: Sequence[arb]) -> acb_mat:
        """For one mode, in ball arithmetic."""
        bottom, *tops = (
            sum((math.prod(map(pow, (acb(0, 1), *variables), key), start=acb(c)) for key, c in terms.items()), acb(0))
            for terms in self._exact
        )
        return acb_mat(self.size, self.size, [top / bottom for top in tops])


def _bound(ring: Ring, poly: Poly, variables: int, values: Mapping[sp.Expr, sp.Expr]) -> _Terms:
    """For a ring of some variables, then i, and then what has a value."""
    numbers = {k: to_fmpq(atom.xreplace(values)) for k, atom in enumerate(ring.atoms) if k > variables}
    terms = put(ring.reduced(poly), numbers).terms()
    return {(int(powers[variables]), *map(int, powers[:variables])): c for powers, c in terms}


@lru_cache(maxsize=16)
def _in_half_angles(scheme: Scheme) -> tuple[Waves, list[list[Poly]], Poly]:
    try:
        tops, bottom = (pencil := pencil_of(scheme)).step
    except OverBudgetError:
        raise InputError("the scheme's amplification matrix is too large to derive") from None
    if bottom.is_zero():
        raise ComputationError("the implicit system is singular for every mode")
    waves, centre = Waves(pencil), middle(pencil, bottom)
    less = [[top - bottom if i == k else top for k, top in enumerate(row)] for i, row in enumerate(tops)]
    return waves, [[waves.row(top, centre)[0] for top in row] for row in less], waves.row(bottom, centre)[0]


class StepMatrix:
    """The amplification matrix less the identity, on the pencil's `state`."""

    def __init__(self, scheme: Scheme, spacing: Mapping[sp.Expr, sp.Expr], step: sp.Expr) -> None:
        waves, tops, bottom = _in_half_angles(scheme)
        *rows, (below,) = (
            [_bound(waves.ring, poly, waves.unit, {**spacing, dt: step}) for poly in row] for row in (*tops, [bottom])
        )
        self._matrix = RationalMatrix(rows, below)

    def __call__(self, sines: Sequence[Any], cosines: Sequence[Any]) -> Values:
        """From sin(phi/2) and cos(phi/2) on each axis."""
        return self._matrix([*(sine * sine for sine in sines), *sines, *cosines])

    def enclosed(self, sines: Sequence[arb], cosines: Sequence[arb]) -> acb_mat:
        return self._matrix.enclosed([*(sine * sine for sine in sines), *sines, *cosines])

    def at(self, modes: Array) -> Array:
        """One matrix for each column of phi, in doubles."""
        values = self(list(np.sin(modes / 2)), list(np.cos(modes / 2)))
        if not np.isfinite(values.matrix).all():
            raise ComputationError("the implicit system is singular for some mode")
        return np.moveaxis(values.matrix, -1, 0)


class PdeMatrix:
    """The L of q_t = L·q, where q holds the unknowns and then, for second order in time, their velocities."""

    def __init__(self, pde: Pde) -> None:
        ring, axes = Ring(pde.coefficients, (tau, *KAPPAS, sp.I)), range(1, 1 + pde.dimensions)
        rows, lead = solved_for_time(pde.matrix(ring))
        if lead.is_zero():
            raise InputError("the PDE cannot be solved for its time derivatives")
        orders = pde.time_orders
        #: Each entry's unknown, and how often that is differentiated in time.
        self.state = [(k, m) for m in range(max(orders)) for k, order in enumerate(orders) if m < order]

        def entry(to: tuple[int, int], source: tuple[int, int]) -> Poly:
            if to[1] + 1 < orders[to[0]]:
                return lead if source == (to[0], to[1] + 1) else ring.zero
            return -by_power(rows[to[0]][source[0]], 0).get(source[1], ring.zero)

        def bound(poly: Poly) -> _Terms:
            gens = ring.context.gens()
            waves = poly.compose(*(gen * ring.gens[sp.I] if k in axes else gen for k, gen in enumerate(gens)))
            return {(key[0], *key[2 : 2 + len(axes)]): c for key, c in _bound(ring, waves, 4, {}).items()}

        self._axes = len(axes)
        self._matrix = RationalMatrix([[bound(entry(a, b)) for b in self.state] for a in self.state], bound(lead))

    def __call__(self, wavenumbers: Sequence[Any]) -> Values:
        return self._matrix(wavenumbers[: self._axes])

    def enclosed(self, wavenumbers: Sequence[arb]) -> acb_mat:
        return self._matrix.enclosed(wavenumbers[: self._axes])

    def at(self, wavenumbers: Array) -> Array:
        return np.moveaxis(self(list(wavenumbers)).matrix, -1, 0)
