"""The amplification coefficient and what follows from it, as SymPy expressions in phi."""

from dataclasses import dataclass

import sympy as sp

from ...core.symbols import dt, dx, phi, xi, z
from ..algebra.bivariate import S, T
from ..algebra.polynomials import Poly, Ring, by_power
from ..schemes.characteristic import OneStep, Symbol, characteristic, s
from ..schemes.model import Scheme

_SINE_SQUARED = sp.sin(phi / 2) ** 2


def in_xi(expr: sp.Expr) -> sp.Expr:
    """In the paper's convention, where a shift is the conjugate of the textbook's."""
    return expr.xreplace({phi: -2 * sp.pi * xi})


def _collected(ring: Ring, poly: Poly, scale: Poly) -> sp.Expr:
    return sp.Add(*(ring.factored(c, scale) * _SINE_SQUARED**k for k, c in by_power(poly, S).items()))


def _factored(ring: Ring, top: Poly, bottom: Poly) -> sp.Expr:
    return ring.factored(top, bottom).xreplace({s - 1: -(sp.cos(phi / 2) ** 2), s: _SINE_SQUARED})


def _complex(ring: Ring, symbol: Symbol, scale: Poly) -> sp.Expr:
    return _collected(ring, symbol.re, scale) + sp.I * sp.sin(phi) * _collected(ring, symbol.im, scale)


def _scale(poly: Poly) -> Poly:
    """The lowest coefficient in s, and of that the lowest in dt: dividing by it gives textbook forms."""
    for index in (S, T):
        powers = by_power(poly, index) or {0: poly + 1}
        poly = powers[min(powers)]
    return poly


def characteristic_polynomial(scheme: Scheme) -> sp.Expr:
    ring, row = characteristic(scheme)
    return sp.Add(*(_complex(ring, c, _scale(row[-1].re)) * z**k for k, c in enumerate(row)))


def three_level_roots(scheme: Scheme) -> tuple[sp.Expr, sp.Expr]:
    """Both roots, first the one that is nearer 1 for long waves and small dt."""
    ring, row = characteristic(scheme)
    scale = _scale(row[-1].re)
    c, b, a = (_complex(ring, symbol, scale) for symbol in row)
    root = sp.sqrt(b**2 / 4 - a * c)
    plus, minus = (-b / 2 + root) / a, (-b / 2 - root) / a
    product = sp.cancel((c / a).subs(phi, 0)).subs(dt, 0)  # there one root is 1, so this is the other
    return (minus, plus) if (product - 1).is_positive else (plus, minus)


@dataclass(frozen=True)
class Response:
    """What one step of a two-level scheme does to the mode exp(i·j·phi)."""

    amplification: sp.Expr
    modulus_squared: sp.Expr
    #: The rate of decay, -log|A|/dt.
    dissipation: sp.Expr
    phase_velocity: sp.Expr
    group_velocity: sp.Expr


def response(scheme: Scheme) -> Response:
    ring, row = characteristic(scheme)
    step, scale, gen = OneStep.of(row), _scale(row[-1].re), ring.gens[s]
    amplification = _complex(ring, row[0], -scale) / _complex(ring, row[1], scale)
    modulus = 1 + _factored(ring, step.excess, scale**2) / _collected(ring, step.den, scale**2)
    re, im = step.re, step.im
    angle = sp.atan2(sp.sin(phi) * _collected(ring, im, scale**2), _collected(ring, re, scale**2), evaluate=False)
    # d(arg A)/d(phi), with ds/d(phi) = sin(phi)/2.
    turning = (1 - 2 * gen) * re * im + 2 * gen * (1 - gen) * (re * im.derivative(S) - im * re.derivative(S))
    return Response(
        amplification,
        modulus,
        -sp.log(modulus, evaluate=False) / (2 * dt),
        -dx * angle / (phi * dt),
        -dx / dt * _factored(ring, turning, Symbol(re, im).norm()),
    )
