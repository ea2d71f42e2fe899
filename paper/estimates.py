"""Theorems 1 and 2, Proposition 3 and Table 4: the exponents that the truncation terms give."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp

from ..core import symbols
from ..core.markup import Formula
from ..symbolic.rates import balance, balanced_order
from ..symbolic.schemes.family import KINDS
from ..symbolic.schemes.steppers import h, theta_method
from .cfl import central_growth, denominator_at_least_one, strict_bound
from .lemmas import one_step
from .mollifiers import distance_bound, growth_bound
from .proof import Claim, Proof, lemma, line
from .statements import CLASSES, Statements, delta, gap, m, p, theta
from .truncation import SEARCHED_P, engine, kappa, leading_terms

_extra = sp.Symbol("e", nonnegative=True)
_NAMES = ("dt for theta ≠ 1/2", "dt for theta = 1/2", "dx, one-sided", "dx, central")


def costs(proof: Proof, kind: str) -> list[tuple[int, sp.Expr]]:
    """(power of the step, derivatives) of the leading term: in dt, in dt for θ = 1/2, and in dx."""
    first, space, second = leading_terms(proof, kind)
    proof.require(sp.solve(first[0], theta) == [sp.S.Half], "the dt term vanishes for theta = 1/2 alone")
    proof.require(second[0].subs(theta, sp.S.Half) != 0, "and there the dt² term does not")
    return [(first[1], first[3]), (second[1], second[3]), (space[2], space[3])]


def _slots(kind: str) -> tuple[int, int, int]:
    return 0, 1, 3 if kind == "central" else 2


def _least_regularity(name: str, kind: str) -> Any:
    """A general m that meets the statement's hypothesis."""
    return {"theorem1": sp.oo, "proposition3": 2 * p + 2 + int(kind == "central") + _extra}.get(name, m)


@lemma
def _error_is_summed_consistency(proof: Proof) -> None:
    """For the schemes of the theorems, under Table 1's condition."""
    for kind, column in (("forward", "odd"), ("backward", "p0"), ("backward", "even")):
        denominator_at_least_one(Proof(), kind, column)
        bound = strict_bound(Proof(), kind, column)
        stable = bound is not None and bound.is_positive
        proof.require(
            stable, f"{kind}, {CLASSES[column][1]}: |D| ≥ 1, and by Table 1 |A| ≤ 1 if dt·(1 - 2·theta) ≤ ", bound
        )
    for column in CLASSES:
        denominator_at_least_one(Proof(), "central", column)
    proof.say("central: |D| ≥ 1, and by Table 1 |A|² - 1 is at most dt·(1 - 2·theta) times ", central_growth(Proof()))
    old, new, computed, rate = sp.symbols("u_n u_n1 v_n r")
    denominator, minus_numerator = sp.Poly(theta_method(theta).xreplace({h: -rate}), symbols.z).all_coeffs()
    residual = denominator * new + minus_numerator * old
    error = new - one_step(rate) * computed
    why = "with r = dt·σ/dx^(2p+1), the next error is A times the last plus dt·epsilon/D"
    proof.equal(why, error, one_step(rate) * (old - computed) + residual / denominator)
    proof.say("so by Grönwall's lemma the error is at most T·exp(C·T) times the largest consistency error epsilon")


@lemma
def _balance(proof: Proof) -> None:
    """That a term h^e·∂x^k u leaves the order that `balanced_order` gives, for m ≤ k."""
    step, e, k = sp.symbols("h e k", positive=True)

    def power_of_delta(bound: sp.Expr, difference: sp.Expr) -> sp.Expr:
        return delta ** sp.simplify(delta * bound.diff(delta) / bound).xreplace({gap: difference})

    mollifying = power_of_delta(distance_bound(Proof()), m)
    smooth_run = step**e * power_of_delta(growth_bound(Proof()), k - m)
    proof.say("by Lemma 3, E1 and E3 cost ", mollifying, ", and a term h^e·∂x^k u in E2 costs ", smooth_run)
    scale, order = step ** balance()(e, k), balanced_order(e, k, m).xreplace({sp.Min(m, k): m})
    for name, cost in (("the first", mollifying), ("the second", smooth_run)):
        proof.equal(f"with δ = h^(e/k), {name} is", sp.powsimp(cost.xreplace({delta: scale})), step**order)
    proof.say("each term takes its own δ on its own band of modes; for m > k it needs no mollifying, and costs h^e")


def _prove(name: str, claimed: tuple[Any, ...], proof: Proof) -> None:
    _error_is_summed_consistency(proof)
    if name != "theorem1":
        _balance(proof)
    for kind in KINDS:
        regularity = _least_regularity(name, kind)
        for slot, (power, derivatives) in zip(_slots(kind), costs(Proof(), kind), strict=True):
            if claimed[slot] is not None:
                why = f"{kind}, by Proposition 1 e = {power} and k = {derivatives}; the exponent of {_NAMES[slot]}"
                derived = balanced_order(power, derivatives, regularity)
                proof.equal(why, derived, claimed[slot].xreplace({m: regularity}))


def _search(name: str, claimed: tuple[Any, ...]) -> Iterator[Formula]:
    for kind in KINDS:
        for value in range(SEARCHED_P + 1):
            expansion = engine(kind, value)
            crank_nicolson = next(i for i in (1, 2) if expansion.term((i, 0)).subs(symbols.theta, sp.S.Half) != 0)
            monomials = (expansion.order["time"] or 0, 0), (crank_nicolson, 0), (0, expansion.order["space"] or 0)
            for slot, powers in zip(_slots(kind), monomials, strict=True):
                derivatives = sp.degree(expansion.term(powers), kappa)
                for size in (sp.S.Half, sp.S(3), sp.S(30)) if claimed[slot] is not None else ():
                    regularity = _least_regularity(name, kind).subs({p: value, _extra: size, m: size})
                    order = balanced_order(sum(powers), derivatives, regularity)
                    if order != claimed[slot].xreplace({p: value, m: regularity}):
                        yield line(f"{kind}, p = {value}, m = {regularity}: the exponent of {_NAMES[slot]} is {order}")


def claims(stated: Statements) -> Iterator[Claim]:
    data = {
        "theorem1": "data in H^(4p+2), and in H^(6p+3) for theta = 1/2",
        "proposition3": "m ≥ 2p+2 (2p+3 if central), theta ≠ 1/2",
        "theorem2": "every m > 0, theta ≠ 1/2",
        "table4": "every m > 0 and theta",
    }
    for name, hypothesis in data.items():
        claimed = getattr(stated, name)
        shown = [line(f"{label}: ", order) for label, order in zip(_NAMES, claimed, strict=True) if order is not None]
        yield Claim(
            f"{name}.exponents",
            line("the exponent of ", Formula("; of ").join(shown)),
            "the exponents only, taking Proposition 1's bound on the Taylor remainder as given; forward for odd p, "
            f"backward for even p, and central, each stable by Table 1's condition; {hypothesis}",
            f"p ≤ {SEARCHED_P} and three values of m, exactly",
            partial(_search, name, claimed),
            partial(_prove, name, claimed),
        )
