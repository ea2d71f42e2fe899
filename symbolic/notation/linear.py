"""What schemes and PDEs share: linear equations with constant coefficients, one after another."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from ...core.symbols import STEPS
from .linearise import Lineariser
from .parser import Form, Parser, add, scaled
from .tokens import Token
from .values import resolved, with_values

VARIABLE = "makes a variable coefficient"
_VARIABLES = ("x", "y", "t", "i", "j", "n")
#: Results use these names.
_TAKEN = ("phi", "xi", "z")
SOURCE = "a source term was dropped, since it does not affect stability"
_JOINING = ("+", "-", "*", "/", "^", "=", "_")


class LinearParser(Parser):
    example = ""

    def __init__(self, text: str, values: Mapping[str, Any], lineariser: Lineariser | None = None) -> None:
        """With a `lineariser`, the equations may be nonlinear, and hold variable coefficients and sources."""
        self.lineariser, self.notes = lineariser, []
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
            if (
                set(left) == set(right) == {None}
                and left[None].is_Symbol
                and not left[None].is_Dummy
                and left[None] not in STEPS
            ):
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
        if self.lineariser is not None:
            self.sides = self.linearised(
                [[with_values(side.get(None, sp.S.Zero), definitions) for side in pair] for pair in self.sides]
            )
        rows = []
        for left, right in self.sides or [({}, {})]:
            form = {key: with_values(c, definitions) for key, c in add([left, scaled(right, sp.S.NegativeOne)]).items()}
            source = form.pop(None, 0)
            if not form:
                raise InputError(f"an equation holds no unknown, such as {self.example}")
            if source != 0 and self.lineariser is None:
                raise InputError(f"the term '{shorten(source)}' holds no unknown")
            if sp.expand(source) != 0 and SOURCE not in self.notes:
                self.notes.append(SOURCE)
            rows.append(form)
        return rows

    def is_rate(self, value: Any) -> bool:
        """Whether a value is a derivative, and so 0 at a constant state."""
        raise NotImplementedError

    def linearised(self, sides: list[list[sp.Expr]]) -> list[tuple[Form, Form]]:
        assert self.lineariser is not None
        forms = [(self.lineariser.linear(a, self.is_rate), self.lineariser.linear(b, self.is_rate)) for a, b in sides]
        # What stood only in a source is no coefficient.
        used = {s.name for pair in forms for form in pair for key, c in form.items() if key for s in c.free_symbols}
        self.lineariser.frozen = {name: None for name in self.lineariser.frozen if name in used or name in self.names}
        self.used |= used
        return forms

    def value(self, key: Any) -> Form:
        return {key: sp.S.One} if self.lineariser is None else {None: self.lineariser.symbol(key)}

    def holds_unknown(self, form: Form) -> bool:
        return super().holds_unknown(form) or (self.lineariser is not None and self.lineariser.holds_value(form[None]))

    def uses_index(self, letter: str) -> bool:
        return False

    def _frozen(self, name: str, token: Token) -> Form:
        if self.lineariser is None:
            raise self.error(f"'{self.since(token)}' {VARIABLE}", token)
        self.used.add(name)
        return {None: self.lineariser.freeze(name, self.names)}

    def coefficient(self, token: Token) -> Form:
        start, plain = self.position, self.token.text != "_"
        if token.text == "i" and plain and not self.uses_index("i"):
            return {None: sp.I}
        if token.text in _VARIABLES and plain:
            return self._frozen(f"{token.text}_0", token)
        if token.text in _TAKEN and plain and token.text not in self.names:
            self.used.add(token.text)
            self.notes.append(f"the parameter {token.text} is shown as {token.text}_0, since results use its name")
            return {None: self.names.get(f"{token.text}_0", sp.Symbol(f"{token.text}_0"))}
        if self.token.text == "(" and self.token.start == token.end and sp.Symbol(token.text) not in STEPS:
            inside = [part.text for part in self.script()]
            if _are_coordinates(inside):
                return self._frozen(token.text, token)
            if _is_single_unknown(inside) and token.text not in ("I", *self.names):
                if self.lineariser is None:
                    raise self.error(
                        f"'{self.since(token)}' looks nonlinear: see --about; for a product write '*'", token
                    )
                self.position = start
                return {None: sp.Function(token.text)(self.atom()[None])}
            self.position = start
        return super().name(token)


def _are_coordinates(texts: list[str]) -> bool:
    """As in a(x), f(x, t + dt), a(j) and a(x_j)."""
    inside = re.sub(r"\b([xyzt]) _ (?:[ijkn]\b|\{ [ijkn]\b[^{}]*\})", r"\1", " ".join(texts)).split()
    varies = set(inside) & {"x", "y", "t"} and not set(inside) & set("[{_")
    return bool(varies or (inside and set(inside) <= {"z", "j", ","}))


def _is_single_unknown(texts: list[str]) -> bool:
    """Whether the tokens are one name with its indices, as in the argument of a flux f(u[j,n])."""
    depth, outside = 0, []
    for text in texts:
        depth -= text in ")]}"
        if not depth:
            outside.append(text)
        depth += text in "([{"
    return not {"+", "-", "*", "/"} & set(outside) and (outside == ["u"] or "n" in texts)
