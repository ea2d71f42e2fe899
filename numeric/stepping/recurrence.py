"""Jump to step N in 32 digits, for any number of levels: z^N modulo the characteristic polynomial.

Repeated squaring never finds the roots, so it has no trouble where they meet.
"""

from typing import NamedTuple

import numpy as np

from ...core.errors import ComputationError
from ..doubledouble import EPSILON, DoubleDouble, sin_pi
from ..fourier import Array
from .lambdified import Polynomial


class Weights(NamedTuple):
    """Level N is total·(level 0) + Σ later[b]·(level b+1 - level 0), each to the relative `error`."""

    total: Array
    later: list[Array]
    error: Array


def weights(symbols: list[tuple[Polynomial, Polynomial]], modes: Array, cells: int, steps: int) -> Weights:
    both = sin_pi(np.stack([2 * modes, cells - 2 * modes]), 2 * cells)
    sine, cosine = map(DoubleDouble, both.hi, both.lo)
    s, c, i_sin_phi = sine * sine, cosine * cosine, (sine * cosine).scaled(2j)
    *lower, lead = (re.precise(s, c) + i_sin_phi * im.precise(s, c) for re, im in symbols)
    sizes = [re.magnitude(s.hi, c.hi) + i_sin_phi.hi.imag * im.magnitude(s.hi, c.hi) for re, im in symbols]
    singular = np.abs(lead.hi) <= 100 * EPSILON * sizes[-1]
    if singular.any():
        mode = modes[singular.argmax()]
        raise ComputationError(f"the implicit system is singular: mode {mode} of {cells} cells has no solution")
    inverse = -lead.reciprocal()
    feedback = [coefficient * inverse for coefficient in lower]
    order = len(feedback)
    zero = DoubleDouble(np.zeros(len(modes), complex), np.zeros(len(modes), complex))
    power = [zero + DoubleDouble(1.0), *[zero] * (order - 1)]
    for bit in bin(steps)[2:]:
        power = _squared(power)
        if bit == "1":  # times z
            power.insert(0, zero)
        while len(power) > order:
            top = power.pop()
            power[-order:] = [old + top * weight for old, weight in zip(power[-order:], feedback, strict=True)]
    total, later = sum(power[1:], power[0]).hi, [weight.hi for weight in power[1:]]
    # Near a double root the weights grow, and so does the effect of each rounding.
    closeness = np.max([np.abs(weight) for weight in later], axis=0, initial=1.0) if later else 1.0
    conditioning = sum(sizes) / np.abs(lead.hi) * (4 + max(re.degree for re, _ in symbols))
    return Weights(total, later, EPSILON * float(steps) * conditioning * np.minimum(closeness, float(steps)))


def _squared(poly: list[DoubleDouble]) -> list[DoubleDouble]:
    result = []
    for k in range(2 * len(poly) - 1):
        pairs = range(max(0, k - len(poly) + 1), k // 2 + 1)
        terms = [(poly[i] * poly[k - i]).scaled(2) if 2 * i < k else poly[i] * poly[i] for i in pairs]
        result.append(sum(terms[1:], terms[0]))
    return result
