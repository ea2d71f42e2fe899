"""The cut-off χ and Lemma 3."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import sympy as sp

from ..core.markup import Formula
from ..symbolic.accuracy.mollifier import CHI, PLATEAU, SUPPORT, frequency, ramp
from .proof import Claim, Proof, line
from .statements import Statements, delta, gap, t

_v, _w = sp.symbols("v w", nonnegative=True)


def _prove_chi(stated: Statements, proof: Proof) -> None:
    proof.require(CHI.xreplace({frequency: -frequency}) == CHI, "χ is even, and from 1/2 to 1 it follows ", ramp(t))
    proof.nonnegative("it is 1 as far as stated", PLATEAU - stated.chi[0])
    proof.nonnegative("it is 0 as soon as stated", stated.chi[1] - SUPPORT)
    a, b = sp.symbols("a b", positive=True)
    mixture = ramp(t).xreplace({sp.exp(-1 / (1 - t)): a, sp.exp(-1 / t): b})
    proof.nonnegative("with a and b for the two exponentials, the ramp", mixture)
    proof.nonnegative("and one minus the ramp", 1 - mixture)
    proof.equal("the ramp's two ends mirror each other", ramp(t) + ramp(1 - t), sp.S.One)
    k = sp.Symbol("k", positive=True)
    flat = sp.limit(t**k * sp.exp(-t), t, sp.oo)
    proof.equal("each derivative of exp(-1/t) is it times a polynomial in 1/t, so at 0 all tend to", flat, sp.S.Zero)


def _search_chi(stated: Statements) -> Iterator[Formula]:
    for point in (sp.Rational(k, 16) for k in range(-24, 25)):
        value = CHI.subs(frequency, point)
        wanted = 1 if abs(point) <= stated.chi[0] else 0 if abs(point) >= stated.chi[1] else value
        if value != wanted or not 0 <= value.evalf(30) <= 1:
            yield line(f"χ({point}) = ", value)


def _prove_distance(stated: Statements, proof: Proof) -> None:
    proof.say("with g = r - ell, by Plancherel's theorem the constant is the sup of (1 - χ(δ·xi))/(1 + xi²)^(g/2)")
    edge = PLATEAU / delta
    proof.say("the numerator is at most 1, and 0 unless |xi| = ", edge + _w, " with w ≥ 0")
    proof.nonnegative("there 1 + xi² exceeds the square of that edge by", sp.expand(1 + (edge + _w) ** 2 - edge**2))
    proof.equal("so the sup is at most", edge**-gap, stated.lemma3_distance)


def _prove_growth(stated: Statements, proof: Proof) -> None:
    proof.say("with g = s - r, by Plancherel's theorem the constant is the sup of χ(δ·xi)·(1 + xi²)^(g/2)")
    mode, ceiling = SUPPORT / delta / (1 + _w), (1 + SUPPORT**2) / delta**2
    proof.say("χ is at most 1, and 0 unless |xi| = ", mode, " with w ≥ 0")
    slack = sp.factor((ceiling - 1 - mode**2).xreplace({delta: 1 / (1 + _v)}))
    proof.say("write δ = 1/(1 + v) with v ≥ 0")
    proof.nonnegative(f"then 1 + xi² stays below {1 + SUPPORT**2}/δ² by", slack)
    proof.equal("so the sup is at most", ceiling ** (gap / 2), stated.lemma3_growth)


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
        "49 points",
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
        partial(_prove_distance, stated),
    )
    yield Claim(
        "lemma3.growth",
        line("the norm of u^δ in H^s is at most ", stated.lemma3_growth, " times that of u in H^r, g = s - r"),
        "every 0 < δ ≤ 1 and r ≤ s",
        cases,
        partial(_search_lemma3, stated.lemma3_growth, +1),
        partial(_prove_growth, stated),
    )
