"""Theorems 1 and 2, Proposition 3 and Table 4: the exponents that the truncation terms give."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp

from ..core import symbols
from ..core.markup import Formula
from ..symbolic.accuracy.consistency import kappa
from ..symbolic.rates import balanced_order
from ..symbolic.schemes.family import KINDS
from .proof import Claim, Proof, line
from .statements import Statements, delta, m, p, theta
from .truncation import SEARCHED_P, engine, leading_terms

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


def _prove(name: str, claimed: tuple[Any, ...], proof: Proof) -> None:
    step, k = sp.symbols("h k")
    proof.say(
        "by Lemma 3, E1 and E3 cost ",
        delta**m,
        ", and a term h^e·∂x^k u in E2 costs ",
        step**_extra * delta ** (m - k),
    )
    proof.say(
        "they balance at δ = ",
        step ** (_extra / k),
        "; the larger δ of two terms serves both, and m > k gains nothing",
    )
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
            found = engine(kind, value)
            crank_nicolson = next(i for i in (1, 2) if found.term((i, 0)).subs(symbols.theta, sp.S.Half) != 0)
            monomials = (found.order["time"] or 0, 0), (crank_nicolson, 0), (0, found.order["space"] or 0)
            for slot, powers in zip(_slots(kind), monomials, strict=True):
                derivatives = sp.degree(found.term(powers), kappa)
                for size in (sp.S.Half, sp.S(3), sp.S(30)) if claimed[slot] is not None else ():
                    regularity = _least_regularity(name, kind).subs({p: value, _extra: size, m: size})
                    order = balanced_order(sum(powers), derivatives, regularity)
                    if order != claimed[slot].xreplace({p: value, m: regularity}):
                        yield line(f"{kind}, p = {value}, m = {regularity}: the exponent of {_NAMES[slot]} is {order}")


def claims(stated: Statements) -> Iterator[Claim]:
    data = {
        "theorem1": "smooth data",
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
            f"the exponents only, from the truncation terms; every p, {hypothesis}",
            f"p ≤ {SEARCHED_P} and three values of m, exactly",
            partial(_search, name, claimed),
            partial(_prove, name, claimed),
        )
