"""The cut-off χ and Lemma 3. All that the proofs know of χ they read from the expression that the solver uses."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import sympy as sp

from ..core.markup import Formula
from ..symbolic.accuracy.mollifier import CHI, frequency
from .proof import Claim, Proof, lemma, line
from .statements import Statements, delta, gap, t

_v, _w = sp.symbols("v w", nonnegative=True)
_y = sp.Symbol("y", positive=True)


class _Piece(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    #: χ between the two, in y = |xi|.
    formula: sp.Expr


class Reach(NamedTuple):
    """χ is 1 up to the `plateau`, and 0 from the `support`."""

    plateau: sp.Expr
    support: sp.Expr


def _pieces() -> list[_Piece]:
    chi = CHI.xreplace({frequency: _y})
    edges = sorted({edge for relation in chi.atoms(sp.Rel) for edge in sp.solve(relation.lhs - relation.rhs, _y)})
    pieces = []
    for low, high in zip([sp.S.Zero, *edges], [*edges, sp.oo], strict=True):
        inside = low + 1 if high is sp.oo else (low + high) / 2
        branches = {relation: relation.subs(_y, inside) for relation in chi.atoms(sp.Rel)}
        pieces.append(_Piece(low, high, chi.xreplace(branches)))
    return pieces


def _prove_ramp(proof: Proof, ramp: _Piece) -> None:
    """That it lies in [0, 1], and joins 1 and 0 to every order."""
    letters = {e: sp.Symbol(f"e{k}", positive=True) for k, e in enumerate(sp.ordered(ramp.formula.atoms(sp.exp)), 1)}
    mixture = sp.cancel(ramp.formula.xreplace(letters))
    named = Formula(", ").join([line(letter, " = ", e) for e, letter in letters.items()])
    proof.require(not mixture.has(_y), "between them it is ", mixture, " with ", named)
    proof.nonnegative("so χ", mixture)
    proof.nonnegative("and 1 - χ", sp.cancel(1 - mixture))
    poles = {pole for e in letters for pole in sp.solve(sp.denom(sp.together(e.args[0])), _y)}
    smooth = all(e.args[0].is_rational_function(_y) for e in letters) and poles <= {ramp.low, ramp.high}
    proof.require(
        smooth and sp.denom(mixture).is_positive, "no denominator vanishes between them, so χ is smooth there"
    )
    k = sp.Symbol("k", positive=True)
    proof.require(sp.limit(t**k * sp.exp(-t), t, sp.oo) == 0, "for every k, ", t**k * sp.exp(-t), " → 0 as t → ∞")
    for end, side, beyond in ((ramp.low, "+", 1), (ramp.high, "-", 0)):
        limits = {letter: sp.limit(e.args[0], _y, end, side) for e, letter in letters.items()}
        flat = {letter: 0 for letter, limit in limits.items() if limit == -sp.oo}
        regular = sp.oo not in limits.values() and sp.denom(mixture).xreplace(flat).is_positive
        proof.require(flat and regular, f"at {end}, ", *flat, " vanishes to every order, and the denominator does not")
        proof.require(mixture.xreplace(flat) == beyond, f"so χ joins {beyond} there, to every order")


@lemma
def reach(proof: Proof) -> Reach:
    """Checks that χ is what the paper asks for."""
    proof.require(CHI.xreplace({frequency: -frequency}) == CHI, "χ is even; write y = |xi|")
    pieces = _pieces()
    proof.require(len(pieces) == 3, "it has three pieces")
    inner, ramp, outer = pieces
    for piece, end, value in ((inner, ramp.low, 1), (outer, ramp.high, 0)):
        where = f"up to {end}" if value else f"from {end}"
        proof.require(piece.formula == CHI.subs(frequency, end) == value, f"it is {value} {where}")
    _prove_ramp(proof, ramp)
    return Reach(ramp.low, ramp.high)


def _prove_chi(stated: Statements, proof: Proof) -> None:
    plateau, support = reach(proof)
    proof.nonnegative("it is 1 as far as stated", plateau - stated.chi[0])
    proof.nonnegative("it is 0 as soon as stated", stated.chi[1] - support)


def _search_chi(stated: Statements) -> Iterator[Formula]:
    for point in (sp.Rational(k, 16) for k in range(-24, 25)):
        value = CHI.subs(frequency, point)
        wanted = 1 if abs(point) <= stated.chi[0] else 0 if abs(point) >= stated.chi[1] else value
        if value != wanted or not 0 <= value.evalf(30) <= 1:
            yield line(f"χ({point}) = ", value)
    pieces = _pieces()
    for left, right in pairwise(pieces):
        if sp.limit(left.formula, _y, left.high, "-") != sp.limit(right.formula, _y, left.high, "+"):
            yield line(f"χ jumps at {left.high}")


@lemma
def distance_bound(proof: Proof) -> sp.Expr:
    edge = reach(proof).plateau / delta
    proof.say("with g = r - ell, by Plancherel's theorem the constant is the sup of (1 - χ(δ·xi))/(1 + xi²)^(g/2)")
    proof.say("the numerator is at most 1, and 0 unless |xi| = ", edge + _w, " with w ≥ 0")
    proof.nonnegative("there 1 + xi² exceeds the square of that edge by", sp.expand(1 + (edge + _w) ** 2 - edge**2))
    return edge**-gap


@lemma
def growth_bound(proof: Proof) -> sp.Expr:
    support = reach(proof).support
    proof.say("with g = s - r, by Plancherel's theorem the constant is the sup of χ(δ·xi)·(1 + xi²)^(g/2)")
    mode, ceiling = support / delta / (1 + _w), (1 + support**2) / delta**2
    proof.say("χ is at most 1, and 0 unless |xi| = ", mode, " with w ≥ 0")
    slack = sp.factor((ceiling - 1 - mode**2).xreplace({delta: 1 / (1 + _v)}))
    proof.say("write δ = 1/(1 + v) with v ≥ 0")
    proof.nonnegative(f"then 1 + xi² stays below {1 + support**2}/δ² by", slack)
    return ceiling ** (gap / 2)


def _search_lemma3(bound: sp.Expr, sign: int) -> Iterator[Formula]:
    """Data concentrated near one frequency attains the multiplier's value there."""
    scales, modes = (
        (sp.S.One, sp.Rational(1, 10), sp.Rational(1, 1000)),
        [sp.Rational(k, 8) for k in (4, 5, 6, 7, 8)],
    )
    for scale, mode, difference in product(scales, modes, (sp.S.Half, sp.S(6))):
        cut = CHI.subs(frequency, mode)
        ratio = ((cut if sign > 0 else 1 - cut) * (1 + (mode / scale) ** 2) ** (sign * difference / 2)).evalf(30)
        if ratio > bound.xreplace({delta: scale, gap: difference}).evalf(30) * (1 + 1e-20):
            yield line(f"for δ = {scale}, g = {difference} and data near xi = {mode / scale}, the ratio is {ratio:.6g}")


def claims(stated: Statements) -> Iterator[Claim]:
    yield Claim(
        "mollifier",
        line(f"χ is smooth, even, in [0, 1], 1 up to {stated.chi[0]} and 0 from {stated.chi[1]}"),
        "the χ that the solver uses, at every xi",
        "49 points, and no jump",
        partial(_search_chi, stated),
        partial(_prove_chi, stated),
    )
    cases = "30 choices of δ, xi and g, to 20 digits"
    yield Claim(
        "lemma3.distance",
        line(
            "the norm of u - u^δ in H^ell is at most ",
            stated.lemma3_distance,
            " times that of u in H^r, g = r - ell",
        ),
        "every δ > 0 and ell ≤ r",
        cases,
        partial(_search_lemma3, stated.lemma3_distance, -1),
        lambda proof: proof.equal("so the sup is at most", distance_bound(proof), stated.lemma3_distance),
    )
    yield Claim(
        "lemma3.growth",
        line("the norm of u^δ in H^s is at most ", stated.lemma3_growth, " times that of u in H^r, g = s - r"),
        "every 0 < δ ≤ 1 and r ≤ s",
        cases,
        partial(_search_lemma3, stated.lemma3_growth, +1),
        lambda proof: proof.equal("so the sup is at most", growth_bound(proof), stated.lemma3_growth),
    )
