"""The jump for a matrix: G^N by repeated squaring, which needs no eigenvectors and so is safe at Jordan blocks.

Every mode is done in doubles, with a bound on its error. Those whose error would break the promise are redone in 32
digits, and the worst of what is then left in ball arithmetic. The identity is kept out, so short steps lose no digits.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb

from ...core.errors import ComputationError
from ...symbolic.algebra.balls import precision
from ...symbolic.algebra.polynomials import Q, to_fmpq
from .. import doubledouble
from ..doubledouble import DoubleDouble, sin_pi
from ..fourier import EPSILON, Array
from .matrix import PdeMatrix, StepMatrix, Values

_IN_BALLS = 256


def _high(matrix: Any) -> Array:
    return matrix.hi if isinstance(matrix, DoubleDouble) else matrix


def _times(a: Any, b: Any) -> Any:
    terms = (a[:, k, None] * b[None, k] for k in range(len(_high(a))))
    return sum(terms, next(terms))


def _norm(matrix: Array) -> Array:
    return np.abs(matrix).sum(axis=1).max(axis=0)


def power_less_identity(step: Values, steps: int) -> Values:
    """(I + B)^steps - I from B, for steps ≥ 1."""
    first, doubt = step
    identity = np.eye(len(_high(first)))[:, :, None]
    unit = (4 + len(identity)) * (doubledouble.EPSILON if isinstance(first, DoubleDouble) else EPSILON)
    power, error = first, doubt
    size = first_size = _norm(_high(first))
    growth = first_growth = largest = _norm(identity + _high(first))
    for bit in bin(steps)[3:]:
        power = power + power + _times(power, power)
        error = (2 * growth + error) * error + unit * size * (2 + size)
        if bit == "1":
            power = power + first + _times(power, first)
            error = error * first_growth + (growth**2 + error) * doubt + unit * (1 + size) ** 2 * first_size
        size, growth = _norm(_high(power)), _norm(identity + _high(power))
        largest = np.maximum(largest, growth)
    # That bound doubles with the norm at each squaring, which overstates it where the powers stay bounded.
    bounded = np.maximum(largest, 1) ** 3 * float(steps) * (doubt + 2 * unit * first_size)
    return Values(power, np.fmin(error + unit * size, bounded))


class Jump(Protocol):
    """What happens to the modes exp(2·pi·i·q·x/L), for columns q of whole numbers."""

    def less_identity(self, modes: Array, *, precise: bool) -> Values: ...

    def enclosed(self, mode: Sequence[int]) -> acb_mat: ...


class Steps:
    def __init__(self, matrix: StepMatrix, shape: Sequence[int], steps: int) -> None:
        self.matrix, self.shape, self.steps = matrix, shape, steps

    def less_identity(self, modes: Array, *, precise: bool) -> Values:
        def sine(top: Array, bottom: int) -> Any:
            if not precise:
                return np.sin(top * (np.pi / bottom))
            distinct, places = np.unique(np.abs(top), return_inverse=True)
            return sin_pi(distinct, bottom)[places] * DoubleDouble(np.sign(top).astype(float))

        axes = list(zip(modes, self.shape, strict=True))
        step = self.matrix([sine(q, n) for q, n in axes], [sine(n - 2 * np.abs(q), 2 * n) for q, n in axes])
        if precise and np.isinf(step.error).any():
            mode = ", ".join(map(str, modes[:, np.isinf(step.error).argmax()]))
            raise ComputationError(f"the implicit system is singular: mode {mode} has no solution")
        return power_less_identity(step, self.steps)

    def enclosed(self, mode: Sequence[int]) -> acb_mat:
        # Each squaring widens the balls by the norm, which can be as large as the number of steps.
        with precision(128 + (self.steps.bit_length() + 4) ** 2):
            sines, cosines = zip(
                *(arb.sin_cos_pi_fmpq(Q(q, n)) for q, n in zip(mode, self.shape, strict=True)), strict=True
            )
            power = step = self.matrix.enclosed(sines, cosines) + 1
            for bit in bin(self.steps)[3:]:
                power = power * power * step if bit == "1" else power * power
            return power - 1


class Evolution:
    """exp(time·L) for the PDE's matrix L: a Taylor series over a short time, squared."""

    def __init__(self, matrix: PdeMatrix, lengths: Sequence[Any], time: Any) -> None:
        self.matrix, self.time = matrix, to_fmpq(time)
        self.units = [to_fmpq(2 * sp.pi / length) for length in lengths]

    def less_identity(self, modes: Array, *, precise: bool) -> Values:
        def number(value: Q) -> Any:
            return DoubleDouble.exact(value) if precise else float(value)

        whole = [DoubleDouble(q.astype(float)) if precise else q for q in modes]
        rate, doubt = self.matrix([q * number(unit) for q, unit in zip(whole, self.units, strict=True)])
        size = _norm(_high(rate)).max() * abs(float(self.time))
        if not size < 1e100:
            raise ComputationError("the exact solution overflows, or the PDE is singular for some wave")
        steps = 2 ** max(0, math.frexp(16 * size)[1])
        short, terms = rate * number(self.time / steps), 16 if precise else 9
        series = short * number(Q(1, terms))
        for k in range(terms - 1, 0, -1):
            series = (short + _times(short, series)) * number(Q(1, k))
        return power_less_identity(Values(series, doubt * abs(float(self.time / steps))), steps)

    def enclosed(self, mode: Sequence[int]) -> acb_mat:
        with precision(600):
            wavenumbers = [arb(q * unit) for q, unit in zip(mode, self.units, strict=True)]
            return (self.matrix.enclosed(wavenumbers) * acb(self.time)).exp() - 1


class Weights(NamedTuple):
    #: Rows, groups of columns, and modes: for each group, the sum of those columns of the jump less the identity.
    sums: Array
    error: Array


def weights(
    jump: Jump, modes: Array, groups: Sequence[Sequence[int]], sizes: Array, allowance: float, harmless: float
) -> Weights:
    """The errors above `harmless`, times the modes' `sizes`, are kept within `allowance` if they can be."""

    def summed(values: Values) -> Weights:
        sums = np.stack(
            [_high(sum((values.matrix[:, k] for k in rest), values.matrix[:, a])) for a, *rest in groups], 1
        )
        return Weights(
            sums, np.where(np.isfinite(sums).all(axis=(0, 1)), np.nan_to_num(values.error, nan=1e300), 1e300)
        )

    def worst() -> Array:
        shares = np.where(error > harmless, np.minimum(error, 1e100) * sizes, 0)
        shares[error > 1e-3] = np.maximum(shares[error > 1e-3], allowance + 1e-300)  # there even the size is in doubt
        chosen = np.flatnonzero(shares > allowance / len(shares)) if shares.sum() > allowance else np.zeros(0, int)
        return chosen[np.argsort(-shares[chosen])]

    with np.errstate(all="ignore"):
        sums, error = summed(jump.less_identity(modes, precise=False))
        if len(redo := worst()):
            sums[:, :, redo], error[redo] = summed(jump.less_identity(modes[:, redo], precise=True))
        for k in worst()[:_IN_BALLS] if np.isfinite(sums).all() else ():
            rows = jump.enclosed(list(map(int, modes[:, k]))).tolist()
            with precision(700):
                balls = [[sum((row[column] for column in group), acb(0)) for group in groups] for row in rows]
            if (radius := max(float(ball.rad()) for row in balls for ball in row)) < error[k]:
                sums[:, :, k], error[k] = [list(map(complex, row)) for row in balls], radius
    return Weights(sums, error)
