"""How a claim gets its verdict.

A claim has two independent halves. Its search tries finitely many cases through the product's own engine,
and a case that fails refutes it. Its proof is a chain of identities and signs that SymPy must confirm for
symbolic p, joined by named textbook theorems. Only a complete chain gives "proved".
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any

import sympy as sp

from ..core.markup import Formula
from ..core.symbols import forget_assumptions
from .statements import p

_half = sp.Symbol("q", integer=True, nonnegative=True)


class GapError(Exception):
    """A step of a proof that SymPy does not confirm."""


def line(*parts: Any) -> Formula:
    return Formula(*(forget_assumptions(part) if isinstance(part, sp.Basic) else part for part in parts))


def vanishes(expr: sp.Expr) -> bool:
    """Whether `expr` is identically zero; even and odd p are taken apart, which settles powers of i."""
    cases = [expr.xreplace({p: 2 * _half + odd}) for odd in (0, 1)] if expr.has(p) else [expr]
    return all(map(_is_zero, cases))


def _is_zero(expr: sp.Expr) -> bool:
    top = sp.expand(sp.numer(sp.together(expr)))
    return top == 0 or sp.simplify(top) == 0


class Proof:
    def __init__(self) -> None:
        self.steps: list[Formula] = []

    def say(self, *parts: Any) -> None:
        """A definition, a computed value, or a named theorem whose hypotheses the steps before have checked."""
        self.steps.append(line(*parts))

    def require(self, holds: Any, *parts: Any) -> None:
        if not holds:
            raise GapError(str(line(*parts)))
        self.say(*parts)

    def equal(self, why: str, left: sp.Expr, right: sp.Expr) -> None:
        self.require(vanishes(sp.S(left - right)), why + ": ", left, " = ", right)

    def nonnegative(self, why: str, expr: sp.Expr) -> None:
        self.require(expr.is_nonnegative or sp.factor(expr).is_nonnegative, why + ": ", expr, " ≥ 0")


def lemma(argument: Callable[..., Any]) -> Callable[..., Any]:
    """An argument that several proofs share: it is checked once, and its steps are repeated in each."""

    @cache
    def checked(*arguments: Any) -> tuple[Any, list[Formula]]:
        proof = Proof()
        return argument(proof, *arguments), proof.steps

    @wraps(argument)
    def cite(proof: Proof, *arguments: Any) -> Any:
        result, steps = checked(*arguments)
        proof.steps += steps
        return result

    vars(cite)["cache_clear"] = checked.cache_clear
    return cite


@dataclass(frozen=True)
class Claim:
    id: str
    statement: Formula
    #: What the proof covers, and what the search does.
    scope: str
    cases: str
    #: Yields counterexamples.
    search: Callable[[], Iterable[Formula]]
    prove: Callable[[Proof], None] | None = None
    #: Whether docs/paper.md lists it among the errata.
    erratum: bool = False

    def judge(self) -> dict[str, Any]:
        proof, verdict, scope = Proof(), "checked", self.cases
        counterexample = next(iter(self.search()), None)
        if counterexample is not None:
            verdict, scope = "refuted", self.scope
            proof.say("counterexample: ", counterexample)
        else:
            try:
                if self.prove is not None:
                    self.prove(proof)
                    verdict, scope = "proved", self.scope
            except GapError as gap:
                proof.say(f"no proof, because this step is not confirmed: {gap}")
            proof.say(f"no counterexample for {self.cases}")
        row = {"id": self.id, "statement": self.statement, "verdict": verdict, "scope": scope}
        return row | {"counterexample": counterexample, "erratum": self.erratum, "steps": proof.steps}


def differ(left: sp.Expr, right: sp.Expr) -> bool:
    """Whether two constants differ beyond all rounding."""
    a, b = sp.N(left, 40), sp.N(right, 40)
    return bool(abs(a - b) > 1e-25 * (1 + abs(a)))
