"""What schemes and PDEs share: linear equations with constant coefficients, one after another."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from ...core.symbols import STEPS
from .parser import Form, Parser, add, scaled
from .tokens import Token
from .values import resolved, with_values

VARIABLE = "makes a variable coefficient; only constant ones are supported"
_RESERVED = {
    **dict.fromkeys(("x", "y", "t", "i", "j", "n"), VARIABLE),
    **dict.fromkeys(("phi", "xi", "z"), "is reserved for results; give the parameter another name"),
}
_JOINING = ("+", "-", "*", "/", "^", "=", "_")


class LinearParser(Parser):
    example = ""

    def __init__(self, text: str, values: Mapping[str, Any]) -> None:
        super().__init__(text, values, free=True)
        self.declared = self._declarations()
        self._separate_lines()
        #: The two sides of each equation.
        self.sides: list[tuple[Form, Form]] = []

    def _declarations(self) -> dict[str, Any]:
        """Read and remove a closing `where h = dx, tau = dt`."""
        start = next((k for k, token in enumerate(self.tokens) if token.text in ("where", "with")), None)
        declared: dict[str, Any] = {}
        if start is None:
            return declared
        self.position = start
        while self.accept("where", "with", ",", "and"):
            first = self.token
            name = self.scalar(self.atom(), first)
            if not isinstance(name, sp.Symbol) or name in STEPS:
                raise self.error("expected a parameter that has no value yet", first)
            self.expect("=")
            declared[name.name] = self.scalar(self.sum(), first)
        self.finish()
        declared = resolved(declared)
        self.names = {key: with_values(value, declared) for key, value in self.names.items()} | declared
        end = start - 1 if start > 0 and self.tokens[start - 1].text in (",", ";") else start
        self.tokens[end:] = [self.tokens[-1]]
        self.position = 0
        return declared

    def _separate_lines(self) -> None:
        """Between two equals signs, the last line end that does not continue a sum ends an equation."""
        depth, inside, breaks, chosen = 0, False, [], []
        for k, token in enumerate(self.tokens[:-1]):
            gap = self.text[self.tokens[k - 1].end : token.start] if k else ""
            if not depth and inside and ("\n" in gap or "\\\\" in gap) and self.tokens[k - 1].text not in _JOINING:
                breaks.append(k)
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if not depth and token.text in ("=", ";", ","):
                if token.text == "=" and breaks:
                    chosen.append(
                        next((k for k in reversed(breaks) if self.tokens[k].text not in _JOINING), breaks[-1])
                    )
                inside, breaks = token.text == "=", []
        for k in reversed(chosen):
            self.tokens.insert(k, Token("op", ";", self.tokens[k].start, self.tokens[k].start))

    def equations(self) -> list[dict[Any, Any]]:
        """Each as its left side less its right. One that holds parameters alone, as r = dt/dx does, defines one."""
        definitions = {}
        while True:
            left = self.number(self.sum())
            right = self.number(self.sum()) if self.accept("=") else {}
            if set(left) == set(right) == {None} and left[None].is_Symbol and left[None] not in STEPS:
                definitions[left[None].name] = right[None]
            else:
                self.sides.append((left, right))
                limits.check("the number of equations", len(self.sides), limits.EQUATIONS)
            if self.token.text == "=":
                raise self.error("an equation has one '='; separate several by ';'")
            if not self.accept(";", ","):
                break
            while self.accept(";"):
                pass
        self.finish()
        self.declared |= (definitions := resolved(definitions))
        rows = []
        for left, right in self.sides or [({}, {})]:
            form = {key: with_values(c, definitions) for key, c in add([left, scaled(right, sp.S.NegativeOne)]).items()}
            source = form.pop(None, 0)
            if not form:
                raise InputError(f"an equation holds no unknown, such as {self.example}")
            if source != 0:
                raise InputError(f"the term '{shorten(source)}' holds no unknown; sources are not supported")
            rows.append(form)
        return rows

    def uses_index(self, letter: str) -> bool:
        return False

    def coefficient(self, token: Token) -> Form:
        start = self.position
        if token.text == "i" and self.token.text != "_" and not self.uses_index("i"):
            return {None: sp.I}
        if token.text in _RESERVED and self.token.text != "_":
            raise self.error(f"'{token.text}' {_RESERVED[token.text]}", token)
        value = super().name(token)
        if self.token.text == "(" and self.token.start == token.end and sp.Symbol(token.text) not in STEPS:
            after = self.position
            inside = [part.text for part in self.script()]
            if inside and set(inside) <= {"x", "y", "z", "t", "j", ","}:
                raise self.error(f"'{self.since(token)}' {VARIABLE}", token)
            if _is_single_unknown(inside) and after == start and token.text not in ("I", *self.names):
                raise self.error(f"'{self.since(token)}' looks nonlinear; for a product write '*'", token)
            self.position = after
        return value


def _is_single_unknown(texts: list[str]) -> bool:
    """Whether the tokens are one name with its indices, as in the argument of a flux f(u[j,n])."""
    depth, outside = 0, []
    for text in texts:
        depth -= text in ")]}"
        if not depth:
            outside.append(text)
        depth += text in "([{"
    return not {"+", "-", "*", "/"} & set(outside) and (outside == ["u"] or "n" in texts)
