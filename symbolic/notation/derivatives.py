"""Read PDEs, written in derivatives such as u_t and v_xy."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from ...core import limits
from ...core.errors import InputError, shorten
from ...core.symbols import STEPS
from .indices import apart
from .linear import LinearParser
from .linearise import Lineariser
from .parser import Form
from .tokens import Token


class Derivative(NamedTuple):
    name: str
    time: int
    #: How often it is taken in x, y and z.
    space: tuple[int, int, int]


class _PdeParser(LinearParser):
    example = "u_t"

    def __init__(
        self, text: str, values: Mapping[str, Any], unknowns: Sequence[str], lineariser: Lineariser | None
    ) -> None:
        self.unknowns = list(unknowns)
        super().__init__(text, values, lineariser)
        if lineariser is not None:
            self.tokens, self.notes = apart(self.tokens, pde=True)
        # The unknowns are the names with a derivative in time. Any other c_x is a parameter.
        for k, token in enumerate(self.tokens[:-1]):
            if token.kind == "name" and self.tokens[k - 1].text != "_":
                self.position = k + 1
                name, by = self._scripts(token)
                if "t" in by and name not in self.unknowns:
                    self.unknowns.append(name)
        self.unknowns, self.position = self.unknowns or ["u"], 0

    def is_rate(self, value: Any) -> bool:
        return bool(value.time or any(value.space))

    def atom(self) -> Form:
        """A bracket or a flux may be differentiated, as in (u^2/2)_x. Only its linear part counts."""
        form, lineariser = super().atom(), self.lineariser
        while lineariser is not None and self.tokens[self.position - 1].text in ")]}" and self.accept("_"):
            by = "".join(part.text for part in self.script())
            if not by or set(by) - set("txyz"):
                raise self.error("a derivative is taken in t, x, y or z")
            terms = []
            for key, c in lineariser.linear(form[None], self.is_rate).items():
                if key is not None:
                    space = (key.space[0] + by.count("x"), key.space[1] + by.count("y"), key.space[2] + by.count("z"))
                    limits.check("the order of a derivative", sum(space), limits.DERIVATIVE)
                    terms.append(c * lineariser.symbol(Derivative(key.name, key.time + by.count("t"), space)))
            form = {None: sp.Add(*terms)}
        return form

    def _scripts(self, token: Token) -> tuple[str, str]:
        """The name with its subscripts, and a last one apart if it is made of t, x, y and z."""
        scripts = [token.text]
        while self.accept("_"):
            scripts.append("".join(part.text for part in self.script()))
        name = "_".join(scripts)
        if len(scripts) > 1 and name not in self.unknowns and scripts[-1] and set(scripts[-1]) <= set("txyz"):
            return "_".join(scripts[:-1]), scripts[-1]
        return name, ""

    def name(self, token: Token) -> Form:
        start = self.position
        name, by = self._scripts(token)
        if name in self.unknowns and self.token.text != "[":
            limits.check("the order of a derivative", len(by), limits.DERIVATIVE)
            if (
                self.token.text == "("
                and self.token.start == self.tokens[self.position - 1].end
                and self.tokens[self.position + 1].text in ("x", "t")
                and self.tokens[self.position + 2].text == ","
            ):
                self.script()  # as in u(x, t)
            return self.value(Derivative(name, by.count("t"), (by.count("x"), by.count("y"), by.count("z"))))
        if token.text in self.unknowns:
            raise self.error(f"a derivative is written like {token.text}_t or {token.text}_xxx", token)
        self.position = start
        if sp.Symbol(token.text) in STEPS:
            raise self.error(f"a PDE cannot hold {token.text}", token)
        return self.coefficient(token)


class Pdes(NamedTuple):
    rows: list[dict[Derivative, Any]]
    unknowns: list[str]
    #: The parameter names met.
    used: set[str]
    notes: Sequence[str] = ()


def read_pde(
    text: str, values: Mapping[str, Any], unknowns: Sequence[str] = (), about: Mapping[str, sp.Expr] | None = None
) -> Pdes:
    """As it stands if it is linear with constant coefficients, and otherwise made so."""
    if not isinstance(text, str):
        raise InputError(f"a PDE is text such as 'u_t + u_x = 0', not {shorten(repr(text))}")
    try:
        parser = _PdeParser(text, values, unknowns, None)
        return Pdes(parser.equations(), parser.unknowns, parser.used - {"pi"})
    except InputError as error:
        first = error
    parser = _PdeParser(text, values, unknowns, lineariser := Lineariser(about or {}))
    try:
        rows = parser.equations()
    except InputError as error:
        raise (first if "nonlinear" in str(first) and "nonlinear" in str(error) and not about else error) from None
    for name in sorted(parser.used):
        stem, _, by = name.partition("_")
        in_a_source = not any(c.has(sp.Symbol(name)) for row in rows for c in row.values()) and name not in values
        if by and set(by) <= set("xyz") and in_a_source:
            raise InputError(f"'{name}' needs an equation for {stem}, with a time derivative {stem}_t")
    return Pdes(rows, parser.unknowns, parser.used - {"pi"}, [*parser.notes, *lineariser.notes])
