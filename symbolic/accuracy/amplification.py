"""The amplification coefficient and what follows from it, as SymPy expressions in phi."""

from dataclasses import dataclass

import sympy as sp

from ...core.symbols import assume_positive, dt, dx, phi, xi, z
from ..algebra.bivariate import S, T
from ..algebra.polynomials import Poly, Ring, by_power
from ..schemes.characteristic import OneStep, Symbol, characteristic, half_angle_form, s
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


def _mean_turning(ring: Ring, symbol: Symbol, scale: Poly) -> sp.Expr:
    """arg A / phi on the continuous branch. The principal one jumps where A is negative."""
    real, imaginary = (_collected(ring, part, scale) for part in (symbol.re, symbol.im))
    principal = sp.atan2(sp.sin(phi) * imaginary, real, evaluate=False) / phi
    if ring.is_zero(symbol.im):
        return principal
    crossings = [
        factor
        for factor, multiplicity in symbol.im.factor()[1]
        if multiplicity % 2 and factor.degrees()[S] and not _keeps_its_sign(ring, factor)
    ]
    angle = sp.sign(imaginary) * sp.atan2(abs(sp.sin(phi) * imaginary), real, evaluate=False)
    if not crossings:
        # At phi = pi the sine vanishes, and only the sign of `imaginary` tells pi from -pi.
        return principal if assume_positive(real.subs(phi, sp.pi)).is_nonnegative else angle / abs(phi)
    powers = by_power(crossings[0], S)
    if len(crossings) == 1 and max(powers) == 1 and not symbol.im.subs({S: 0}).is_zero():
        # A meets the real axis once, at s = top/bottom. If it is negative there, a whole turn is added from then on.
        top, bottom, parts = -powers.get(0, ring.zero), powers[1], by_power(symbol.re, S)
        even = max(parts, default=0) + max(parts, default=0) % 2
        there = ring.factored(sum((c * top**k * bottom ** (even - k) for k, c in parts.items()), ring.zero))
        passed = sp.sign(imaginary.subs(phi, 0)) - sp.sign(imaginary)
        return (angle + sp.pi * passed * (1 - sp.sign(there)) / 2) / abs(phi)
    # Otherwise the turns over short stretches are added up. The 4 keeps SymPy from ending the sum at a small term.
    k, count = sp.Symbol("k_phi"), max(16, 2 * int(symbol.re.degrees()[S]))
    (a, b), (c, d) = (
        [part.xreplace({phi: phi * n / count}) for part in (real, sp.sin(phi) * imaginary)] for n in (k, k - 1)
    )
    turn = 2 * sp.atan((b * c - a * d) / (sp.sqrt((a**2 + b**2) * (c**2 + d**2)) + a * c + b * d), evaluate=False)
    return (sp.Sum(turn + 4, (k, 1, count)) - 4 * count) / phi


def _keeps_its_sign(ring: Ring, poly: Poly) -> bool:
    """On 0 < s < 1, as its coefficients in sin² and cos² show at once, whatever the parameters' signs."""
    others = [k for k, atom in enumerate(ring.atoms) if atom.is_Symbol and atom not in (s, dt, dx)]
    terms = [term for coefficient in half_angle_form(poly)[2] for term in coefficient.terms()]
    even = all(powers[k] % 2 == 0 for powers, _ in terms for k in others)
    return even and not ring.irrational and len({c > 0 for _, c in terms}) == 1


def response(scheme: Scheme) -> Response:
    ring, row = characteristic(scheme)
    step, scale, gen = OneStep.of(row), _scale(row[-1].re), ring.gens[s]
    amplification = _complex(ring, row[0], -scale) / _complex(ring, row[1], scale)
    modulus = 1 + _factored(ring, step.excess, scale**2) / _collected(ring, step.den, scale**2)
    re, im = step.re, step.im
    # d(arg A)/d(phi), with ds/d(phi) = sin(phi)/2.
    turning = (1 - 2 * gen) * re * im + 2 * gen * (1 - gen) * (re * im.derivative(S) - im * re.derivative(S))
    return Response(
        amplification=amplification,
        modulus_squared=modulus,
        dissipation=-sp.log(modulus, evaluate=False) / (2 * dt),
        phase_velocity=-dx / dt * _mean_turning(ring, Symbol(re, im), scale**2),
        group_velocity=-dx / dt * _factored(ring, turning, Symbol(re, im).norm()),
    )
